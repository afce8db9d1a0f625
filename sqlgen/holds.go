package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// holdLostTables keeps a rename or a typing mistake from opening a table. While any guard,
// restriction or exclusion finds no object, a table that has fewer of them than it had is held: its
// policies stay and nobody gains anything on it.
func (s *store) holdLostTables() {
	if len(s.Catalog.Stored.Watched) == 0 {
		return
	}
	for _, o := range s.objects {
		if len(s.orphans) > 0 && o.Kind.HasColumns() && s.protectionOf(o).rules < s.Catalog.Stored.Watched[o.OID].Rules {
			s.protect(o).held = true
		}
	}
	// A permission that lost its table grants nothing, but views of that table must stay closed.
	for _, m := range s.matches {
		if m.err != nil && m.kind == permissionRule && m.filter != nil {
			for _, o := range s.renamed(m.rule) {
				s.protect(o).filtered, s.protect(o).lost = true, true
			}
		}
	}
}

// orphanCoveredBy finds a rule without an object that would have limited a pattern.
func (s *store) orphanCoveredBy(pattern *rule) *rule {
	if !pattern.isPattern() {
		return nil
	}
	for _, r := range s.orphans {
		if (r.kind != exclusionRule || r.profile == pattern.profile) && (r.nameErr != nil || pattern.name.covers(r.name)) {
			return r
		}
	}
	return nil
}

// alreadyHeld narrows a grant to what the profile's role has now.
func (s *store) alreadyHeld(o *schema.Object, g grant) []grant {
	var narrowed []grant
	for one := range (g.privileges &^ virtual).Each {
		if s.wouldWidenRows(o, g, one) {
			g.lose(one)
		} else if o.ACL.Of(g.profile.role)&one == 0 {
			columns := []string{}
			for _, c := range o.Columns {
				if c.ACL.Of(g.profile.role)&one != 0 && g.covers(c.Name) {
					columns = append(columns, c.Name)
				}
			}
			if len(columns) > 0 {
				narrowed = append(narrowed, grant{g.rule, g.profile, one, &limits{columns: columns, filter: g.filter()}})
			}
			g.lose(one)
		}
	}
	return append(narrowed, g)
}

// wouldWidenRows is true if the role has the privilege under a filter that this grant lacks.
func (s *store) wouldWidenRows(o *schema.Object, g grant, privilege schema.Privileges) bool {
	if !o.RowSecurity || privilege&rowWise == 0 || g.filter() != nil || s.protectionOf(o).held {
		return false
	}
	name := newPolicy(g.profile.Code, privilege, s.condition(o, privilege, []grant{g})).name
	return !slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return p.Name == name })
}

// wantedWatches is what holdLostTables will know next time.
func (s *store) wantedWatches() map[uint32]schema.Watch {
	watches := map[uint32]schema.Watch{}
	for _, o := range s.objects {
		switch p := s.of(o).protection; {
		case p == nil || !o.Kind.HasColumns():
		case p.held || p.lost:
			watches[o.OID] = s.Catalog.Stored.Watched[o.OID]
		default:
			watches[o.OID] = schema.Watch{Schema: o.Schema, Name: o.Name, Rules: p.rules}
		}
	}
	return watches
}
