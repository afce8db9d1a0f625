package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Guard is all the guard rows for one action on one column.
type Guard struct {
	Column    string
	Privilege schema.Privileges
	Rules     []*Rule
	Passes    []*Profile // any of these passes it

	role    string     // see resolveGuardRoles; empty if nobody needs one
	waiting []*Profile // those that have the permission but do not pass by themselves
}

// namesake is a column that has taken the name in a guard row; see guarded.
type namesake struct {
	rule   *Rule
	table  *schema.Object
	column *schema.Column
}

// addGuards applies one guard row to the tables that it matches.
func (db *Datastore) addGuards(m Match, tables []*schema.Object) (namesakes []namesake) {
	var lacking, lost []*schema.Object
	for _, o := range tables {
		g := db.guardedColumns(m.Rule, o)
		if g.lost {
			lost = append(lost, o)
		}
		if g.columns == nil {
			lacking = append(lacking, o)
			continue
		}
		db.bind(m, o)
		actions := db.guardedActions(m.Rule, o)
		for _, c := range g.columns {
			db.addGuard(m.Rule, o, c, actions)
		}
		if g.namesake != nil {
			namesakes = append(namesakes, namesake{m.Rule, o, g.namesake})
		}
	}
	switch {
	case m.hasColumnPattern(): // it binds what it finds, now or later
	case !m.IsPattern():
		for _, o := range lacking {
			db.lackColumn(m, o, slices.Contains(lost, o))
		}
	case len(lacking) == len(tables): // with a pattern, one table that has the column is enough
		existed := lost != nil || db.everFoundColumn(m.Rule)
		for _, o := range lacking {
			db.lackColumn(m, o, existed)
		}
	}
	return namesakes
}

// guardNamesakes closes those that no guard of their own binds. A column that has one keeps it alone:
// after a swap of two guarded names, the profile of one guard must not pass the other.
func (db *Datastore) guardNamesakes(namesakes []namesake) {
	open := make([]schema.Privileges, len(namesakes))
	for i, n := range namesakes {
		for privilege := range db.guardedActions(n.rule, n.table).Each {
			if db.GuardOn(n.table, n.column.Name, privilege) == nil {
				open[i] |= privilege
			}
		}
	}
	for i, n := range namesakes {
		db.addGuard(n.rule, n.table, n.column, open[i])
	}
}

// lackColumn handles a guard without its column. One that was dropped leaves nothing to protect. One that
// never existed may be a typing mistake for a column that is now open, so the action is withdrawn.
func (db *Datastore) lackColumn(m Match, o *schema.Object, existed bool) {
	if !existed || !m.IsPattern() {
		db.bind(m, o)
	}
	if !existed {
		if actions := db.guardedActions(m.Rule, o); actions != 0 {
			_, err := objects.FindColumn(o, m.columns[0])
			db.withdraw(m.Rule, o, actions, err)
		}
		return
	}
	db.remember(o, columnUse{m.columnKey, m.columns[0]}, nil)
	where := o.String() + " no longer has"
	if m.IsPattern() {
		where = "no table that it matches still has"
	}
	err := problem.Errorf("delete the row, or write the name of the column that took its place", "%s column %q", where, m.columns[0])
	db.reportAs(droppedColumn, m.Rule, nil, err, "the row has nothing to guard")
}

// guardedActions lists the privileges that a guard binds on a table, and reports a row that can bind none.
func (db *Datastore) guardedActions(r *Rule, o *schema.Object) schema.Privileges {
	actions := r.limited() & objects.PrivilegesOf(o.Kind)
	if actions == 0 && !r.IsPattern() {
		db.report(r, problem.Errorf("guard SELECT, INSERT or UPDATE", "%s has nothing to guard on %s", r.Action.Name, o), "the row has no effect")
	}
	return actions
}

func (db *Datastore) addGuard(r *Rule, o *schema.Object, c *schema.Column, actions schema.Privileges) {
	if objects.IsSystemColumn(*c) {
		actions &= schema.Select
	}
	for privilege := range actions.Each {
		g := db.GuardOn(o, c.Name, privilege)
		if g == nil {
			g = &Guard{Column: c.Name, Privilege: privilege}
			db.protect(o).Guards = append(db.protect(o).Guards, g)
		}
		g.Rules = append(g.Rules, r)
		if passer := db.ProfileByCode[r.Profile]; passer != nil {
			g.Passes = append(g.Passes, passer)
		}
	}
}

// GuardOn finds the guard on a column for one privilege, or nil.
func (db *Datastore) GuardOn(o *schema.Object, column string, privilege schema.Privileges) *Guard {
	if p := db.AccessTo(o).Protection; p != nil {
		for _, g := range p.Guards {
			if g.Privilege == privilege && g.Column == column {
				return g
			}
		}
	}
	return nil
}

// BindsSupers is true if one of the guard's rows has fsuper.
func (g *Guard) BindsSupers() bool {
	return slices.ContainsFunc(g.Rules, func(r *Rule) bool { return r.BindsSupers })
}

// Binds reports whether whoever has a grant must pass the guard.
func (g *Guard) Binds(gr Grant) bool { return gr.Rule.Kind != SuperRule || g.BindsSupers() }

// Stops reports whether the guard keeps its column from a grant, unless another profile helps.
func (g *Guard) Stops(gr Grant) bool {
	wouldReach := gr.Privileges&g.Privilege != 0 && gr.Covers(g.Column)
	return wouldReach && g.Binds(gr) && !gr.Profile.Closure.HasAny(g.Passes)
}

// Describe says whom the guard lets through.
func (g *Guard) Describe() string {
	if len(g.Passes) == 0 {
		return fmt.Sprintf("column %s has a guard on %s that nobody passes", g.Column, objects.Spell(g.Privilege))
	}
	return fmt.Sprintf("column %s has a guard on %s that needs one of the profiles %s", g.Column, objects.Spell(g.Privilege), problem.Some(Codes(g.Passes), 10))
}
