package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/schema"
)

// holder is someone who can run queries, with the roles that it has before and after the cutover.
type holder struct {
	name          string
	before, after map[string]bool
	isRoutine     bool // the owner of a promoted function
}

// after lists the roles whose privileges a role will have once the plan has run, itself included.
func (p *planner) after(name string) map[string]bool {
	found := map[string]bool{}
	membership.Walk(found, name, p.membershipsAfter, membership.Inherits)
	return found
}

func (p *planner) membershipsAfter(member string) (all []schema.Membership) {
	for _, e := range p.wantedEdges(member) {
		all = append(all, schema.Membership{Role: e.Role, Member: e.Member, Inherit: !e.NoInherit})
	}
	if r := p.cluster.Roles[member]; r != nil {
		for _, m := range r.Memberships {
			if p.tolerates(m) || p.isDormant(p.cluster.Roles[m.Role]) {
				all = append(all, m)
			}
		}
	}
	return all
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
