package resolve

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// resolvePublic decides what PUBLIC loses.
func (db *Datastore) resolvePublic() {
	if !db.IsLive() {
		return
	}
	mode := db.Target.Setting(schema.SettingPublic)
	db.resolveOwnPublic(mode)
	if mode == "keep" {
		return
	}
	var outsiders []Outsider
	for _, o := range db.Catalog.Objects {
		open := openToPublic(o)
		switch {
		case open == 0 || o.Origin == schema.Permsync:
			continue
		case mode == "all" && o.Origin == schema.Application && o.Kind == schema.Schema:
			open &= schema.Create
		case mode == "all" && o.Kind == schema.Database:
			open &= schema.Create | schema.Connect
		case mode == "all" && o.Origin == schema.Application && objects.PrivilegesOf(o.Kind) != 0:
		case !db.AccessTo(o).Matched && !db.isPartitionOfProtected(o):
			continue
		}
		if mode != "all" && o.Reachable {
			if outsiders == nil {
				outsiders = db.Outsiders()
			}
			if db.holdForOutsiders(o, open, outsiders) {
				continue
			}
		}
		db.AccessTo(o).ClosePublic = open
	}
}

// openToPublic lists what PUBLIC has on an object or any of its columns.
func openToPublic(o *schema.Object) schema.Privileges {
	open := o.ACL.Of(schema.Public)
	for _, c := range o.Columns {
		open |= c.ACL.Of(schema.Public)
	}
	return open
}

func (db *Datastore) isPartitionOfProtected(o *schema.Object) bool {
	return o.Partition && slices.ContainsFunc(o.Parents, func(parent *schema.Object) bool {
		return db.AccessTo(parent).Matched && db.IsProtected(parent) || db.isPartitionOfProtected(parent)
	})
}

// Outsider is a login that permsync does not manage.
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

// Outsiders lists the outside logins that can connect to the datastore.
func (db *Datastore) Outsiders() []Outsider {
	list, gateways := []Outsider{}, db.Target.Model.Settings.Gateways()
	for _, name := range slices.Sorted(maps.Keys(db.Cluster.Roles)) {
		r, u := db.Cluster.Roles[name], db.Target.Model.User(name)
		if r.Kind != schema.Foreign || !r.Has(schema.Login) || r.Has(schema.Superuser) || u != nil && u.External ||
			name == db.Cluster.Worker || slices.Contains(gateways, name) {
			continue
		}
		if o := db.Outsider(name); (o.Holds(db.Lookup.Database)|db.Lookup.Database.ACL.Of(schema.Public))&schema.Connect != 0 {
			list = append(list, o)
		}
	}
	return list
}

// Holds lists what the login has on a whole object without PUBLIC's help.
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

// holdForOutsiders reports a revoke that would take access from a login that permsync does not manage.
func (db *Datastore) holdForOutsiders(o *schema.Object, open schema.Privileges, outsiders []Outsider) bool {
	var losers []string
	home := db.Lookup.Schemas[o.Schema]
	for _, who := range outsiders {
		// Defaults and views call functions and sequences without any look at their schema.
		enters := (who.Holds(home)|home.ACL.Of(schema.Public))&schema.Usage != 0 || db.isNeeded(o)
		if enters && open&^who.Holds(o) != 0 {
			losers = append(losers, who.Name)
		}
	}
	if len(losers) == 0 {
		return false
	}
	db.Target.report(problem.Problem{
		Datastore: db.Code, Subject: o.String(),
		Message: fmt.Sprintf("PUBLIC keeps %s, so every user has it: revoking it would take it from %s", open, problem.Some(losers, 5)),
		Fix:     fmt.Sprintf("GRANT %s ON %s %s TO %s", open, o.Kind.Keyword(), o, sqltext.Idents(losers)),
	})
	return true
}

func (db *Datastore) isNeeded(o *schema.Object) bool {
	if db.needed == nil {
		db.needed = map[*schema.Object]bool{}
		for _, user := range db.Catalog.Objects {
			for _, n := range user.Needs {
				db.needed[n.Object] = true
			}
		}
	}
	return db.needed[o]
}

// StaysOpen lists what PUBLIC will still have on an object, or on one of its columns.
func (db *Datastore) StaysOpen(o *schema.Object, acl schema.ACL) schema.Privileges {
	if !o.Reachable {
		return acl.Of(schema.Public)
	}
	return acl.Of(schema.Public) &^ db.AccessTo(o).ClosePublic
}

// OpenToPublic lists, by datastore, the application's objects that PUBLIC can use and will keep.
func (t *Target) OpenToPublic() map[string][]string {
	open := map[string][]string{}
	for _, db := range t.Datastores {
		for _, o := range db.Objects {
			if o.Origin == schema.Application && objects.PrivilegesOf(o.Kind) != 0 && openToPublic(o) != 0 && (db.AccessTo(o).ClosePublic == 0 || !o.Reachable) {
				open[db.Code] = append(open[db.Code], o.String())
			}
		}
	}
	return open
}

// LeftOpen lists what PUBLIC will still have on an object or any of its columns.
func (db *Datastore) LeftOpen(o *schema.Object) schema.Privileges {
	open := db.StaysOpen(o, o.ACL)
	for _, c := range o.Columns {
		open |= db.StaysOpen(o, c.ACL)
	}
	return open
}
