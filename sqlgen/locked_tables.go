package sqlgen

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// keepPolicies notes a table whose policies must stay as they are for now, and keeps them working.
func (p *datastorePlan) keepPolicies(c *tableChange) {
	p.locked[c.table] = c
	stake := p.grantees(c.table)
	for _, e := range c.table.Policies {
		for _, role := range e.Roles {
			p.undroppable[role] = "a policy on " + c.table.String() + " still names it"
			p.keepTransitions = p.keepTransitions || p.cluster.Roles[role] != nil && p.cluster.Roles[role].Kind == schema.BridgeRole
		}
		for _, used := range e.Uses {
			if !resolve.IsOurPolicy(e) || used.Kind == schema.Table {
				continue
			}
			if p.pinned[used] == nil {
				p.pinned[used] = map[string]bool{}
			}
			for role := range stake {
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

// limitLocked cuts a locked table's wanted privileges to what its stale policies make safe. Those who
// had the old rows keep them meanwhile, but nobody comes to have them.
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
			if !f.exposes(m, granted, p.revalue[m.name]) {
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
	wanted := map[string]bool{}
	for _, w := range c.wanted {
		if w.command == command && !strings.HasPrefix(w.name, resolve.OutsidePrefix) {
			wanted[w.roles[0]], f.open[w.roles[0]] = true, w.condition == resolve.EveryRow
		}
	}
	for _, w := range c.incoming {
		if role := w.roles[0]; w.command == command && wanted[role] && (!c.enable || !f.open[role]) {
			f.waiting[role] = true
			if c.enable {
				f.stale[role] = true
			}
		}
	}
	for _, e := range c.outgoing {
		for _, role := range e.Roles {
			if c.enable || c.disable || e.Commands&command == 0 || f.open[role] || strings.HasPrefix(e.Name, resolve.OutsidePrefix) && e.Sealed {
				continue
			}
			if role == schema.Public {
				role = p.db.Target.Names.Users()
			}
			f.stale[role], f.revoked[role] = true, !wanted[role] && (p.cluster.Roles[role] == nil || p.cluster.Roles[role].Kind != schema.BridgeRole)
		}
	}
	return f
}

// exposes reports whether someone would see rows through a stale policy that the old model did not
// give them, or that have been revoked.
func (f staleness) exposes(m holder, granted map[string]bool, revalued bool) bool {
	if !intersects(m.after, f.stale) || intersects(m.after, f.open) {
		return false
	}
	return revalued || intersects(m.after, f.revoked) || m.gainsAny(f.stale) || m.gainsAny(granted)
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
