package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// Outsider is a role that permsync does not manage.
type Outsider struct {
	Name  string
	Roles map[string]bool // all whose privileges it has, PUBLIC aside
}

// Outsider describes one outside role.
func (db *Datastore) Outsider(name string) Outsider {
	roles := db.Cluster.Inherited(name)
	roles["pg_database_owner"] = roles[db.Lookup.Database.Owner]
	return Outsider{name, roles}
}

// Outsiders lists the outside logins that can connect to the datastore. Gateways and external users are not among them.
func (db *Datastore) Outsiders() (list []Outsider) {
	gateways := db.Target.Model.Settings.Gateways()
	var names []string
	for name, r := range db.Cluster.Roles {
		if r.Kind != schema.Foreign || r.Attributes&(schema.Login|schema.Superuser) != schema.Login {
			continue
		}
		u := db.Target.Model.User(name)
		if isUser := u != nil && u.External; !isUser && name != db.Cluster.Worker && !slices.Contains(gateways, name) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	for _, name := range names {
		if o := db.Outsider(name); (o.Holds(db.Lookup.Database)|db.Lookup.Database.ACL.Of(schema.Public))&schema.Connect != 0 {
			list = append(list, o)
		}
	}
	return list
}

// outsideActors lists the roles as which outside logins can work: their own, and those that they and the gateways
// can SET ROLE to. PostgREST, for one, logs in as a role that has nothing and switches to one that cannot log in.
func (db *Datastore) outsideActors() []Outsider {
	actors := db.Outsiders()
	logins := slices.Concat(collect.Map(actors, func(who Outsider) string { return who.Name }), db.Target.Model.Settings.Gateways())
	switches := func(m schema.Membership) bool { return m.Set && !db.Cluster.IsManaged(m.Role) }
	reached := map[string]bool{}
	for _, login := range logins {
		for role := range db.Cluster.Reach(login, switches) {
			if role != login && !slices.Contains(logins, role) && db.canLoseToRevoke(role) {
				reached[role] = true
			}
		}
	}
	return append(actors, collect.Map(collect.SortedKeys(reached), db.Outsider)...)
}

// canLoseToRevoke is true of an outside role that relies on its grants. Nobody works as a predefined role.
func (db *Datastore) canLoseToRevoke(role string) bool {
	r := db.Cluster.Roles[role]
	if r == nil || r.Kind != schema.Foreign {
		return false
	}
	return !r.Has(schema.Superuser) && !strings.HasPrefix(role, "pg_")
}

// Holds lists what the role has on a whole object without PUBLIC's help.
func (who Outsider) Holds(o *schema.Object) (held schema.Privileges) {
	for _, g := range o.ACL {
		if who.Roles[g.Grantee] {
			held |= g.Privileges
		}
	}
	reads, writes := who.Roles["pg_read_all_data"], who.Roles["pg_write_all_data"]
	switch {
	case who.Roles[o.Owner]:
		return ^schema.Privileges(0)
	case o.Kind == schema.Schema && (reads || writes):
		return held | schema.Usage
	case reads:
		held |= schema.Select
	}
	if writes {
		held |= schema.Insert | schema.Update | schema.Delete
	}
	return held
}

// lacks lists what the role would lose on an object, or on one of its columns, if PUBLIC lost some privileges.
func (who Outsider) lacks(o *schema.Object, closed schema.Privileges) schema.Privileges {
	lost := o.ACL.Of(schema.Public)
	for _, c := range o.Columns {
		if c.ACL != nil {
			lost |= c.ACL.Of(schema.Public) &^ who.Holds(&schema.Object{ACL: c.ACL})
		}
	}
	return lost & closed &^ who.Holds(o)
}
