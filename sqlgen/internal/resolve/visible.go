package resolve

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// dropRecursiveFilters refuses the $visible filters that lead back to their own table. PostgreSQL
// would accept them, and then fail every query.
func (db *Datastore) dropRecursiveFilters() {
	// All are judged before any is dropped, so that the result does not depend on their order.
	var drops []func()
	for _, o := range db.Objects {
		a := db.AccessTo(o)
		if a.Protection == nil {
			continue
		}
		for i := range a.Grants {
			if err := db.checkCycle(o, a.Grants[i].filters()); err != nil {
				drops = append(drops, func() { db.refuse(o, &a.Grants[i], a.Grants[i].Privileges, err) })
			}
		}
		for _, r := range a.Protection.FixedFilters {
			if err := db.checkCycle(o, r.filters); err != nil {
				drops = append(drops, func() { db.withdraw(r.Rule, o, r.Privileges, err) })
			}
		}
	}
	for _, drop := range drops {
		drop()
	}
}

func (db *Datastore) checkCycle(o *schema.Object, filters rowFilters) error {
	for _, f := range filters.appendFor(nil, objects.RowWise) {
		for _, parent := range f.Parents {
			reached := map[*schema.Object]bool{}
			collect.Walk(reached, parent.Table, db.readToSelect)
			if reached[o] {
				return problem.Errorf("take one $visible out of the cycle", "$visible makes a cycle: reading %s leads back to %s", parent.Table, o)
			}
		}
	}
	return nil
}

// readToSelect lists the relations that are read in order to decide which rows of o can be seen.
func (db *Datastore) readToSelect(o *schema.Object) []*schema.Object {
	read := slices.Clone(o.Reads)
	for _, g := range db.AccessTo(o).Grants {
		for _, f := range db.FiltersOf(o, g, schema.Select) {
			for _, parent := range f.Parents {
				read = append(read, parent.Table)
			}
		}
	}
	for _, p := range o.Policies {
		if !IsOurPolicy(p) && p.Commands&schema.Select != 0 {
			read = append(read, p.Uses...)
		}
	}
	return read
}

// FiltersOf lists the filters that bind some of a grant's privileges: its own and the fixed ones.
func (db *Datastore) FiltersOf(o *schema.Object, g Grant, privileges schema.Privileges) []*filter.Filter {
	p := db.AccessTo(o).Protection
	if privileges &= g.Privileges & objects.RowWise; privileges == 0 || p == nil {
		return nil
	}
	filters := g.filters().appendFor(nil, privileges)
	for _, fixed := range p.FixedFilters {
		if fixed.Rule.Binds(g) {
			filters = fixed.filters.appendFor(filters, privileges&fixed.Privileges)
		}
	}
	return filters
}

// dropUnreadableParents refuses a $visible whose profile cannot read the parent's key. That can take
// away what a further table's filter relies on, so it repeats until nothing changes.
func (db *Datastore) dropUnreadableParents() {
	for changed := true; changed; {
		changed = false
		for _, o := range db.Objects {
			a := db.AccessTo(o)
			for i := 0; a.Protection != nil && i < len(a.Grants); i++ {
				g := &a.Grants[i]
				if err := db.checkParents(g.Profile, g.filters().appendFor(nil, g.Privileges)); err != nil {
					db.refuse(o, g, g.Privileges, err)
					changed = true
				}
				for privilege := range (g.Privileges & objects.RowWise).Each {
					if err := db.checkParents(g.Profile, db.FiltersOf(o, *g, privilege)); err != nil {
						db.refuse(o, g, privilege, err)
						changed = true
					}
				}
			}
		}
	}
}

func (db *Datastore) checkParents(p *Profile, filters []*filter.Filter) error {
	for _, f := range filters {
		for _, parent := range f.Parents {
			for _, column := range parent.Columns {
				if len(db.Reaching(&p.Closure, parent.Table, schema.Select, column)) == 0 {
					return problem.Errorf("give the profile SELECT on that column", "$visible reads %s.%s, which profile %s cannot",
						parent.Table, sqltext.Ident(column), p.Code)
				}
			}
		}
	}
	return nil
}

// Reaching lists the grants by which the holder of some profiles has a privilege on a column, or on
// any column if none is named.
func (db *Datastore) Reaching(held *ProfileSet, o *schema.Object, privilege schema.Privileges, column string) (grants []Grant) {
	passes := func(g Grant, column string) bool {
		guard := db.GuardOn(o, column, privilege)
		return g.Covers(column) && (guard == nil || !guard.Binds(g) || held.HasAny(guard.Passes))
	}
	byColumn := privilege&objects.Columnar&^objects.Virtual != 0 && len(o.Columns) > 0
	reaches := func(g Grant) bool {
		if column != "" {
			return passes(g, column)
		}
		return !byColumn || slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return !objects.IsSystemColumn(c) && passes(g, c.Name) })
	}
	for _, g := range db.AccessTo(o).Grants {
		gives := g.Privileges&privilege != 0 && held.Has(g.Profile)
		if gives && reaches(g) {
			grants = append(grants, g)
		}
	}
	return grants
}
