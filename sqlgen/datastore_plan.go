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

	sharesPolicies bool               // every profile is, or at once becomes, a member of AllProfiles
	joined         []membershipChange // the profiles that become so

	tables           []*tableChange // those whose policies change in this plan
	early, entangled []*tableChange // the same tables; see sortTables
	locked           map[*schema.Object]*tableChange
	// pinned lists, for what the policies of locked tables use, the roles that must keep their access to it.
	pinned      map[*schema.Object]map[string]bool
	acls        []*aclDiff
	values      []Statement
	newValues   map[string]bool // users whose values change
	later       []func()        // what tidy adds after the cutover
	lastOutside outsideMemo
	scratch     resolve.ACL
}

func (p *datastorePlan) diff() {
	p.diffValues()
	if !p.options.hasObjects() {
		return
	}
	p.joinAllProfiles()
	p.diffPolicies()
	p.diffACLs()
	p.early, p.entangled = p.sortTables()
	// Without transition roles only one table can change with the cutover. The next plan has the others.
	if len(p.entangled) > 1 && p.obstacles.has(p.transitionSubject()) {
		for _, c := range p.entangled[1:] {
			p.keepPolicies(c)
		}
		p.entangled, p.acls = p.entangled[:1], nil
		p.diffACLs()
	}
}

// joinAllProfiles comes before any policy is aimed at that role. It gives nothing by itself.
func (p *datastorePlan) joinAllProfiles() {
	all := p.db.AllProfiles
	if all == "" || !p.exists(all) {
		return
	}
	complete := true
	for _, profile := range p.db.Profiles {
		e := resolve.Membership{Role: all, Member: profile.Role, Reason: p.cluster.Groups[all].Reason}
		if !p.exists(e.Member) || p.isInPlace(e) {
			continue
		}
		change, ok := p.granting(e)
		if ok && !p.reportIfBlocked(p.membershipSubject("grant", e), membershipName(e)) {
			p.joined = append(p.joined, change)
		} else {
			complete = false
		}
	}
	// Once policies rely on the role, one profile that cannot join it is no reason to rewrite them all.
	p.sharesPolicies = complete || p.db.PolicyRoles[all]
	p.packer.together(p.rolesDB, p.membershipUnits(p.joined, false))
}

// apply writes the cutover, and before it the transactions of the tables that cannot go into it.
func (p *datastorePlan) apply(closing []Statement, changes membershipChanges) {
	var last []Statement
	var transition membershipUnits
	if p.options.hasObjects() {
		p.createLinks()
		last, transition = p.sequenceTables()
		p.isolateSuspects()
	}
	revokes, grants := changes.revokes[p.db], changes.grants[p.db]

	// If the cutover is too large for one transaction, this order still gives nobody too much.
	if p.db == p.rolesDB {
		closing = append(closing, p.queueEvictions()...)
	}
	units := slices.Concat([]unit{{statements: closing}}, p.membershipUnits(revokes, true), transition.revokes, []unit{{statements: p.values}})
	if p.options.hasObjects() {
		units = slices.Concat(units, p.aclUnits(p.acls), []unit{{statements: p.diffStored()}})
	}
	units = slices.Concat(units, transition.grants, p.membershipUnits(grants, false))
	if p.options.hasObjects() {
		units = append(units, p.promotionUnits()...) // only a member of a role can give it a function
	}
	moves := len(transition.grants)+len(transition.revokes) > 0 || p.changesPolicyRoles(slices.Concat(revokes, grants, p.joined))
	units = append(units, unit{statements: p.flushPlans(moves)})
	if last != nil {
		units = append(units, unit{last, 2})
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
