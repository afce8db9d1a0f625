package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// sortTables tells the tables that can change before the cutover, each on its own, from those that must change with it.
func (p *datastorePlan) sortTables() (early, entangled []*tableChange) {
	if len(p.tables) <= 1 {
		return nil, p.tables
	}
	related := p.relatedByVisible()
	changing := slices.DeleteFunc(slices.Clone(p.holders()), func(m holder) bool {
		return !m.isRoutine && !p.newValues[m.name] && !m.movesBesides(p.db.AllProfiles)
	})
	for _, c := range p.tables {
		holders := changing
		if related[c.table] {
			holders = p.holders()
		}
		if p.isEntangled(c, holders, related[c.table]) {
			entangled = append(entangled, c)
		} else {
			early = append(early, c)
		}
	}
	return early, entangled
}

// sequenceTables writes the transactions that must precede the cutover. It returns the statements of
// the one table, if any, that changes at the end of the cutover, and what the cutover must do to transition roles.
func (p *datastorePlan) sequenceTables() (last []Statement, transition membershipUnits) {
	byObject := make(map[*schema.Object]*aclDiff, len(p.acls))
	for _, d := range p.acls {
		byObject[d.object] = d
	}
	var given []*aclDiff
	for _, c := range p.early {
		given = append(given, p.changeEarly(c, byObject)...)
	}
	p.forget(given)
	if len(p.entangled) != 1 {
		return nil, p.stage(p.entangled)
	}
	// Its privileges stay with its policies even in a split cutover, or a new grantee would come under an old shared policy.
	c := p.entangled[0]
	if i := slices.Index(p.acls, byObject[c.table]); i >= 0 {
		last = p.aclStatements(p.acls[i : i+1])
		p.acls = slices.Delete(p.acls, i, i+1)
	}
	return append(last, p.changePolicies(c)...), transition
}

// grantees lists the roles that have or will have anything on the table.
func (p *datastorePlan) grantees(o *schema.Object) map[string]bool {
	roles := map[string]bool{}
	for _, c := range append([]schema.Column{{ACL: o.ACL}}, o.Columns...) {
		for _, g := range c.ACL {
			if g.Grantee == schema.Public {
				roles[p.db.Target.Names.Users()], roles[p.db.Target.Names.Anonymous()] = true, true
			} else if g.Grantee != o.Owner {
				roles[g.Grantee] = true
			}
		}
	}
	for _, policy := range o.Policies {
		for _, role := range policy.Roles {
			if role != p.db.AllProfiles { // it gives rows only to those who have a privilege
				roles[role] = true
			}
		}
	}
	p.db.WantedACL(o, &p.scratch)
	for _, e := range p.scratch.Entries {
		roles[e.Role] = true
	}
	return roles
}

// isEntangled reports whether changing the table apart from the cutover would show anyone a mixture of
// the old model and the new.
func (p *datastorePlan) isEntangled(c *tableChange, holders []holder, related bool) bool {
	if len(holders) == 0 {
		return false
	}
	grantees := p.grantees(c.table)
	return slices.ContainsFunc(holders, func(m holder) bool {
		// A promoted function shows the table to its callers, and who those are changes in the cutover.
		if m.isRoutine && (intersects(m.before, grantees) || intersects(m.after, grantees)) {
			return true
		}
		if p.cluster.Roles[m.name] == nil || !intersects(m.before, grantees) {
			return false
		}
		seesTwoChanges := related && len(m.before) > 1
		return seesTwoChanges || p.newValues[m.name] || m.movesAmong(grantees)
	})
}

// relatedByVisible marks the tables whose rows depend on another that changes too, and those others.
func (p *datastorePlan) relatedByVisible() map[*schema.Object]bool {
	changing, reads := map[*schema.Object]bool{}, map[*schema.Object][]*schema.Object{}
	for _, d := range p.acls {
		changing[d.object] = true
	}
	for _, c := range p.tables {
		changing[c.table] = true
		for _, w := range c.incoming {
			reads[c.table] = append(reads[c.table], w.uses...)
		}
	}
	related := map[*schema.Object]bool{}
	for _, o := range p.db.Catalog.Objects {
		if !changing[o] || o.Kind != schema.Table {
			continue
		}
		above := map[*schema.Object]bool{}
		collect.Walk(above, o, func(table *schema.Object) []*schema.Object {
			next := slices.Clone(reads[table])
			for _, policy := range table.Policies {
				next = append(next, policy.Uses...)
			}
			return next
		})
		for parent := range above {
			if parent != o && parent.Kind == schema.Table && changing[parent] {
				related[o], related[parent] = true, true
			}
		}
	}
	return related
}

// changeEarly gives a table its new policies and privileges in a transaction of its own, along with
// what the policies need. Tables that need the same each grant it, since either may fail.
func (p *datastorePlan) changeEarly(c *tableChange, acls map[*schema.Object]*aclDiff) (diffs []*aclDiff) {
	if d := acls[c.table]; d != nil {
		diffs = append(diffs, d)
	}
	for _, w := range c.incoming {
		for _, o := range w.uses {
			if o.Kind == schema.Table || acls[o] == nil || slices.ContainsFunc(diffs, func(d *aclDiff) bool { return d.object == o }) {
				continue
			}
			diffs = append(diffs, &aclDiff{o, slices.DeleteFunc(slices.Clone(acls[o].changes), func(change aclChange) bool {
				return change.step != grantWhole || !p.keepsAny(c.table, change.role)
			})})
		}
	}
	p.packer.alone(p.db, append(p.aclStatements(diffs), p.changePolicies(c)...)...)
	return diffs
}

// forget leaves out of the cutover the changes that were made before it.
func (p *datastorePlan) forget(made []*aclDiff) {
	done := map[*schema.Object][]aclChange{}
	for _, d := range made {
		done[d.object] = append(done[d.object], d.changes...)
	}
	p.acls = slices.DeleteFunc(p.acls, func(d *aclDiff) bool {
		d.changes = slices.DeleteFunc(d.changes, func(change aclChange) bool { return slices.Contains(done[d.object], change) })
		return len(d.changes) == 0
	})
}
