package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// holder is someone who can run queries, with the roles that it has before and after the cutover.
type holder struct {
	name          string
	before, after map[string]bool
	isRoutine     bool // the owner of a promoted function
}

// after lists the roles whose privileges a role will have, itself included.
func (p *planner) after(name string) map[string]bool {
	found := map[string]bool{}
	collect.Walk(found, name, func(member string) (roles []string) {
		for _, e := range p.wantedEdges(member) {
			if e.Member == member && !e.NoInherit {
				roles = append(roles, e.Role)
			}
		}
		if r := p.cluster.Roles[member]; r != nil {
			for _, m := range r.Memberships {
				if m.Member == member && m.Inherit && (p.tolerates(m) || p.isDormant(p.cluster.Roles[m.Role])) {
					roles = append(roles, m.Role)
				}
			}
		}
		return roles
	})
	return found
}

// holders lists all who can run queries. It is costly, and needed only when policies change.
func (p *planner) holders() []holder {
	if p.knownHolders != nil {
		return p.knownHolders
	}
	p.knownHolders = []holder{}
	for _, name := range p.scope {
		kind := schema.Foreign
		if g := p.cluster.Groups[name]; g != nil {
			kind = g.Kind
		} else if r := p.cluster.Roles[name]; r != nil {
			kind = r.Kind
		}
		if name != p.cluster.Worker && slices.Contains([]schema.RoleKind{schema.Foreign, schema.UserRole, schema.AnonymousRole, schema.RoutineRole}, kind) {
			p.knownHolders = append(p.knownHolders, holder{name, p.cluster.Inherited(name), p.after(name), kind == schema.RoutineRole})
		}
	}
	return p.knownHolders
}

// movesAmong reports whether it gains or loses any of some roles.
func (m holder) movesAmong(roles map[string]bool) bool {
	return m.gainsAny(roles) || holder{before: m.after, after: m.before}.gainsAny(roles)
}

// movesBesides reports whether it gains or loses any role but one.
func (m holder) movesBesides(role string) bool {
	lacks := func(a, b map[string]bool) bool {
		for held := range a {
			if held != role && !b[held] {
				return true
			}
		}
		return false
	}
	return lacks(m.before, m.after) || lacks(m.after, m.before)
}

func (m holder) gainsAny(roles map[string]bool) bool {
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
