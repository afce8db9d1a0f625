package resolve

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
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

	// The table permission and the guard's profile may come from different profiles, and PostgreSQL
	// can only OR roles. So the column goes to a role that is given to whoever holds one of each.
	role    string
	waiting []*Profile // those that have the permission but do not pass by themselves
}

// addGuard guards a column of one table. A guard by pattern binds the tables that have its column;
// if none has, it is misspelt, and as broken as any other.
func (db *Datastore) addGuard(r *Rule, o *schema.Object, columnFound bool) {
	bound := r.binds() & objects.Columnar & objects.PrivilegesOf(o.Kind)
	column, err := objects.FindColumn(o, r.columns[0])
	switch {
	case r.IsPattern() && (bound == 0 || err != nil && columnFound):
		return
	case bound == 0:
		db.report(r, problem.Errorf("guard SELECT, INSERT or UPDATE", "%s has nothing to guard on %s", r.Action.Name, o), "the row has no effect")
		return
	}
	p := db.protect(o)
	if err != nil {
		db.withdraw(r, o, bound, err)
		return
	}
	for privilege := range bound.Each {
		g := db.GuardOn(o, column.Name, privilege)
		if g == nil {
			g = &Guard{Column: column.Name, Privilege: privilege}
			p.Guards = append(p.Guards, g)
		}
		g.Rules = append(g.Rules, r)
		if passer := db.ProfileByCode[r.Profile]; passer != nil {
			g.Passes = append(g.Passes, passer)
		}
	}
}

// GuardOn finds the guard on a column for one privilege, or nil.
func (db *Datastore) GuardOn(o *schema.Object, column string, privilege schema.Privileges) *Guard {
	for _, g := range db.ProtectionOf(o).Guards {
		if g.Column == column && g.Privilege == privilege {
			return g
		}
	}
	return nil
}

// Stops reports whether the guard keeps its column from a grant, unless another profile helps.
func (g *Guard) Stops(gr Grant) bool {
	return gr.Privileges&g.Privilege != 0 && gr.Covers(g.Column) && gr.Rule.Kind != SuperRule && !gr.Profile.Closure.HasAny(g.Passes)
}

// admits reports whether the holder of some profiles gets the guard's role.
func (g *Guard) admits(held *ProfileSet) bool { return held.HasAny(g.waiting) && held.HasAny(g.Passes) }

func (db *Datastore) resolveGuardRoles() {
	for _, o := range db.Objects {
		for _, g := range db.ProtectionOf(o).Guards {
			for _, gr := range db.AccessTo(o).Grants {
				if g.Stops(gr) && len(g.Passes) > 0 {
					g.waiting = append(g.waiting, gr.Profile)
				}
			}
			if len(g.waiting) == 0 {
				continue
			}
			name := db.Target.Names.Helper(fmt.Sprintf("%s:%s.%s", strings.ToLower(objects.Spell(g.Privilege)), o, sqltext.Ident(g.Column)), db.Code)
			if db.Cluster.add(&Group{Name: name, Marker: schema.Marker{Kind: schema.ColumnRole, Of: db.Code}, Datastore: db, Reason: g.Rules[0].Row}) {
				g.role, db.guards = name, append(db.guards, g)
			}
		}
	}
}

// guardRoles lists the roles that the holder of some profiles gets for guarded columns.
func (db *Datastore) guardRoles(profiles []*Profile) (roles []string) {
	if len(db.guards) == 0 {
		return nil
	}
	held := ClosureOf(profiles)
	for _, g := range db.guards {
		if g.admits(held) {
			roles = append(roles, g.role)
		}
	}
	return roles
}

// Describe says whom the guard lets through.
func (g *Guard) Describe() string {
	if len(g.Passes) == 0 {
		return fmt.Sprintf("column %s has a guard on %s that nobody passes", g.Column, objects.Spell(g.Privilege))
	}
	return fmt.Sprintf("column %s has a guard on %s that needs one of the profiles %s", g.Column, objects.Spell(g.Privilege), problem.Some(Codes(g.Passes), 10))
}
