package adopt

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/schema"
)

// role is a role that is neither permsync's nor PostgreSQL's own.
type role struct {
	*schema.Role
	user     bool            // it becomes an external user
	parents  []*role         // whose privileges it inherits directly
	inherits map[string]bool // every role whose privileges it has: itself and PUBLIC too
	heirs    []*role         // the users that have its privileges, itself among them
	grants   []grant         // what its profile gets
	code     string          // of its profile, if it gets one
}

func (a *adopter) readRoles() {
	for _, name := range slices.Sorted(maps.Keys(a.Cluster.Roles)) {
		if r := a.Cluster.Roles[name]; r.Kind == schema.Foreign && !strings.HasPrefix(name, "pg_") {
			a.byName[name] = &role{Role: r, inherits: a.inherited(name, map[string]bool{schema.Public: true})}
			a.roles = append(a.roles, a.byName[name])
		}
	}
	taken := map[string]string{}
	for _, u := range a.Model.Users {
		taken[strings.ToLower(u.Code)] = u.Code
	}
	for _, r := range a.roles {
		a.readMemberships(r)
		if !r.Has(schema.Login) {
			continue
		}
		if reason := a.whyNoUser(r, taken); reason != "" {
			a.omit(r.Name, "the login", reason)
			continue
		}
		r.user, taken[strings.ToLower(r.Name)] = true, r.Name
		a.omitAttributes(r)
		for name := range r.inherits {
			if ancestor := a.byName[name]; ancestor != nil {
				ancestor.heirs = append(ancestor.heirs, r)
			}
		}
	}
}

// inherited leaves out permsync's roles: what comes through them follows the model, and may go.
func (a *adopter) inherited(name string, found map[string]bool) map[string]bool {
	r := a.Cluster.Roles[name]
	if r == nil || r.Kind != schema.Foreign || found[name] {
		return found
	}
	if found[name] = true; name == a.database.Owner {
		found["pg_database_owner"] = true
	}
	for _, m := range r.Memberships {
		if m.Inherit {
			a.inherited(m.Role, found)
		}
	}
	return found
}

func (a *adopter) readMemberships(r *role) {
	for _, m := range r.Memberships {
		parent := a.byName[m.Role]
		switch {
		case a.Cluster.Roles[m.Role].Kind != schema.Foreign, r.Name == a.Worker:
		case parent == nil:
			a.omit(r.Name, "membership", "a profile cannot hold PostgreSQL's own roles", m.Role)
		case m.Inherit && !slices.Contains(r.parents, parent):
			r.parents = append(r.parents, parent)
		case !r.inherits[m.Role] && m.Set:
			a.omit(r.Name, "membership", "it is not inherited, and a profile would be", m.Role)
		}
		if m.Admin && parent != nil && r.Name != a.Worker {
			a.omit(r.Name, "ADMIN OPTION", "only the tables assign profiles", m.Role)
		}
	}
}

func (a *adopter) whyNoUser(r *role, taken map[string]string) string {
	known, other := a.Model.User(r.Name), taken[strings.ToLower(r.Name)]
	switch {
	case r.Has(schema.Superuser):
		return "a superuser cannot be a user"
	case r.Name == a.Worker:
		return "the worker cannot be a user"
	case a.Worker == "" && r.Has(schema.CreateRole):
		return "it has CREATEROLE, so it may become the worker, which cannot be a user; adopt again after permsync migrate"
	case a.Cluster.Major < 16 && !r.Has(schema.Inherit):
		return "it is NOINHERIT, which before PostgreSQL 16 would apply to its profiles too"
	case slices.Contains(a.Model.Settings.Gateways(), r.Name):
		return "it is a gateway"
	case rolename.New(a.Prefix).Reserved(r.Name) != nil:
		return "its name is reserved for permsync's roles"
	case strings.Trim(r.Name, " ") == "":
		return "its name is blank"
	case known != nil && !known.External:
		return "the model has a user of that name who is not external"
	case other != "" && other != r.Name:
		return "the user " + other + " has the same code, ignoring case"
	case known == nil && !r.holds(a.database, schema.Connect):
		return "it cannot connect to this database, and a user could"
	case known == nil && slices.ContainsFunc(a.Model.Profiles, isForEveryone):
		return "as a user it would gain the model's public and anonymous profiles"
	}
	return ""
}

func isForEveryone(p schema.Profile) bool { return p.Anonymous || p.Public != nil && *p.Public }

func (a *adopter) omitAttributes(r *role) {
	for attribute, name := range map[schema.Attributes]string{
		schema.CreateRole: "CREATEROLE", schema.CreateDB: "CREATEDB", schema.Replication: "REPLICATION", schema.BypassRLS: "BYPASSRLS",
	} {
		if r.Has(attribute) {
			a.omit(r.Name, name, "the model has no role attributes")
		}
	}
}

func (r *role) holds(o *schema.Object, privilege schema.Privileges) bool {
	if privilege == schema.Usage && o.Kind == schema.Schema && (r.inherits["pg_read_all_data"] || r.inherits["pg_write_all_data"]) {
		return true
	}
	return slices.ContainsFunc(o.ACL, func(g schema.Grant) bool { return g.Privileges&privilege != 0 && r.inherits[g.Grantee] })
}
