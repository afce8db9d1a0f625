package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

const bridgeReason = "several tables change together with their users' profiles: bridge roles let one transaction switch them all"

type membershipUnits struct{ revokes, grants []unit }

// bridges stand between policies and the roles that they are for. A role holds its old bridge until
// the switch and its new bridge from then on.
type bridges struct {
	p        *storePlan
	old, new map[string]string
	units    membershipUnits
}

// stage prepares tables so that the switch changes their policies without touching them.
func (p *storePlan) stage(changes []*tableChange) membershipUnits {
	b := &bridges{p: p, old: map[string]string{}, new: map[string]string{}}
	scripts := make([][]Statement, len(changes))
	for i, c := range changes {
		var after []Statement
		scripts[i], after = b.stage(c)
		p.later = append(p.later, func() { p.packer.alone(p.store, after...) })
	}
	for _, statements := range scripts {
		p.packer.alone(p.store, statements...)
	}
	return b.units
}

func (b *bridges) stage(c *tableChange) (before, after []Statement) {
	first, second := b.p.script(c.table), b.p.script(c.table)
	reasons := []string{bridgeReason}
	for _, e := range c.outgoing {
		b.stageOutgoing(c, e, first, second)
	}
	for _, w := range c.incoming {
		if strings.HasPrefix(w.name, outsidePrefix) {
			first.create(w, w.roles)
			continue
		}
		first.create(w, b.cross(w.roles, false))
		second.add(reasons, fmt.Sprintf("ALTER POLICY %s ON %s TO %s", ident(w.name), c.table, wrap(w.roles, ident)), TakesLock)
	}
	// A table without row security is one whose grantees all have a policy for every row.
	if c.enable || c.disable {
		roles := b.cross(sortedKeys(b.p.stake(c.table)), c.enable)
		open := policy{name: freeName(c.table, policyPrefix+"bridge"), command: rowWise, condition: everyRow, reasons: reasons}
		if len(roles) > 0 {
			first.create(open, roles)
			second.drop(open.name, bridgeReason)
		}
	}
	if c.enable {
		first.enable()
	} else if c.disable {
		second.disable()
	}
	return first.finish(), second.finish()
}

func (b *bridges) stageOutgoing(c *tableChange, e schema.Policy, first, second *tableScript) {
	reasons := []string{bridgeReason}
	outside := strings.HasPrefix(e.Name, outsidePrefix) && e.Sealed
	// Without row security the policy is not in force, and turning that on must not bring it to life.
	if c.enable || !outside && slices.ContainsFunc(e.Roles, func(role string) bool { return !b.p.c.isManaged(role) }) {
		first.dropOutgoing(c, e)
		return
	}
	if slices.ContainsFunc(c.incoming, func(w policy) bool { return w.name == e.Name }) {
		name := freeName(c.table, e.Name)
		first.add(reasons, fmt.Sprintf("ALTER POLICY %s ON %s RENAME TO %s", ident(e.Name), c.table, ident(name)), TakesLock)
		e.Name = name
	}
	if roles := b.cross(e.Roles, true); !outside && len(roles) > 0 && !slices.Equal(roles, e.Roles) {
		first.add(reasons, fmt.Sprintf("ALTER POLICY %s ON %s TO %s", ident(e.Name), c.table, wrap(roles, ident)), TakesLock)
	}
	second.dropOutgoing(c, e)
}

func freeName(table *schema.Object, name string) string {
	for taken := true; taken; {
		name = hashedName(policyPrefix+"bridge", ":", name)
		taken = slices.ContainsFunc(table.Policies, func(p schema.Policy) bool { return p.Name == name })
	}
	return name
}

// cross gives the old or the new bridge of each managed role. An obsolete role is its own old bridge,
// since the switch takes all its members.
func (b *bridges) cross(roles []string, old bool) (bridges []string) {
	for _, role := range roles {
		switch existing := b.p.c.Roles[role]; {
		case !b.p.c.isManaged(role) && !b.p.created[role], old && existing == nil:
		case !b.p.isObsolete(existing):
			bridges = append(bridges, b.bridge(role, old))
		case old:
			bridges = append(bridges, role)
		}
	}
	return bridges
}

func (b *bridges) bridge(role string, old bool) string {
	p, known, side := b.p, b.new, "new:"
	if old {
		known, side = b.old, "old:"
	}
	if known[role] != "" {
		return known[role]
	}
	name := p.t.names.helper(side+role, p.Code)
	for p.exists(name) {
		name = hashedName(p.t.names.stem+side+role, "~", name)
	}
	known[role] = name
	// If it cannot be created, the table's transaction fails and the next plan treats the table as locked.
	if !p.addGroup(&group{name: name, Marker: schema.Marker{Kind: schema.BridgeRole, Of: p.Code}, reason: bridgeReason}) {
		return name
	}
	p.bridges = append(p.bridges, name)
	change, _ := p.granting(edge{role: name, member: role, reason: bridgeReason})
	join := p.membershipUnit("grant", []membershipChange{change})
	if old {
		p.packer.add(p.home, join.locks, join.statements...)
		b.units.revokes = append(b.units.revokes, p.membershipUnit("revoke", []membershipChange{change}))
	} else {
		b.units.grants = append(b.units.grants, join)
	}
	return name
}
