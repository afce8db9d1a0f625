package resolve

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// OwnPublicReason explains a statement that restores PUBLIC's privileges on permsync's own objects.
const OwnPublicReason = "drift: PUBLIC's privileges in the permsync schema are as the migrations set them"

// PublicPart is what everyone needs on an object of permsync's, for policies and the SQL functions to work.
func PublicPart(o *schema.Object) schema.Privileges {
	switch {
	case o.Origin != schema.Permsync:
		return 0
	case o.Kind == schema.Schema:
		return schema.Usage
	case o.Routine != nil:
		switch o.Name {
		case "caller", "caller_login", "caller_value", "caller_without_role", "can", "describe", "detach", "fence", "me",
			"reads_whole", "set_password", "use_datastore", "wait":
			return schema.Execute
		case "fingerprint", "may_observe", "sees_whole", "worker_is_running": // for administrators
			return schema.Execute
		case "isolate_copy", "rename_column", "rename_table": // for the owners of tables
			return schema.Execute
		}
		if strings.HasPrefix(o.Name, "from:") { // the function under a link view, which checks its caller
			return schema.Execute
		}
	case o.Kind == schema.View && (o.Name == "my_user" || o.Name == "my_value" || o.Name == "problems"):
		return schema.Select
	case o.Kind == schema.View && strings.HasPrefix(o.Name, "observed_"): // each checks its reader
		return schema.Select
	case o.Kind == schema.View && (o.Name == "password_change" || o.Name == "renaming"):
		return schema.Insert
	}
	return 0
}

// resolveOwnPublic closes the rest of the permsync schema. The setting has a say only on the tables
// that applications use, and whatever stays open there is a problem.
func (db *Datastore) resolveOwnPublic(mode string) {
	for _, o := range db.Catalog.Objects {
		// Nobody can call the event trigger's functions, and they stay with the role that installed them.
		if o.Origin != schema.Permsync || o.Kind == schema.DefaultPrivileges || o.Routine != nil && strings.HasSuffix(o.Name, "_ddl") {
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
		case internal != nil || mode == "all" || !db.holdForOutsiders(o, extra, db.Outsiders()):
			db.AccessTo(o).ClosePublic = extra
		}
	}
}
