package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// storePlan plans one datastore.
type storePlan struct {
	*planner
	*store

	tables []*tableChange // those whose policies change in this plan
	frozen map[*schema.Object]*tableChange
	// pinned lists, for what the policies of frozen tables use, the roles that must keep their access to it.
	pinned  map[*schema.Object]map[string]bool
	acls    []*aclDiff
	values  []Statement
	revalue map[string]bool // users whose values change
	later   []func()        // what tidy adds after the switch
	scratch scratchACL
}

// report resolves the ambiguity between the planner's and the store's.
func (p *storePlan) report(problem Problem) { p.planner.report(problem) }

func (p *storePlan) diff() {
	p.diffValues()
	if !p.options.hasObjects() {
		return
	}
	p.diffPolicies()
	p.diffACLs()
}

// apply writes the switch, and before it the transactions of the tables that cannot go into it.
func (p *storePlan) apply(closing []Statement, changes membershipChanges) {
	var last *tableChange
	var bridged membershipUnits
	if p.options.hasObjects() {
		p.createLinks()
		last, bridged = p.sequenceTables()
	}
	revokes, grants := changes.revokes[p.store], changes.grants[p.store]

	// If the switch is too large for one transaction, this order still gives nobody too much.
	if p.store == p.home {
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
	p.packer.together(p.store, units)
	if last != nil {
		p.packer.cut()
	}
}

func (p *storePlan) tidy() {
	for _, add := range p.later {
		add()
	}
	if p.options.hasObjects() {
		p.dropLinks()
	}
}
