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

// addGuards applies one guard row to the tables that it matches.
func (db *Datastore) addGuards(m Match, tables []*schema.Object) {
	var lacking []*schema.Object
	found, lost := false, false
	for _, o := range tables {
		columns, lostHere := db.guardedColumns(m.Rule, o)
		found, lost = found || columns != nil, lost || lostHere
		if columns == nil {
			lacking = append(lacking, o)
			continue
		}
		db.bind(m, o)
		for _, c := range columns {
			db.addGuard(m.Rule, o, c)
		}
	}
	// A pattern, of tables or of columns, binds what it finds and leaves the rest alone.
	if len(lacking) == 0 || m.hasColumnPattern() || found && m.IsPattern() {
		return
	}
	if m.IsPattern() && (lost || db.everFoundColumn(m.Rule)) {
		for _, o := range lacking {
			db.remember(o, columnUse{m.columnKey, m.columns[0]}, nil)
		}
		db.reportLostColumn(m.Rule, "no table that it matches has")
		return
	}
	for _, o := range lacking {
		db.lackColumn(m, o)
	}
}

// lackColumn handles a guard without its column. One that was dropped leaves nothing to protect. One that
// never existed may be a typing mistake for a column that is now open, so the action is withdrawn.
func (db *Datastore) lackColumn(m Match, o *schema.Object) {
	db.bind(m, o)
	if _, lost := db.guardedColumns(m.Rule, o); lost {
		db.reportLostColumn(m.Rule, o.String()+" no longer has")
	} else if guarded := db.guardedActions(m.Rule, o); guarded != 0 {
		_, err := objects.FindColumn(o, m.columns[0])
		db.withdraw(m.Rule, o, guarded, err)
	}
}

func (db *Datastore) reportLostColumn(r *Rule, where string) {
	err := problem.Errorf("delete the row, or write the name of the column that took its place", "%s column %q", where, r.columns[0])
	db.reportAs(droppedColumn, r, nil, err, "the row has nothing to guard")
}

// guardedActions lists the privileges that a guard binds on a table, and reports a row that can bind none.
func (db *Datastore) guardedActions(r *Rule, o *schema.Object) schema.Privileges {
	guarded := r.limited() & objects.PrivilegesOf(o.Kind)
	if guarded == 0 && !r.IsPattern() {
		db.report(r, problem.Errorf("guard SELECT, INSERT or UPDATE", "%s has nothing to guard on %s", r.Action.Name, o), "the row has no effect")
	}
	return guarded
}

func (db *Datastore) addGuard(r *Rule, o *schema.Object, c *schema.Column) {
	guarded := db.guardedActions(r, o)
	if objects.IsSystemColumn(*c) {
		guarded &= schema.Select
	}
	for privilege := range guarded.Each {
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
