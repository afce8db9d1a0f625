package sqlgen

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// keepPolicies notes a table whose policies must stay as they are for now, and keeps them working.
func (p *datastorePlan) keepPolicies(c *tableChange) {
	p.locked[c.table] = c
	grantees := p.grantees(c.table)
	for _, e := range c.table.Policies {
		for _, role := range e.Roles {
			p.undroppable[role] = "a policy on " + c.table.String() + " still names it"
			p.keepTransitions = p.keepTransitions || p.isTransition(role)
		}
		for _, used := range e.Uses {
			if !resolve.IsOurPolicy(e) || used.Kind == schema.Table {
				continue
			}
			if p.pinned[used] == nil {
				p.pinned[used] = map[string]bool{}
			}
			for role := range grantees {
				if p.cluster.Groups[role] != nil && p.keepsAny(c.table, role) {
					p.pinned[used][role] = true
				}
			}
		}
	}
}

func (p *datastorePlan) keepsAny(o *schema.Object, role string) bool {
	return slices.ContainsFunc(p.db.AccessTo(o).Grants, func(g resolve.Grant) bool { return g.Profile.Role == role && g.Privileges&objects.RowWise != 0 })
}

// limitLocked narrows the wanted privileges on a table whose policies are out of date. A user who saw rows
// through an old policy goes on seeing them for now. If anyone else would come to see them, or they have been
// revoked, the privilege is taken from that user's profiles until the policies can change.
func (p *datastorePlan) limitLocked(c *tableChange, want *resolve.ACL) {
	for command := range objects.RowWise.Each {
		f := p.staleness(c, command)
		for i := range want.Entries {
			if e := &want.Entries[i]; f.waiting[e.Role] || len(f.stale) > 0 && !f.open[e.Role] {
				keepExisting(c.table, e, command)
			}
		}
		if len(f.stale) == 0 {
			continue
		}
		granted := map[string]bool{}
		for _, e := range want.Entries {
			granted[e.Role] = e.On("")&command != 0
		}
		for _, m := range p.holders() {
			if !f.exposes(m, granted, p.newValues[m.name]) {
				continue
			}
			for role := range m.after {
				if granted[role] {
					want.Of(role).Remove(command)
				}
			}
		}
	}
}

// staleness sorts the roles of a locked table by how they stand for one command.
type staleness struct {
	open    map[string]bool // they should see every row, so no policy can show them too much
	waiting map[string]bool // their policy is not there yet
	stale   map[string]bool // they see rows by a rule that is no longer the model's
	revoked map[string]bool // of those, the ones that should see none
}

func (p *datastorePlan) staleness(c *tableChange, command schema.Privileges) staleness {
	f := staleness{map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]bool{}}
	wanted := p.policyOfEachProfile(c, command)
	for role, w := range wanted {
		f.open[role] = w.Using == resolve.EveryRow && w.Check == resolve.EveryRow
		if c.enable && !f.open[role] {
			f.waiting[role], f.stale[role] = true, true
		} else if !c.enable && !slices.ContainsFunc(c.table.Policies, func(e schema.Policy) bool { return p.reaches(e, role) && w.Agrees(e, p.profileOf(role), command) }) {
			f.waiting[role] = true
		}
	}
	if c.enable || c.disable {
		return f
	}
	for _, e := range c.outgoing {
		if e.Commands&command == 0 || isOutside(e.Name) && e.Sealed {
			continue
		}
		for _, role := range e.Roles {
			p.noteOutgoing(f, c.table, e, role, command, wanted)
		}
	}
	return f
}

// noteOutgoing notes who still gets rows from a policy that should be gone, through one of its roles.
func (p *datastorePlan) noteOutgoing(f staleness, table *schema.Object, e schema.Policy, role string, command schema.Privileges, wanted map[string]resolve.Policy) {
	if role == p.db.AllProfiles {
		for role, w := range wanted {
			if f.open[role] || w.Agrees(e, p.profileOf(role), command) {
				continue
			}
			if f.waiting[role] = true; holdsAny(table, role, command) {
				f.stale[role] = true
			}
			// The profile's holders may also get a guard's role, whose privilege would bring them under the shared policy.
			for _, guardRole := range p.guardRoles(table, command) {
				f.stale[guardRole] = true
			}
		}
		return
	}
	w, isWanted := wanted[role]
	if f.open[role] || isWanted && w.Agrees(e, p.profileOf(role), command) {
		return
	}
	if role == schema.Public {
		role = p.db.Target.Names.Users()
	}
	f.stale[role], f.revoked[role] = true, !isWanted && !p.isTransition(role)
}

// guardRoles lists the roles that should have a privilege on a table's guarded columns.
func (p *datastorePlan) guardRoles(table *schema.Object, privilege schema.Privileges) (roles []string) {
	var wanted resolve.ACL
	p.db.WantedACL(table, &wanted)
	for _, e := range wanted.Entries {
		if g := p.cluster.Groups[e.Role]; g != nil && g.Kind == schema.ColumnRole && e.On("")&privilege != 0 {
			roles = append(roles, e.Role)
		}
	}
	return roles
}

// policyOfEachProfile gives, by role, the wanted policy of each profile that should be able to run a command.
func (p *datastorePlan) policyOfEachProfile(c *tableChange, command schema.Privileges) map[string]resolve.Policy {
	byRole := map[string]resolve.Policy{}
	for _, w := range p.profilePolicies(c.table, false) {
		for _, role := range w.Roles {
			if w.Commands&command != 0 && !c.disable {
				byRole[role] = w
			}
		}
	}
	return byRole
}

func (p *planner) profileOf(role string) string { return p.cluster.Groups[role].Profile.Code }

func (p *datastorePlan) reaches(e schema.Policy, profile string) bool {
	return slices.Contains(e.Roles, profile) || slices.Contains(e.Roles, p.db.AllProfiles)
}

func (p *planner) isTransition(role string) bool {
	r := p.cluster.Roles[role]
	return r != nil && r.Kind == schema.BridgeRole
}

// holdsAny reports whether a role has a privilege on a table or on one of its columns.
func holdsAny(table *schema.Object, role string, privilege schema.Privileges) bool {
	return table.ACL.Of(role)&privilege != 0 ||
		slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return c.ACL.Of(role)&privilege != 0 })
}

// exposes reports whether someone would see rows through a stale policy that the old model did not
// give them, or that have been revoked.
func (f staleness) exposes(m holder, granted map[string]bool, newValues bool) bool {
	if !intersects(m.after, f.stale) || intersects(m.after, f.open) {
		return false
	}
	isNewToThem := m.gainsAny(f.stale) || m.gainsAny(granted)
	return isNewToThem || newValues || intersects(m.after, f.revoked)
}

// keepExisting narrows an entry to what its role already has of one privilege.
func keepExisting(o *schema.Object, e *resolve.ACLEntry, privilege schema.Privileges) {
	if o.ACL.Of(e.Role)&privilege != 0 {
		return
	}
	wanted := *e
	wanted.Columns = maps.Clone(e.Columns)
	e.Remove(privilege)
	for _, c := range o.Columns {
		if c.ACL.Of(e.Role)&wanted.On(c.Name)&privilege != 0 {
			e.AddColumn(c.Name, privilege)
		}
	}
}
