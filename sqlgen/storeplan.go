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
	if len(bridged.grants)+len(bridged.revokes) > 0 || p.changesPolicyRoles(revokes) || p.changesPolicyRoles(grants) {
		units = append(units, unit{statements: p.flushPlans()})
	}
	if last != nil {
		units = append(units, unit{p.changePolicies(last), 1})
	}
	p.packer.together(p.store, units)
	if last != nil {
		p.packer.cut()
	}
}

// flushPlans makes every connection plan its queries again, as any change to a schema does. Some
// releases keep the policies of former memberships in prepared statements. It uses a schema of its own
// if it can, because any login can keep an existing one locked.
func (p *storePlan) flushPlans() (statements []Statement) {
	sql := []string{"GRANT USAGE ON SCHEMA permsync TO PUBLIC"}
	if p.lookup.database.Reachable {
		sql = []string{`CREATE SCHEMA "permsync:flush"`, `DROP SCHEMA "permsync:flush"`}
	}
	for _, text := range sql {
		statements = append(statements, Statement{
			SQL: text, Section: storedSection, Reasons: []string{"changes nothing, but makes open connections drop plans made under former memberships"},
		})
	}
	return statements
}

func (p *storePlan) tidy() {
	for _, add := range p.later {
		add()
	}
	if p.options.hasObjects() {
		p.dropLinks()
	}
}

// changesPolicyRoles reports whether the changes alter which policies apply to anyone.
func (p *storePlan) changesPolicyRoles(changes []membershipChange) bool {
	if len(p.policyRoles) == 0 {
		return false
	}
	for i, change := range changes {
		if (i == 0 || change.role != changes[i-1].role) && !p.created[change.member] &&
			(intersects(p.c.inherited(change.role), p.policyRoles) || intersects(p.after(change.role), p.policyRoles)) {
			return true
		}
	}
	return false
}

// rolesInPolicies lists every role that a policy of the catalog names.
func rolesInPolicies(catalog *schema.Catalog) map[string]bool {
	roles := map[string]bool{}
	for _, o := range catalog.Objects {
		for _, policy := range o.Policies {
			for _, role := range policy.Roles {
				roles[role] = true
			}
		}
	}
	return roles
}
