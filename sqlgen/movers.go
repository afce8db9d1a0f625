package sqlgen

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// mover is someone who can run queries, with the roles that it has before and after the switch.
type mover struct {
	name          string
	before, after map[string]bool
	isRoutine     bool // the owner of a promoted function
}

// after lists the roles whose privileges a role will have, itself included.
func (p *planner) after(name string) map[string]bool {
	found := map[string]bool{}
	walk(found, name, func(member string) (roles []string) {
		for _, e := range p.wantedEdges(member) {
			if e.member == member && !e.noInherit {
				roles = append(roles, e.role)
			}
		}
		if r := p.c.Roles[member]; r != nil {
			for _, m := range r.Memberships {
				if m.Member == member && m.Inherit && (p.tolerates(m) || p.isDormant(p.c.Roles[m.Role])) {
					roles = append(roles, m.Role)
				}
			}
		}
		return roles
	})
	return found
}

// holders lists all who can run queries. It is costly, and needed only when policies change.
func (p *planner) holders() []mover {
	if p.movers != nil {
		return p.movers
	}
	p.movers = []mover{}
	for _, name := range p.scope {
		kind := schema.Foreign
		if g := p.c.groups[name]; g != nil {
			kind = g.Kind
		} else if r := p.c.Roles[name]; r != nil {
			kind = r.Kind
		}
		if name != p.c.Worker && slices.Contains([]schema.RoleKind{schema.Foreign, schema.UserRole, schema.AnonymousRole, schema.RoutineRole}, kind) {
			p.movers = append(p.movers, mover{name, p.c.inherited(name), p.after(name), kind == schema.RoutineRole})
		}
	}
	return p.movers
}

// movesAmong reports whether it gains or loses any of some roles.
func (m mover) movesAmong(roles map[string]bool) bool {
	return m.gainsAny(roles) || mover{before: m.after, after: m.before}.gainsAny(roles)
}

func (m mover) gainsAny(roles map[string]bool) bool {
	for role := range m.after {
		if roles[role] && !m.before[role] {
			return true
		}
	}
	return false
}

func intersects(a, b map[string]bool) bool {
	for key := range a {
		if b[key] {
			return true
		}
	}
	return false
}

// evictLosers notes the logins that lose a role to which they could have switched: a connection
// keeps such a role after REVOKE. On 16+ permsync's own memberships allow no switch.
func (p *planner) evictLosers(names []string) {
	for _, name := range names {
		r := p.c.Roles[name]
		if r == nil || !r.Has(schema.Login) || r.Has(schema.Superuser) || name == p.c.Worker {
			continue
		}
		// Also if NOLOGIN has to wait: a user can hold the lock on their own role for as long as they like.
		if r.Kind == schema.UserRole && !p.accounts[name].enabled && len(p.c.inherited(name)) > 1 {
			p.evictions = append(p.evictions, name)
		}
		switchable := p.c.reach(name, func(m schema.Membership) bool {
			role := p.c.Roles[m.Role]
			return m.Set && role != nil && role.Kind != schema.RoutineRole && role.Kind != schema.GatewayRole && role.Kind != schema.KeeperRole
		})
		if len(switchable) == 1 {
			continue
		}
		after := p.after(name)
		for lost := range switchable {
			// An obsolete role is stripped along with the switch, and foreign roles keep each other.
			if role := p.c.Roles[lost]; !after[lost] && !p.isObsolete(role) && role.Kind != schema.BridgeRole && (role.Kind != schema.Foreign || r.Kind != schema.Foreign) {
				p.evictions = append(p.evictions, name)
				break
			}
		}
	}
	slices.Sort(p.evictions)
	p.evictions = slices.Compact(p.evictions)
}

// queueEvictions commits with the revocations, so that a crash after them cannot forget the connections.
func (p *planner) queueEvictions() []Statement {
	if len(p.evictions) == 0 {
		return nil
	}
	return []Statement{{
		SQL: "INSERT INTO permsync.eviction VALUES " + wrap(p.evictions, func(name string) string { return "(" + sqltext.Literal(name) + ")" }) +
			" ON CONFLICT DO NOTHING",
		Section: storedSection, Reasons: []string{evictionReason},
	}}
}

const evictionReason = "an open connection would outlive the login or profile that its user has lost"

func (p *planner) evict() {
	sub := subject{key: subjectKey{"evict", p.home.Code, ""}}
	if (len(p.evictions) > 0 || p.home.Catalog.Stored.Evicting) && !p.isBlocked(sub, "open connections") {
		p.packer.cut()
		p.packer.add(p.home, 0, Statement{
			SQL: "CALL permsync.evict()", Section: roleSection, Reasons: []string{evictionReason}, Hazards: []Hazard{EndsConnections}, subjects: []subject{sub},
		})
		p.packer.cut()
	}
}

// sortedKeys lists a set in order.
func sortedKeys[V any](set map[string]V) []string { return slices.Sorted(maps.Keys(set)) }
