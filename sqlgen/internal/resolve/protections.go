package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// FixedFilter is a fixed filter on one table.
type FixedFilter struct {
	Rule       *Rule
	Privileges schema.Privileges
	filter     *filter.Filter
}

// resolveProtections notes on each table the filters, guards and exclusions that name it.
func (db *Datastore) resolveProtections() {
	for _, m := range db.Matches {
		if !m.restricts() && m.Filter == nil {
			continue
		}
		named := false
		columnFound := m.Kind == guardRule && slices.ContainsFunc(m.Objects, func(o *schema.Object) bool { return o.Column(m.columns[0]) != nil })
		for _, o := range m.Objects {
			if _, err := objects.Grantable(o); err == nil && o.Kind.HasColumns() {
				named = true
				db.applyProtection(m, o, columnFound)
			}
		}
		if !named && m.err == nil && !m.IsPattern() && (m.Kind == guardRule || m.Kind == fixedFilterRule) {
			db.misapplied(m)
		}
	}
}

func (db *Datastore) applyProtection(m Match, o *schema.Object, columnFound bool) {
	r := m.Rule
	if r.restricts() && (r.Kind != guardRule || !r.IsPattern() || !columnFound || o.Column(r.columns[0]) != nil) {
		p := db.protect(o)
		p.Marks, p.followed = append(p.Marks, r.mark()), p.followed || slices.Contains(m.followed, o)
	}
	switch {
	case r.Kind == fixedFilterRule:
		db.addFixedFilter(r, o)
	case r.Kind == guardRule:
		db.addGuard(r, o, columnFound)
	case r.Kind == ExclusionRule:
	case r.Filter != nil && o.Kind == schema.Table && r.Action.Privileges&objects.RowWise != 0:
		db.protect(o).Filtered = true
	}
}

// misapplied handles a guard or fixed filter on something that has no rows.
func (db *Datastore) misapplied(m Match) {
	for _, o := range m.Objects {
		_, err := objects.Grantable(o)
		if err == nil {
			err = problem.Errorf("name a table or delete the row", "%s is a %s, which has no rows or columns", o, o.Kind)
		}
		db.withdraw(m.Rule, o, m.binds(), err)
	}
}

func (db *Datastore) addFixedFilter(r *Rule, o *schema.Object) {
	bound := r.binds() & objects.RowWise
	switch {
	case bound == 0:
		db.report(r, problem.Errorf("restrict SELECT, INSERT, UPDATE or DELETE", "action %s brings nothing that a filter can bind", r.Action.Name), "the row has no effect")
		return
	case o.Kind != schema.Table && r.IsPattern() && o.Kind != schema.ForeignTable:
		db.protect(o).unfilterable = append(db.protect(o).unfilterable, r)
		return
	}
	p := db.protect(o)
	p.Filtered = true
	if f, err := db.filters().Compile(r.Filter, o); err != nil {
		db.withdraw(r, o, bound, err)
	} else {
		p.FixedFilters = append(p.FixedFilters, FixedFilter{r, bound, f})
	}
}

// withdraw takes actions on an object away from all but super profiles, because a rule that limits them is broken.
func (db *Datastore) withdraw(r *Rule, o *schema.Object, privileges schema.Privileges, err error) {
	privileges &= objects.PrivilegesOf(o.Kind) &^ (objects.Custom | objects.Promote)
	p := db.protect(o)
	p.Withdrawn = append(p.Withdrawn, Refusal{Rule: r, Privileges: privileges, Why: err.Error()})
	db.report(r, err, fmt.Sprintf("%s on %s is withdrawn", objects.Spell(privileges), o))
}

// dropWithdrawn applies the withdrawals, and those that a foreign policy forces.
func (db *Datastore) dropWithdrawn() {
	for _, o := range db.Objects {
		a := db.AccessTo(o)
		if a.Protection == nil {
			continue
		}
		db.checkForeignPolicies(o)
		for _, w := range a.Protection.Withdrawn {
			for i := range a.Grants {
				if a.Grants[i].Rule.Kind != SuperRule {
					a.Grants[i].lose(w.Privileges)
				}
			}
		}
	}
}

// lose takes privileges from a grant. A custom action is whole or not at all.
func (g *Grant) lose(privileges schema.Privileges) {
	if g.Privileges&privileges != 0 {
		g.Privileges &^= privileges | objects.Custom
	}
}

// refuse takes privileges from one grant and reports why.
func (db *Datastore) refuse(o *schema.Object, g *Grant, privileges schema.Privileges, err error) {
	if privileges &= g.Privileges; privileges == 0 {
		return
	}
	g.lose(privileges)
	a := db.AccessTo(o)
	a.Refusals = append(a.Refusals, Refusal{Rule: g.Rule, Privileges: privileges, Why: err.Error()})
	if g.Privileges&^objects.Virtual == 0 {
		db.report(g.Rule, err, fmt.Sprintf("the row grants nothing on %s", o))
	} else {
		db.report(g.Rule, err, fmt.Sprintf("the row does not grant %s on %s", objects.Spell(privileges), o))
	}
}
