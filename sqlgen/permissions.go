package sqlgen

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/schema"
)

const longestLabel = 255

func (s *store) resolvePermissions() {
	exclusions, promoted := map[string]exclusions{}, map[*schema.Object]bool{}
	for _, m := range s.matches {
		if m.kind == exclusionRule {
			exclusions[m.profile] = exclusions[m.profile].with(m)
		}
		if m.kind == permissionRule && m.action.privileges == promote && !m.isPattern() && len(m.objects) == 1 {
			promoted[m.objects[0]] = true
		}
	}
	s.reserveGrants()
	skipper := skipper{s: s, promoted: promoted, exposed: map[*schema.Object]*schema.Object{}}
	for _, m := range s.matches {
		p := s.profileByCode[m.profile]
		switch {
		case m.kind != permissionRule:
		case !s.t.profiles[m.profile]:
			s.t.report(missingProfile(m.table, m.row, m.profile, ""))
		case p == nil: // its role's name is taken, which is reported
		case m.action.privileges == promote && (m.isPattern() || len(m.objects) > 1):
			s.report(m.rule, faultf("name one function, with its argument types", "PROMOTE takes one function"), "the row grants nothing")
		case m.isPattern():
			s.grantPattern(m, p, skipper, exclusions[m.profile])
		case m.err == nil:
			s.grantExact(m, p)
		case m.action.isLabel():
			s.grantLabel(m.rule, p)
		}
	}
}

// reserveGrants makes room for all grants at once; growing each list would take most of the time of resolving.
func (s *store) reserveGrants() {
	counts, total := make([]int, len(s.access)), 0
	for _, m := range s.matches {
		for _, o := range m.objects {
			counts[o.Index]++
		}
		total += len(m.objects)
	}
	room := make([]grant, total)
	for i, n := range counts {
		s.access[i].grants, room = room[:0:n], room[n:]
	}
}

func missingProfile(table, subject, code, user string) Problem {
	return Problem{
		Table: table, Subject: subject, User: user,
		Message: fmt.Sprintf("there is no profile %q, so the row grants nothing", code), Fix: "add the profile or delete the row",
	}
}

func (s *store) grantPattern(m match, p *profile, skipper skipper, excluded exclusions) {
	orphan := s.orphanCoveredBy(m.rule)
	for _, o := range m.objects {
		g := grant{rule: m.rule, profile: p, privileges: m.action.on(privilegesOf(o.Kind))}
		if g.privileges == 0 {
			continue
		}
		a := s.of(o)
		a.matched = a.matched || g.privileges&^virtual != 0
		for _, r := range skipper.skips(g, o, excluded) {
			g.lose(r.privileges)
			a.refusals = append(a.refusals, r)
		}
		if g.privileges != 0 {
			s.grant(o, g, orphan)
		}
	}
}

func (s *store) grantExact(m match, p *profile) {
	var err error
	granted := false
	for _, o := range m.objects {
		allowed, refused := grantable(o)
		g := grant{rule: m.rule, profile: p, privileges: m.action.on(allowed)}
		if err = refused; g.privileges == 0 {
			if err == nil {
				err = faultf("choose an action that applies", "%s does not apply to %s %s", m.action.name, o.Kind, o)
			}
			continue
		}
		granted = true
		a := s.of(o)
		a.matched = a.matched || g.privileges&^(menu|describe|custom) != 0
		if g.privileges&schema.Truncate != 0 && s.filteredRelative(o) != nil {
			s.refuse(o, &g, schema.Truncate, faultf("grant DELETE", "TRUNCATE would go round the filter on %s", s.filteredRelative(o)))
		}
		s.grant(o, g, nil)
	}
	if !granted {
		s.report(m.rule, err, "the row grants nothing")
	}
}

func (s *store) grantLabel(r *rule, p *profile) {
	switch label := strings.TrimSpace(r.object); {
	case len(label) > longestLabel:
		s.report(r, faultf("shorten it", "the name is longer than %d bytes", longestLabel), "the row grants nothing")
	case r.columns != nil || r.filter != nil:
		s.report(r, faultf("name a table, or clear fcolumnas and ffiltro", "%s is no table, and has no columns or rows", label), "the row grants nothing")
	default:
		s.labels[label] = append(s.labels[label], grant{rule: r, profile: p, privileges: r.action.privileges})
	}
}

// grant adds a grant with its columns and filter. Under an orphan rule it adds only what is held already.
func (s *store) grant(o *schema.Object, g grant, orphan *rule) {
	a := s.of(o)
	if g.rule.columns != nil || g.rule.filter != nil {
		var err error
		if g.limits, err = s.resolveLimits(g.rule, o); err != nil {
			s.refuse(o, &g, g.privileges, err)
		} else if g.rule.columns != nil && g.privileges&(columnar&^virtual|promote) == 0 && !g.rule.action.isLabel() {
			s.refuse(o, &g, g.privileges, faultf("clear fcolumnas", "%s cannot be limited to columns", g.rule.action.name))
		} else if g.rule.filter != nil {
			s.refuse(o, &g, schema.Truncate|schema.References, faultf("clear ffiltro", "%s cannot have a filter", g.rule.action.name))
		}
		if g.rule.columns != nil {
			g.privileges &= columnar | custom // DELETE takes the whole row
		}
	}
	if !o.Reachable {
		s.refuse(o, &g, ^(menu | describe | custom), s.unreachable(o))
	}
	if orphan != nil {
		a.refusals = append(a.refusals, refusal{rule: g.rule, privileges: g.privileges, why: "it grants nothing new while " + orphan.row + " finds no object"})
		a.grants = append(a.grants, s.alreadyHeld(o, g)...)
	} else if g.privileges != 0 {
		a.grants = append(a.grants, g)
	}
}

func (s *store) resolveLimits(r *rule, o *schema.Object) (l *limits, err error) {
	l = &limits{}
	if !o.Kind.HasColumns() {
		return nil, faultf("clear fcolumnas and ffiltro", "%s is a %s, which has no rows or columns", o, o.Kind)
	}
	if r.columns != nil && len(r.columns) == 0 {
		return nil, faultf("name a column, or set fcolumnas to NULL", "the list of columns is empty")
	}
	for _, name := range r.columns {
		c, err := findColumn(o, name)
		if err != nil {
			return nil, err
		}
		l.columns = append(l.columns, c.Name)
	}
	if r.filter != nil {
		l.filter, err = s.compileFilter(r.filter, o)
	}
	return l, err
}

func findColumn(o *schema.Object, name string) (*schema.Column, error) {
	if c := o.Column(name); c != nil {
		return c, nil
	}
	return nil, faultf("add the column or correct its name", "%s has no column %q", o, cut(name, 80))
}

func (s *store) unreachable(o *schema.Object) error {
	return faultf(fmt.Sprintf("GRANT %s TO %s, or give the object to the application's owner", ident(o.Owner), ident(s.cluster.Worker)),
		"the worker does not inherit from %s, the owner of %s", ident(o.Owner), o)
}

func (s *store) resolveSupers() {
	for _, p := range s.supers {
		r := &rule{kind: superRule, table: "usuarioperfil", row: p.row() + ", a super profile", profile: p.Code}
		for _, o := range s.objects {
			if g := (grant{rule: r, profile: p, privileges: privilegesOf(o.Kind) &^ virtual}); o.Origin == schema.Application && g.privileges != 0 {
				if !o.Reachable {
					s.refuse(o, &g, g.privileges, s.unreachable(o))
				}
				s.of(o).grants = append(s.of(o).grants, g)
			}
		}
	}
}
