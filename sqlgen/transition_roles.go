package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

const transitionReason = "several tables change together with their users' profiles: transition roles let one transaction change them all"

type membershipUnits struct{ revokes, grants []unit }

// transitionRoles stand between policies and the roles that they are for. Until the cutover a role is
// a member of its old transition role, which the old policies name; afterwards, of its new one.
type transitionRoles struct {
	p        *datastorePlan
	old, new map[string]string
	units    membershipUnits
}

// stage prepares tables so that the cutover changes their policies without touching them.
func (p *datastorePlan) stage(changes []*tableChange) membershipUnits {
	b := &transitionRoles{p: p, old: map[string]string{}, new: map[string]string{}}
	scripts := make([][]Statement, len(changes))
	for i, c := range changes {
		var after []Statement
		scripts[i], after = b.stage(c)
		p.later = append(p.later, func() { p.packer.alone(p.db, after...) })
	}
	for _, statements := range scripts {
		p.packer.alone(p.db, statements...)
	}
	return b.units
}

func (b *transitionRoles) stage(c *tableChange) (before, after []Statement) {
	first, second := b.p.script(c.table), b.p.script(c.table)
	reasons := []string{transitionReason}
	for _, e := range c.outgoing {
		b.stageOutgoing(c, e, first, second)
	}
	for _, w := range c.incoming {
		if isOutside(w.Name) {
			first.create(w, w.Roles)
			continue
		}
		first.create(w, b.cross(w.Roles, false))
		second.aim(w.Name, w.Roles, reasons)
	}
	// A table without row security is one whose grantees all have a policy for every row.
	if c.enable || c.disable {
		roles := b.cross(collect.SortedKeys(b.p.grantees(c.table)), c.enable)
		open := policy{reasons: reasons, Policy: resolve.Policy{
			Name: freeName(c.table, ""), Commands: objects.RowWise, Using: resolve.EveryRow, Check: resolve.EveryRow,
		}}
		if len(roles) > 0 {
			first.create(open, roles)
			first.last().effect = effect{} // it is gone by the end of the plan
			second.drop(open.Name, transitionReason)
		}
	}
	if c.enable {
		first.enable()
	} else if c.disable {
		second.disable()
	}
	return first.finish(), second.finish()
}

func (b *transitionRoles) stageOutgoing(c *tableChange, e schema.Policy, first, second *tableScript) {
	reasons := []string{transitionReason}
	outside := isOutside(e.Name) && e.Sealed
	// Without row security the policy is not in force, and turning that on must not bring it to life.
	if c.enable || !outside && slices.ContainsFunc(e.Roles, func(role string) bool { return !b.p.cluster.IsManaged(role) }) {
		first.dropOutgoing(c, e)
		return
	}
	if slices.ContainsFunc(c.incoming, func(w policy) bool { return w.Name == e.Name }) {
		name := freeName(c.table, e.Name)
		first.add(reasons, fmt.Sprintf("ALTER POLICY %s ON %s RENAME TO %s", sqltext.Ident(e.Name), c.table, sqltext.Ident(name)), TakesLock)
		e.Name = name
	}
	if roles := b.cross(e.Roles, true); !outside && len(roles) > 0 && !slices.Equal(roles, e.Roles) {
		first.aim(e.Name, roles, reasons)
	}
	second.dropOutgoing(c, e)
}

func freeName(table *schema.Object, name string) string {
	for taken := true; taken; {
		name = sqltext.HashedName(resolve.PolicyPrefix+"transition", ":", name)
		taken = slices.ContainsFunc(table.Policies, func(p schema.Policy) bool { return p.Name == name })
	}
	return name
}

// cross gives the old or the new transition role of each managed role. An obsolete role needs no old
// one, since the cutover takes all its members anyway.
func (b *transitionRoles) cross(roles []string, old bool) (crossed []string) {
	for _, role := range roles {
		switch existing := b.p.cluster.Roles[role]; {
		case !b.p.cluster.IsManaged(role) && !b.p.created[role], old && existing == nil:
		case !b.p.isObsolete(existing):
			crossed = append(crossed, b.transitionRole(role, old))
		case old:
			crossed = append(crossed, role)
		}
	}
	return crossed
}

func (b *transitionRoles) transitionRole(role string, old bool) string {
	p, known, side := b.p, b.new, "new:"
	if old {
		known, side = b.old, "old:"
	}
	if known[role] != "" {
		return known[role]
	}
	name := p.db.Target.Names.Helper(side+role, p.db.Code)
	for p.exists(name) {
		name = sqltext.HashedName(p.db.Target.Names.Stem+side+role, "~", name)
	}
	known[role] = name
	// If it cannot be created, the table's transaction fails and the next plan treats the table as locked.
	if !p.addGroup(&resolve.Group{Name: name, Marker: schema.Marker{Kind: schema.BridgeRole, Of: p.db.Code}, Reason: transitionReason}) {
		return name
	}
	p.transitions = append(p.transitions, name)
	change, _ := p.granting(resolve.Membership{Role: name, Member: role, Reason: transitionReason})
	join := p.membershipUnit("grant", []membershipChange{change})
	revoke := p.membershipUnit("revoke", []membershipChange{change})
	join.statements[0].subjects, revoke.statements[0].subjects = []subject{p.transitionSubject()}, []subject{p.transitionSubject()}
	join.statements[0].effect, revoke.statements[0].effect = effect{}, effect{}
	if old {
		p.packer.add(p.rolesDB, join.locks, join.statements...)
		b.units.revokes = append(b.units.revokes, revoke)
	} else {
		b.units.grants = append(b.units.grants, join)
	}
	return name
}
