package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

// restriction is a fixed filter on one table.
type restriction struct {
	rule       *rule
	privileges schema.Privileges
	filter     *filter
}

// resolveProtections notes on each table the filters, guards and exclusions that name it.
func (s *store) resolveProtections() {
	for _, m := range s.matches {
		if !m.restricts() && m.filter == nil {
			continue
		}
		named := false
		columnFound := m.kind == guardRule && slices.ContainsFunc(m.objects, func(o *schema.Object) bool { return o.Column(m.columns[0]) != nil })
		for _, o := range m.objects {
			if _, err := grantable(o); err == nil && o.Kind.HasColumns() {
				named = true
				s.applyProtection(m, o, columnFound)
			}
		}
		if !named && m.err == nil && !m.isPattern() && (m.kind == guardRule || m.kind == restrictionRule) {
			s.misapplied(m)
		}
	}
}

func (s *store) applyProtection(m match, o *schema.Object, columnFound bool) {
	r := m.rule
	if r.restricts() && (r.kind != guardRule || !r.isPattern() || !columnFound || o.Column(r.columns[0]) != nil) {
		p := s.protect(o)
		p.marks, p.followed = append(p.marks, r.mark()), p.followed || slices.Contains(m.followed, o)
	}
	switch {
	case r.kind == restrictionRule:
		s.addRestriction(r, o)
	case r.kind == guardRule:
		s.addGuard(r, o, columnFound)
	case r.kind == exclusionRule:
	case r.filter != nil && o.Kind == schema.Table && r.action.privileges&rowWise != 0:
		s.protect(o).filtered = true
	}
}

// misapplied handles a guard or restriction on something that has no rows.
func (s *store) misapplied(m match) {
	for _, o := range m.objects {
		_, err := grantable(o)
		if err == nil {
			err = faultf("name a table or delete the row", "%s is a %s, which has no rows or columns", o, o.Kind)
		}
		s.withdraw(m.rule, o, m.binds(), err)
	}
}

func (s *store) addRestriction(r *rule, o *schema.Object) {
	bound := r.binds() & rowWise
	switch {
	case bound == 0:
		s.report(r, faultf("restrict SELECT, INSERT, UPDATE or DELETE", "action %s brings nothing that a filter can bind", r.action.name), "the row has no effect")
		return
	case o.Kind != schema.Table && r.isPattern() && o.Kind != schema.ForeignTable:
		s.protect(o).unfilterable = append(s.protect(o).unfilterable, r)
		return
	}
	p := s.protect(o)
	p.filtered = true
	if f, err := s.compileFilter(r.filter, o); err != nil {
		s.withdraw(r, o, bound, err)
	} else {
		p.restrictions = append(p.restrictions, restriction{r, bound, f})
	}
}

// withdraw takes actions on an object away from all but super profiles, because a rule that limits them is broken.
func (s *store) withdraw(r *rule, o *schema.Object, privileges schema.Privileges, err error) {
	privileges &= privilegesOf(o.Kind) &^ (custom | promote)
	p := s.protect(o)
	p.withdrawn = append(p.withdrawn, refusal{rule: r, privileges: privileges, why: err.Error()})
	s.report(r, err, fmt.Sprintf("%s on %s is withdrawn", spell(privileges), o))
}

// dropWithdrawn applies the withdrawals, and those that a foreign policy forces.
func (s *store) dropWithdrawn() {
	for _, o := range s.objects {
		a := s.of(o)
		if a.protection == nil {
			continue
		}
		s.checkForeignPolicies(o)
		for _, w := range a.protection.withdrawn {
			for i := range a.grants {
				if a.grants[i].rule.kind != superRule {
					a.grants[i].lose(w.privileges)
				}
			}
		}
	}
}

// lose takes privileges from a grant. A custom action is whole or not at all.
func (g *grant) lose(privileges schema.Privileges) {
	if g.privileges&privileges != 0 {
		g.privileges &^= privileges | custom
	}
}

// refuse takes privileges from one grant and reports why.
func (s *store) refuse(o *schema.Object, g *grant, privileges schema.Privileges, err error) {
	if privileges &= g.privileges; privileges == 0 {
		return
	}
	g.lose(privileges)
	a := s.of(o)
	a.refusals = append(a.refusals, refusal{rule: g.rule, privileges: privileges, why: err.Error()})
	if g.privileges&^virtual == 0 {
		s.report(g.rule, err, fmt.Sprintf("the row grants nothing on %s", o))
	} else {
		s.report(g.rule, err, fmt.Sprintf("the row does not grant %s on %s", spell(privileges), o))
	}
}
