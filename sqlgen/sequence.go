package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// sequenceTables writes the transactions that must precede the cutover. It returns the one table, if
// any, whose policies change at the end of the cutover, and what the cutover must do to bridges.
func (p *datastorePlan) sequenceTables() (last *tableChange, bridged membershipUnits) {
	if len(p.tables) == 1 {
		return p.tables[0], bridged
	}
	var early, entangled []*tableChange
	related := p.relatedByVisible()
	for _, c := range p.tables {
		if p.isEntangled(c, related[c.table]) {
			entangled = append(entangled, c)
		} else {
			early = append(early, c)
		}
	}
	var given []*aclDiff
	for _, c := range early {
		given = append(given, p.changeEarly(c)...)
	}
	p.forget(given)
	if len(entangled) == 1 {
		return entangled[0], bridged
	}
	return nil, p.stage(entangled)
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
			roles[role] = true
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
func (p *datastorePlan) isEntangled(c *tableChange, related bool) bool {
	stake := p.grantees(c.table)
	return slices.ContainsFunc(p.holders(), func(m holder) bool {
		// A promoted function shows the table to its callers, and who those are changes in the cutover.
		if m.isRoutine && (intersects(m.before, stake) || intersects(m.after, stake)) {
			return true
		}
		return p.cluster.Roles[m.name] != nil && intersects(m.before, stake) && (related && len(m.before) > 1 || p.revalue[m.name] || m.movesAmong(stake))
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
func (p *datastorePlan) changeEarly(c *tableChange) (diffs []*aclDiff) {
	needed := map[*schema.Object][]string{}
	for _, w := range c.incoming {
		for _, o := range w.uses {
			if o.Kind != schema.Table {
				needed[o] = append(needed[o], w.roles...)
			}
		}
	}
	for _, d := range p.acls {
		if d.object == c.table {
			diffs = append(diffs, d)
		} else if roles := needed[d.object]; roles != nil {
			diffs = append(diffs, &aclDiff{d.object, slices.DeleteFunc(slices.Clone(d.changes), func(change aclChange) bool {
				return change.step != grantWhole || !slices.Contains(roles, change.role)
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
