package sqlgen

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/schema"
)

// guard is all the guard rows for one action on one column.
type guard struct {
	column    string
	privilege schema.Privileges
	rules     []*rule
	passes    []*profile // any of these passes it

	// The table permission and the guard's profile may come from different profiles, and PostgreSQL
	// can only OR roles. So the column goes to a role that is given to whoever holds one of each.
	role    string
	waiting []*profile // those that have the permission but do not pass by themselves
}

// addGuard guards a column of one table. A guard by pattern binds the tables that have its column;
// if none has, it is misspelt, and as broken as any other.
func (s *store) addGuard(r *rule, o *schema.Object, columnFound bool) {
	bound := r.binds() & columnar & privilegesOf(o.Kind)
	column, err := findColumn(o, r.columns[0])
	switch {
	case r.isPattern() && (bound == 0 || err != nil && columnFound):
		return
	case bound == 0:
		s.report(r, faultf("guard SELECT, INSERT or UPDATE", "%s has nothing to guard on %s", r.action.name, o), "the row has no effect")
		return
	}
	p := s.protect(o)
	if err != nil {
		s.withdraw(r, o, bound, err)
		return
	}
	for privilege := range bound.Each {
		g := s.guardOn(o, column.Name, privilege)
		if g == nil {
			g = &guard{column: column.Name, privilege: privilege}
			p.guards = append(p.guards, g)
		}
		g.rules = append(g.rules, r)
		if passer := s.profileByCode[r.profile]; passer != nil {
			g.passes = append(g.passes, passer)
		}
	}
}

func (s *store) guardOn(o *schema.Object, column string, privilege schema.Privileges) *guard {
	for _, g := range s.protectionOf(o).guards {
		if g.column == column && g.privilege == privilege {
			return g
		}
	}
	return nil
}

// stops reports whether the guard keeps its column from a grant, unless another profile helps.
func (g *guard) stops(gr grant) bool {
	return gr.privileges&g.privilege != 0 && gr.covers(g.column) && gr.rule.kind != superRule && !gr.profile.closure.hasAny(g.passes)
}

// admits reports whether the holder of some profiles gets the guard's role.
func (g *guard) admits(held *profileSet) bool { return held.hasAny(g.waiting) && held.hasAny(g.passes) }

func (s *store) resolveGuardRoles() {
	for _, o := range s.objects {
		for _, g := range s.protectionOf(o).guards {
			for _, gr := range s.of(o).grants {
				if g.stops(gr) && len(g.passes) > 0 {
					g.waiting = append(g.waiting, gr.profile)
				}
			}
			if len(g.waiting) == 0 {
				continue
			}
			name := s.t.names.helper(fmt.Sprintf("%s:%s.%s", strings.ToLower(spell(g.privilege)), o, ident(g.column)), s.Code)
			if s.cluster.add(&group{name: name, Marker: schema.Marker{Kind: schema.ColumnRole, Of: s.Code}, store: s, reason: g.rules[0].row}) {
				g.role, s.guards = name, append(s.guards, g)
			}
		}
	}
}

// guardRoles lists the roles that the holder of some profiles gets for guarded columns.
func (s *store) guardRoles(profiles []*profile) (roles []string) {
	if len(s.guards) == 0 {
		return nil
	}
	held := closureOf(profiles)
	for _, g := range s.guards {
		if g.admits(held) {
			roles = append(roles, g.role)
		}
	}
	return roles
}
