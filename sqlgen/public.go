package sqlgen

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// resolvePublic decides what PUBLIC loses.
func (s *store) resolvePublic() {
	if !s.isLive() {
		return
	}
	mode := s.t.setting(schema.SettingPublic)
	s.resolveOwnPublic(mode)
	if mode == "keep" {
		return
	}
	var outsiders []outsider
	for _, o := range s.Catalog.Objects {
		open := openToPublic(o)
		switch {
		case open == 0 || o.Origin == schema.Permsync:
			continue
		case mode == "all" && o.Origin == schema.Application && o.Kind == schema.Schema:
			open &= schema.Create
		case mode == "all" && o.Kind == schema.Database:
			open &= schema.Create | schema.Connect
		case mode == "all" && o.Origin == schema.Application && privilegesOf(o.Kind) != 0:
		case !s.of(o).matched && !s.isPartitionOfProtected(o):
			continue
		}
		if mode != "all" && o.Reachable {
			if outsiders == nil {
				outsiders = s.outsiders()
			}
			if s.holdForOutsiders(o, open, outsiders) {
				continue
			}
		}
		s.of(o).closePublic = open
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

func (s *store) isPartitionOfProtected(o *schema.Object) bool {
	return o.Partition && slices.ContainsFunc(o.Parents, func(parent *schema.Object) bool {
		return s.of(parent).matched && s.isProtected(parent) || s.isPartitionOfProtected(parent)
	})
}

// outsider is a login that permsync does not manage.
type outsider struct {
	name  string
	roles map[string]bool // all whose privileges it has, PUBLIC aside
}

func (s *store) outsider(name string) outsider {
	roles := s.cluster.inherited(name)
	roles["pg_database_owner"] = roles[s.lookup.database.Owner]
	return outsider{name, roles}
}

func (s *store) outsiders() []outsider {
	list, gateways := []outsider{}, s.t.state.Model.Settings.Gateways()
	for _, name := range slices.Sorted(maps.Keys(s.cluster.Roles)) {
		r, u := s.cluster.Roles[name], s.t.state.Model.User(name)
		if r.Kind != schema.Foreign || !r.Has(schema.Login) || r.Has(schema.Superuser) || u != nil && u.External ||
			name == s.cluster.Worker || slices.Contains(gateways, name) {
			continue
		}
		if o := s.outsider(name); (o.holds(s.lookup.database)|s.lookup.database.ACL.Of(schema.Public))&schema.Connect != 0 {
			list = append(list, o)
		}
	}
	return list
}

// holds lists what the login has on a whole object without PUBLIC's help.
func (who outsider) holds(o *schema.Object) (held schema.Privileges) {
	for _, g := range o.ACL {
		if who.roles[g.Grantee] {
			held |= g.Privileges
		}
	}
	reads, writes := who.roles["pg_read_all_data"], who.roles["pg_write_all_data"]
	switch {
	case who.roles[o.Owner]:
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
func (s *store) holdForOutsiders(o *schema.Object, open schema.Privileges, outsiders []outsider) bool {
	var losers []string
	home := s.lookup.schemas[o.Schema]
	for _, who := range outsiders {
		// Defaults and views call functions and sequences without any look at their schema.
		enters := (who.holds(home)|home.ACL.Of(schema.Public))&schema.Usage != 0 || s.isNeeded(o)
		if enters && open&^who.holds(o) != 0 {
			losers = append(losers, who.name)
		}
	}
	if len(losers) == 0 {
		return false
	}
	s.t.report(Problem{
		Datastore: s.Code, Subject: o.String(),
		Message: fmt.Sprintf("PUBLIC keeps %s, so every user has it: revoking it would take it from %s", open, some(losers, 5)),
		Fix:     fmt.Sprintf("GRANT %s ON %s %s TO %s", open, o.Kind.Keyword(), o, sqltext.Idents(losers)),
	})
	return true
}

func (s *store) isNeeded(o *schema.Object) bool {
	if s.needed == nil {
		s.needed = map[*schema.Object]bool{}
		for _, user := range s.Catalog.Objects {
			for _, n := range user.Needs {
				s.needed[n.Object] = true
			}
		}
	}
	return s.needed[o]
}

// staysOpen lists what PUBLIC will still have on an object, or on one of its columns.
func (s *store) staysOpen(o *schema.Object, acl schema.ACL) schema.Privileges {
	if !o.Reachable {
		return acl.Of(schema.Public)
	}
	return acl.Of(schema.Public) &^ s.of(o).closePublic
}

// OpenToPublic lists, by datastore, the application's objects that PUBLIC can use and will keep.
func (t *Target) OpenToPublic() map[string][]string {
	open := map[string][]string{}
	for _, s := range t.stores {
		for _, o := range s.objects {
			if o.Origin == schema.Application && privilegesOf(o.Kind) != 0 && openToPublic(o) != 0 && (s.of(o).closePublic == 0 || !o.Reachable) {
				open[s.Code] = append(open[s.Code], o.String())
			}
		}
	}
	return open
}
