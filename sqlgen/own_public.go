package sqlgen

import (
	"fmt"

	"github.com/permsync/permsync/schema"
)

const ownPublicReason = "drift: PUBLIC's privileges in the permsync schema are as the migrations set them"

// publicPart is what everyone needs on an object of permsync's, for policies and the SQL functions to work.
func publicPart(o *schema.Object) schema.Privileges {
	switch {
	case o.Origin != schema.Permsync:
		return 0
	case o.Kind == schema.Schema:
		return schema.Usage
	case o.Routine != nil:
		switch o.Name {
		case "caller", "caller_value", "can", "describe", "detach", "fence", "reads_whole", "set_password", "use_datastore", "wait":
			return schema.Execute
		}
	case o.Kind == schema.View && (o.Name == "my_value" || o.Name == "problems"):
		return schema.Select
	case o.Kind == schema.View && o.Name == "password_change":
		return schema.Insert
	}
	return 0
}

// resolveOwnPublic closes the rest of the permsync schema. The setting has a say only on the tables
// that applications use, and whatever stays open there is a problem.
func (s *store) resolveOwnPublic(mode string) {
	for _, o := range s.Catalog.Objects {
		// Nobody can call the event trigger's function, and it stays with a superuser.
		if o.Origin != schema.Permsync || o.Kind == schema.DefaultPrivileges || o.Routine != nil && o.Name == "notice_ddl" {
			continue
		}
		extra := openToPublic(o) &^ publicPart(o)
		if extra == 0 {
			continue
		}
		switch _, internal := grantable(o); {
		case internal == nil && mode == "keep":
			s.t.report(Problem{
				Datastore: s.Code, Subject: o.String(), Fix: fmt.Sprintf("REVOKE ALL ON TABLE %s FROM PUBLIC", o),
				Message: fmt.Sprintf("PUBLIC keeps %s, so every user has it: the setting public is keep", extra),
			})
		case internal != nil || mode == "all" || !s.holdForOutsiders(o, extra, s.outsiders()):
			s.of(o).closePublic = extra
		}
	}
}
