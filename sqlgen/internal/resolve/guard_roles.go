package resolve

import (
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// resolveGuardRoles makes the roles that stand for an AND of two profiles. A user may have a table's permission
// from one profile and pass its guard by another, and PostgreSQL can only OR roles. So the column goes to a role
// that is given to whoever holds both a waiting profile and one that passes. Guards with the same two lists share it.
func (db *Datastore) resolveGuardRoles() {
	roles := map[[2]string]string{}
	for _, o := range db.Objects {
		for _, g := range db.ProtectionOf(o).Guards {
			for _, gr := range db.AccessTo(o).Grants {
				if len(g.Passes) > 0 && g.Stops(gr) {
					g.waiting = append(g.waiting, gr.Profile)
				}
			}
			if len(g.waiting) == 0 {
				continue
			}
			lists := [2]string{setOf(g.waiting), setOf(g.Passes)}
			if _, known := roles[lists]; !known {
				roles[lists] = db.addGuardRole(o, g)
			}
			g.role = roles[lists]
		}
	}
}

// setOf is the same text for the same profiles, in any order.
func setOf(profiles []*Profile) string {
	var s ProfileSet
	for _, p := range profiles {
		s.Bits.SetBit(&s.Bits, p.index, 1)
	}
	return string(s.Bits.Bytes())
}

// addGuardRole names a role after the profiles that pass, and a hash of the first guard that needs it. The
// name does not depend on who is waiting, so giving one more profile the tables makes no new role.
func (db *Datastore) addGuardRole(o *schema.Object, first *Guard) string {
	hash := sqltext.Hash(o.String(), first.Column, objects.Spell(first.Privilege))[:12]
	name := db.Target.Names.Helper("guard:"+strings.ToLower(strings.Join(Codes(first.Passes), "+"))+":"+hash, db.Code)
	if !db.Cluster.add(&Group{Name: name, Marker: schema.Marker{Kind: schema.ColumnRole, Of: db.Code}, Datastore: db, Reason: first.Rules[0].Row}) {
		return ""
	}
	db.guards = append(db.guards, first)
	return name
}

// guardRoles lists the roles that the holder of some profiles gets for guarded columns.
func (db *Datastore) guardRoles(profiles []*Profile) (names []string) {
	if len(db.guards) == 0 {
		return nil
	}
	held := ClosureOf(profiles)
	for _, g := range db.guards {
		if held.HasAny(g.Passes) && held.HasAny(g.waiting) {
			names = append(names, g.role)
		}
	}
	return names
}
