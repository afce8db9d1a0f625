package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// datastorePlan plans one datastore.
type datastorePlan struct {
	*planner
	db *resolve.Datastore

	tables []*tableChange // those whose policies change in this plan
	locked map[*schema.Object]*tableChange
	// pinned lists, for what the policies of locked tables use, the roles that must keep their access to it.
	pinned  map[*schema.Object]map[string]bool
	acls    []*aclDiff
	values  []Statement
	revalue map[string]bool // users whose values change
	later   []func()        // what tidy adds after the cutover
	scratch resolve.ACL
}

func (p *datastorePlan) diff() {
	p.diffValues()
	if !p.options.hasObjects() {
		return
	}
	p.diffPolicies()
	p.diffACLs()
}

// apply writes the cutover, and before it the transactions of the tables that cannot go into it.
func (p *datastorePlan) apply(closing []Statement, changes membershipChanges) {
	var last *tableChange
	var bridged membershipUnits
	if p.options.hasObjects() {
		p.createLinks()
		last, bridged = p.sequenceTables()
	}
	revokes, grants := changes.revokes[p.db], changes.grants[p.db]

	// If the cutover is too large for one transaction, this order still gives nobody too much.
	if p.db == p.rolesDB {
		closing = append(closing, p.queueEvictions()...)
	}
	units := slices.Concat([]unit{{statements: closing}}, p.membershipUnits(revokes, true), bridged.revokes, []unit{{statements: p.values}})
	if p.options.hasObjects() {
		units = slices.Concat(units, p.aclUnits(p.acls), []unit{{statements: p.diffStored()}})
	}
	units = slices.Concat(units, bridged.grants, p.membershipUnits(grants, false))
	if p.options.hasObjects() {
		units = append(units, p.promotionUnits()...) // only a member of a role can give it a function
	}
	moves := len(bridged.grants)+len(bridged.revokes) > 0 || p.changesPolicyRoles(revokes) || p.changesPolicyRoles(grants)
	units = append(units, unit{statements: p.flushPlans(moves)})
	if last != nil {
		units = append(units, unit{p.changePolicies(last), 1})
	}
	p.packer.together(p.db, units)
	if last != nil {
		p.packer.cut()
	}
}

func (p *datastorePlan) tidy() {
	for _, add := range p.later {
		add()
	}
	if p.options.hasObjects() {
		p.dropLinks()
	}
}
