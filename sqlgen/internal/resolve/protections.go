package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// FixedFilter is a fixed filter on one table.
type FixedFilter struct {
	Rule       *Rule
	Privileges schema.Privileges
	filters    rowFilters
}

// resolveProtections notes on each table the filters, guards and exclusions that name it.
func (db *Datastore) resolveProtections() {
	var namesakes []namesake
	for _, m := range db.Matches {
		if !m.protects() {
			continue
		}
		tables := slices.DeleteFunc(slices.Clone(m.Objects), func(o *schema.Object) bool {
			_, err := objects.Grantable(o)
			return err != nil || !o.Kind.HasColumns()
		})
		needsTable := m.Kind == guardRule || m.Kind == fixedFilterRule
		switch {
		case needsTable && len(tables) == 0 && !m.IsPattern():
			db.misapplied(m)
		case m.Kind == guardRule:
			namesakes = append(namesakes, db.addGuards(m, tables)...)
		default:
			for _, o := range tables {
				db.applyProtection(m, o)
			}
		}
	}
	db.guardNamesakes(namesakes)
}

func (db *Datastore) applyProtection(m Match, o *schema.Object) {
	switch {
	case m.Kind == fixedFilterRule:
		db.bind(m, o)
		db.addFixedFilter(m.Rule, o)
	case m.Kind == ExclusionRule:
		db.bind(m, o)
	case o.Kind == schema.Table && m.Action.Privileges&objects.RowWise != 0:
		p := db.protect(o)
		p.Filtered, p.rules = true, append(p.rules, m.Rule)
	}
}

// bind notes that a guard, fixed filter or exclusion applies to a table.
func (db *Datastore) bind(m Match, o *schema.Object) {
	p := db.protect(o)
	p.Marks, p.rules = append(p.Marks, m.mark), append(p.rules, m.Rule)
	p.followed = p.followed || slices.Contains(m.Followed, o)
}

// misapplied handles a guard or fixed filter on something that has no rows.
func (db *Datastore) misapplied(m Match) {
	for _, o := range m.Objects {
		_, err := objects.Grantable(o)
		if err == nil {
			err = problem.Errorf("name a table or delete the row", "%s is a %s, which has no rows or columns", o, o.Kind)
		}
		db.withdraw(m.Rule, o, m.taken(), err)
	}
}

func (db *Datastore) addFixedFilter(r *Rule, o *schema.Object) {
	bound := r.taken() & objects.RowWise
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
	if !o.Reachable && !slices.ContainsFunc(o.Policies, IsOurPolicy) {
		db.withdraw(r, o, bound, db.Unreachable(o))
	} else if f, err := db.compile(r, o); err != nil {
		db.withdraw(r, o, bound, err)
	} else {
		p.FixedFilters = append(p.FixedFilters, FixedFilter{r, bound & f.commands(), f})
	}
}

// withdraw takes actions on an object away from everyone whom a broken rule should have limited.
func (db *Datastore) withdraw(r *Rule, o *schema.Object, privileges schema.Privileges, err error) {
	privileges &= objects.PrivilegesOf(o.Kind) &^ (objects.Custom | objects.Promote)
	p := db.protect(o)
	p.Withdrawn = append(p.Withdrawn, Refusal{Rule: r, Privileges: privileges, Why: err.Error()})
	db.reportOn(r, o, err, fmt.Sprintf("%s on %s is withdrawn", objects.Spell(privileges), o))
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
				if w.Rule.Binds(a.Grants[i]) {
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
		db.reportOn(g.Rule, o, err, fmt.Sprintf("the row grants nothing on %s", o))
	} else {
		db.reportOn(g.Rule, o, err, fmt.Sprintf("the row does not grant %s on %s", objects.Spell(privileges), o))
	}
}
