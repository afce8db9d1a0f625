package resolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// OwnPublicReason explains a statement that restores PUBLIC's privileges on permsync's own objects.
const OwnPublicReason = "drift: PUBLIC's privileges in the permsync schema are as the migrations set them"

// publicParts lists what the migrations grant to PUBLIC in the permsync schema. A pass revokes anything
// else there. A name that ends in * is a prefix.
var publicParts = []struct {
	kind       schema.Kind
	privileges schema.Privileges
	names      []string
}{
	// For policies and link views:
	{schema.Function, schema.Execute, []string{"caller", "caller_login", "caller_value", "caller_without_role", "from:*"}},
	{schema.View, schema.Select, []string{"my_user", "my_value"}},

	// For users and their applications:
	{schema.Function, schema.Execute, []string{"can", "describe", "me", "reads_whole", "set_password", "use_datastore", "wait"}},
	{schema.View, schema.Select, []string{"problems"}},
	{schema.View, schema.Insert, []string{"password_change"}},

	// For the owners of tables:
	{schema.Function, schema.Execute, []string{"detach", "isolate_copy", "rename_column", "rename_table"}},
	{schema.View, schema.Insert, []string{"renaming"}},

	// For administrators; each view checks its reader:
	{schema.Function, schema.Execute, []string{"fingerprint", "may_observe", "sees_whole", "worker_is_running"}},
	{schema.View, schema.Select, []string{"observed_*"}},

	// For the roles as which a pass acts:
	{schema.Function, schema.Execute, []string{"fence"}},
}

// PublicPart is what everyone needs on an object of permsync's, for policies and the SQL functions to work.
func PublicPart(o *schema.Object) (privileges schema.Privileges) {
	if o.Origin != schema.Permsync {
		return 0
	} else if o.Kind == schema.Schema {
		return schema.Usage
	}
	names := func(name string) bool {
		prefix, isPrefix := strings.CutSuffix(name, "*")
		return name == o.Name || isPrefix && strings.HasPrefix(o.Name, prefix)
	}
	for _, part := range publicParts {
		isOfKind := part.kind == o.Kind || part.kind.IsRoutine() && o.Kind.IsRoutine()
		if isOfKind && slices.ContainsFunc(part.names, names) {
			privileges |= part.privileges
		}
	}
	return privileges
}

// resolveOwnPublic closes the rest of the permsync schema. The setting has a say only on the tables
// that applications use, and whatever stays open there is a problem. It returns those of them that it closes.
func (db *Datastore) resolveOwnPublic(mode string) (closing []*schema.Object) {
	for _, o := range db.Catalog.Objects {
		// Nobody can call the event trigger's functions, and they stay with the role that installed them.
		isEventFunction := o.Routine != nil && strings.HasSuffix(o.Name, "_ddl")
		if o.Origin != schema.Permsync || o.Kind == schema.DefaultPrivileges || isEventFunction {
			continue
		}
		extra := openToPublic(o) &^ PublicPart(o)
		if extra == 0 {
			continue
		}
		switch _, internal := objects.Grantable(o); {
		case internal == nil && mode == "keep":
			db.Target.report(problem.Problem{
				Datastore: db.Code, Subject: o.String(), Fix: fmt.Sprintf("REVOKE ALL ON TABLE %s FROM PUBLIC", o),
				Message: fmt.Sprintf("PUBLIC keeps %s, so every user has it: the setting public is keep", extra),
			})
		case internal == nil:
			db.AccessTo(o).ClosePublic, closing = extra, append(closing, o)
		default:
			db.AccessTo(o).ClosePublic = extra
		}
	}
	return closing
}
