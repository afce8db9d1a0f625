package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// resolveSupers gives the super profiles every application object.
func (db *Datastore) resolveSupers() {
	anyBinds := slices.ContainsFunc(db.Matches, func(m Match) bool { return m.BindsSupers })
	for _, p := range db.Supers {
		r := &Rule{Kind: SuperRule, table: "usuarioperfil", Row: p.row() + ", a super profile", Profile: p.Code}
		for _, o := range db.Objects {
			g := Grant{Rule: r, Profile: p, Privileges: objects.PrivilegesOf(o.Kind) &^ objects.Virtual}
			if o.Origin != schema.Application || g.Privileges == 0 {
				continue
			}
			if !o.Reachable {
				db.refuse(o, &g, g.Privileges, db.Unreachable(o))
			}
			if anyBinds {
				db.closeWaysRound(o, &g)
			}
			db.AccessTo(o).Grants = append(db.AccessTo(o).Grants, g)
		}
	}
}

// closeWaysRound takes from a super profile whatever would let it go round a rule with fsuper:
// TRUNCATE, and the bound actions on the partitions, parents and views of a bound table.
func (db *Datastore) closeWaysRound(o *schema.Object, g *Grant) {
	a, own := db.AccessTo(o), db.ProtectionOf(o)
	take := func(r *Rule, table *schema.Object, privileges schema.Privileges) {
		if privileges &= g.Privileges; r.BindsSupers && privileges != 0 {
			g.lose(privileges)
			a.Refusals = append(a.Refusals, Refusal{g.Rule, privileges, "it would go round " + r.Row + ", which binds super profiles", true})
			db.noteKeptClosed(table, r)
		}
	}
	for _, r := range own.rules {
		take(r, o, r.limited()&schema.Truncate)
	}
	for _, r := range own.unfilterable {
		if !o.Invoker {
			take(r, o, r.limited())
		}
	}
	for _, r := range db.escapedRules(o) {
		take(r, o, r.limited())
	}
	if !showsOtherRows(o) {
		return
	}
	for _, table := range SharesRowsWith(o) {
		for _, r := range slices.Concat(db.ProtectionOf(table).rules, db.escapedRules(table)) {
			if o.Kind != schema.Table || !r.isAmong(own.rules) {
				take(r, table, r.limited())
			}
		}
	}
}

// limited lists the privileges by which someone could reach what a guard or fixed filter keeps from them.
func (r *Rule) limited() schema.Privileges {
	if r.Kind == guardRule {
		return r.taken() & objects.Columnar
	}
	return r.taken()&objects.RowWise | schema.Truncate
}
