package sqlgen

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// freeze notes a table whose policies must stay as they are for now, and keeps them working.
func (p *storePlan) freeze(c *tableChange) {
	p.frozen[c.table] = c
	stake := p.stake(c.table)
	for _, e := range c.table.Policies {
		for _, role := range e.Roles {
			p.undroppable[role] = "a policy on " + c.table.String() + " still names it"
			p.keepBridges = p.keepBridges || p.c.Roles[role] != nil && p.c.Roles[role].Kind == schema.BridgeRole
		}
		for _, used := range e.Uses {
			if !isOurs(e) || used.Kind == schema.Table {
				continue
			}
			if p.pinned[used] == nil {
				p.pinned[used] = map[string]bool{}
			}
			for role := range stake {
				if p.c.groups[role] != nil && p.keepsAny(c.table, role) {
					p.pinned[used][role] = true
				}
			}
		}
	}
}

func (p *storePlan) keepsAny(o *schema.Object, role string) bool {
	return slices.ContainsFunc(p.of(o).grants, func(g grant) bool { return g.profile.role == role && g.privileges&rowWise != 0 })
}

// limitFrozen cuts a frozen table's wanted privileges to what its stale policies make safe. Those who
// had the old rows keep them meanwhile, but nobody comes to have them.
func (p *storePlan) limitFrozen(c *tableChange, want *scratchACL) {
	for command := range rowWise.Each {
		f := p.staleness(c, command)
		for i := range want.entries {
			if e := &want.entries[i]; f.waiting[e.role] || len(f.stale) > 0 && !f.open[e.role] {
				keepExisting(c.table, e, command)
			}
		}
		if len(f.stale) == 0 {
			continue
		}
		granted := map[string]bool{}
		for _, e := range want.entries {
			granted[e.role] = e.on("")&command != 0
		}
		for _, m := range p.holders() {
			if !f.exposes(m, granted, p.revalue[m.name]) {
				continue
			}
			for role := range m.after {
				if granted[role] {
					want.of(role).remove(command)
				}
			}
		}
	}
}

// staleness sorts the roles of a frozen table by how they stand for one command.
type staleness struct {
	open    map[string]bool // they should see every row, so no policy can show them too much
	waiting map[string]bool // their policy is not there yet
	stale   map[string]bool // they see rows by a rule that is no longer the model's
	revoked map[string]bool // of those, the ones that should see none
}

func (p *storePlan) staleness(c *tableChange, command schema.Privileges) staleness {
	f := staleness{map[string]bool{}, map[string]bool{}, map[string]bool{}, map[string]bool{}}
	wanted := map[string]bool{}
	for _, w := range c.wanted {
		if w.command == command && !strings.HasPrefix(w.name, outsidePrefix) {
			wanted[w.roles[0]], f.open[w.roles[0]] = true, w.condition == everyRow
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
			if c.enable || c.disable || e.Commands&command == 0 || f.open[role] || strings.HasPrefix(e.Name, outsidePrefix) && e.Sealed {
				continue
			}
			if role == schema.Public {
				role = p.t.names.home()
			}
			f.stale[role], f.revoked[role] = true, !wanted[role] && (p.c.Roles[role] == nil || p.c.Roles[role].Kind != schema.BridgeRole)
		}
	}
	return f
}

// exposes reports whether someone would see rows through a stale policy that the old model did not
// give them, or that have been revoked.
func (f staleness) exposes(m mover, granted map[string]bool, revalued bool) bool {
	if !intersects(m.after, f.stale) || intersects(m.after, f.open) {
		return false
	}
	return revalued || intersects(m.after, f.revoked) || m.gainsAny(f.stale) || m.gainsAny(granted)
}

// keepExisting narrows an entry to what its role already has of one privilege.
func keepExisting(o *schema.Object, e *entry, privilege schema.Privileges) {
	if o.ACL.Of(e.role)&privilege != 0 {
		return
	}
	wanted := *e
	wanted.columns = maps.Clone(e.columns)
	e.remove(privilege)
	for _, c := range o.Columns {
		if c.ACL.Of(e.role)&wanted.on(c.Name)&privilege != 0 {
			e.addColumn(c.Name, privilege)
		}
	}
}
