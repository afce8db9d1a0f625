package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// dropRecursiveFilters refuses the $visible filters that lead back to their own table. PostgreSQL
// would accept them, and then fail every query.
func (s *store) dropRecursiveFilters() {
	// All are judged before any is dropped, so that the result does not depend on their order.
	var drops []func()
	for _, o := range s.objects {
		a := s.of(o)
		if a.protection == nil {
			continue
		}
		for i := range a.grants {
			if err := s.checkCycle(o, a.grants[i].filter()); err != nil {
				drops = append(drops, func() { s.refuse(o, &a.grants[i], a.grants[i].privileges, err) })
			}
		}
		for _, r := range a.protection.restrictions {
			if err := s.checkCycle(o, r.filter); err != nil {
				drops = append(drops, func() { s.withdraw(r.rule, o, r.privileges, err) })
			}
		}
	}
	for _, drop := range drops {
		drop()
	}
}

func (s *store) checkCycle(o *schema.Object, f *filter) error {
	if f == nil {
		return nil
	}
	for _, parent := range f.parents {
		reached := map[*schema.Object]bool{}
		walk(reached, parent.table, s.readToSelect)
		if reached[o] {
			return faultf("take one $visible out of the cycle", "$visible makes a cycle: reading %s leads back to %s", parent.table, o)
		}
	}
	return nil
}

// readToSelect lists the relations that are read in order to decide which rows of o can be seen.
func (s *store) readToSelect(o *schema.Object) []*schema.Object {
	read := slices.Clone(o.Reads)
	for _, g := range s.of(o).grants {
		for _, f := range s.filtersOf(o, g, schema.Select) {
			for _, parent := range f.parents {
				read = append(read, parent.table)
			}
		}
	}
	for _, p := range o.Policies {
		if !isOurs(p) && p.Commands&schema.Select != 0 {
			read = append(read, p.Uses...)
		}
	}
	return read
}

// filtersOf lists the filters that bind some of a grant's privileges: its own and the fixed ones.
func (s *store) filtersOf(o *schema.Object, g grant, privileges schema.Privileges) (filters []*filter) {
	if privileges &= g.privileges & rowWise; privileges == 0 || g.rule.kind == superRule {
		return nil
	}
	if g.filter() != nil {
		filters = append(filters, g.filter())
	}
	for _, r := range s.protectionOf(o).restrictions {
		if r.privileges&privileges != 0 {
			filters = append(filters, r.filter)
		}
	}
	return filters
}

// dropUnreadableParents refuses a $visible whose profile cannot read the parent's key. That can take
// away what a further table's filter relies on, so it repeats until nothing changes.
func (s *store) dropUnreadableParents() {
	for changed := true; changed; {
		changed = false
		for _, o := range s.objects {
			a := s.of(o)
			for i := 0; a.protection != nil && i < len(a.grants); i++ {
				g := &a.grants[i]
				if own := g.filter(); own != nil && g.privileges&rowWise != 0 {
					if err := s.checkParents(g.profile, []*filter{own}); err != nil {
						s.refuse(o, g, g.privileges, err)
						changed = true
					}
				}
				for privilege := range (g.privileges & rowWise).Each {
					if err := s.checkParents(g.profile, s.filtersOf(o, *g, privilege)); err != nil {
						s.refuse(o, g, privilege, err)
						changed = true
					}
				}
			}
		}
	}
}

func (s *store) checkParents(p *profile, filters []*filter) error {
	for _, f := range filters {
		for _, parent := range f.parents {
			if len(s.reaching(&p.closure, parent.table, schema.Select, parent.column)) == 0 {
				return faultf("give the profile SELECT on that column", "$visible reads %s.%s, which profile %s cannot",
					parent.table, ident(parent.column), p.Code)
			}
		}
	}
	return nil
}

// reaching lists the grants by which the holder of some profiles has a privilege on a column, or on
// any column if none is named.
func (s *store) reaching(held *profileSet, o *schema.Object, privilege schema.Privileges, column string) (grants []grant) {
	passes := func(g grant, column string) bool {
		guard := s.guardOn(o, column, privilege)
		return g.covers(column) && (guard == nil || g.rule.kind == superRule || held.hasAny(guard.passes))
	}
	for _, g := range s.of(o).grants {
		if g.privileges&privilege == 0 || !held.has(g.profile) {
			continue
		}
		if column != "" && passes(g, column) || column == "" && (privilege&columnar&^virtual == 0 || len(o.Columns) == 0 ||
			slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return passes(g, c.Name) })) {
			grants = append(grants, g)
		}
	}
	return grants
}
