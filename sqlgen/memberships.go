package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

// membershipChange is a membership to grant or revoke.
type membershipChange struct {
	edge
	as      string
	grantor string // to be named in GRANTED BY
	cascade bool
}

// membershipChanges holds changes by the datastore in whose switch they happen. Grants under nil come
// after all switches: those of new users and of the gateway.
type membershipChanges struct{ revokes, grants map[*store][]membershipChange }

// wantedEdges lists the wanted memberships that are kept with a role; see schema.Role.
func (p *planner) wantedEdges(name string) []edge {
	if g := p.c.groups[name]; g != nil {
		return g.memberOf
	}
	if extra := p.c.extra[name]; extra != nil {
		return slices.Concat(extra, p.accounts[name].edges)
	}
	return p.accounts[name].edges
}

func (p *planner) diffMemberships() membershipChanges {
	changes := membershipChanges{map[*store][]membershipChange{}, map[*store][]membershipChange{}}
	groupLost := false
	var losers []string
	for _, name := range p.scope {
		wanted := p.wantedEdges(name)
		present := make([]bool, len(wanted))
		revokes := p.diffRole(p.c.Roles[name], wanted, present)
		for _, change := range revokes {
			s := p.storeOf(change.role)
			changes.revokes[s] = append(changes.revokes[s], change)
		}
		if len(revokes) > 0 {
			losers, groupLost = append(losers, name), groupLost || p.c.isManaged(name) && !p.isUser(name)
		}
		for i, e := range wanted {
			if !present[i] {
				p.planGrant(e, changes.grants)
			}
		}
	}
	if groupLost {
		losers = p.scope
	}
	p.evictLosers(losers)
	return changes
}

// diffRole lists the role's memberships to revoke, and marks the wanted ones that are in place.
func (p *planner) diffRole(r *schema.Role, wanted []edge, present []bool) (revokes []membershipChange) {
	if r == nil {
		return nil
	}
	var dormant []schema.Membership
	for _, m := range r.Memberships {
		i := slices.IndexFunc(wanted, func(e edge) bool { return e.role == m.Role && e.member == m.Member })
		switch {
		case i >= 0 && p.satisfies(m, wanted[i]):
			present[i] = true
		case p.tolerates(m):
		case p.isDormant(p.c.Roles[m.Role]) || p.isDormant(r) && !p.isObsolete(p.c.Roles[m.Role]):
			dormant = append(dormant, m)
		default:
			if change, ok := p.revocation(m); ok {
				revokes = append(revokes, change)
			}
		}
	}
	// Whoever loses a profile may no longer pass a guard that cannot be looked at.
	for _, m := range dormant {
		if len(revokes) > 0 && p.c.Roles[m.Role].Kind == schema.ColumnRole {
			if change, ok := p.revocation(m); ok {
				revokes = append(revokes, change)
			}
		}
	}
	return revokes
}

func (p *planner) satisfies(m schema.Membership, e edge) bool {
	return !m.Admin && (p.c.Major < 16 || m.Inherit != e.noInherit && m.Set == e.set)
}

// tolerates is true of memberships that are not permsync's to decide: those between foreign roles, and
// those by which roles are administered.
func (p *planner) tolerates(m schema.Membership) bool {
	role, member := p.c.Roles[m.Role], p.c.Roles[m.Member]
	switch {
	case role == nil || member == nil:
		return true
	case role.Kind == schema.Foreign:
		return member.Kind == schema.Foreign
	case member.Kind == schema.Foreign && (role.Kind == schema.KeeperRole || m.Member == p.c.Worker && role.Kind != schema.RoutineRole):
		return true
	case member.Kind == schema.Foreign && role.Kind == schema.RoutineRole && p.isObsolete(role):
		return true // the worker needs it to give the function back, and it goes with the role
	}
	return m.Admin && !m.Inherit && !m.Set && (member.Kind == schema.KeeperRole || member.Kind == schema.Foreign && member.Has(schema.CreateRole))
}

// revocation finds who can revoke a membership. On 16+ that is only whoever granted it.
func (p *planner) revocation(m schema.Membership) (change membershipChange, ok bool) {
	change = membershipChange{edge: edge{role: m.Role, member: m.Member}, cascade: m.Admin && p.c.Major >= 16}
	if p.isBlocked(p.membershipSubject("revoke", change.edge), membershipName(change.edge)) {
		return change, false
	}
	switch {
	case p.c.Major < 16:
	case p.c.Superuser:
		change.grantor = m.Grantor
	case p.keepers.usable[m.Grantor]:
		change.as = m.Grantor
	case m.Grantor == p.c.Worker:
	case p.c.inherited(p.c.Worker)[m.Grantor]:
		change.grantor = m.Grantor
	default:
		problem := Problem{
			Subject: membershipName(change.edge),
			Message: fmt.Sprintf("the model does not give this membership as it is, but %s granted it and the worker cannot revoke it", ident(m.Grantor)),
			Fix:     fmt.Sprintf("as a superuser, REVOKE %s FROM %s GRANTED BY %s", ident(m.Role), ident(m.Member), ident(m.Grantor)),
		}
		if p.isUser(m.Member) {
			problem.User = m.Member
		}
		p.report(problem)
		return change, false
	}
	return change, true
}

func (p *planner) planGrant(e edge, grants map[*store][]membershipChange) {
	g := p.c.groups[e.role]
	if !p.exists(e.role) || !p.exists(e.member) || g != nil && g.store != nil && !g.store.isUsable() ||
		len(p.obstacles.failed) > 0 && (p.isBlocked(p.membershipSubject("grant", e), membershipName(e)) || p.joinsBusyRole(e)) {
		return
	}
	change, ok := p.granting(e)
	if !ok {
		return
	}
	var s *store
	if g != nil && (!p.created[e.member] || p.c.groups[e.member] != nil) {
		s = p.storeOf(e.role)
	}
	grants[s] = append(grants[s], change)
}

// granting names the role's keeper as the grantor, so that any later worker can revoke the membership.
func (p *planner) granting(e edge) (change membershipChange, ok bool) {
	change.edge = e
	change.as, ok = p.administer(e.role)
	if p.c.Major >= 16 && p.c.Superuser {
		change.grantor = p.keeperOf(e.role)
	}
	return change, ok
}

func (p *planner) joinsBusyRole(e edge) bool {
	for role := range p.after(e.role) {
		if p.busyRoles[role] {
			p.report(Problem{
				Subject: membershipName(e), Delayed: true, Fix: "end the transaction that holds the lock, or wait for it",
				Message: fmt.Sprintf("the change is delayed: %s still has a privilege that a lock keeps from being revoked", ident(role)),
			})
			return true
		}
	}
	return false
}

// storeOf is the datastore in which a role has its privileges.
func (p *planner) storeOf(role string) *store {
	if g := p.c.groups[role]; g != nil && g.store != nil && g.store.isUsable() {
		return g.store
	}
	if r := p.c.Roles[role]; r != nil && r.Kind != schema.HomeRole && r.Of != "" {
		for _, s := range p.c.stores {
			if s.Code == r.Of && s.isUsable() {
				return s
			}
		}
	}
	return p.home
}

func (p *planner) membershipSubject(verb string, e edge) subject {
	home := e.member
	if e.noInherit && p.c.groups[e.role] == nil || verb == "revoke" && p.c.Roles[e.role] != nil && p.c.Roles[e.role].Kind == schema.UserRole {
		home = e.role
	}
	return subject{key: subjectKey{verb + " " + e.role, p.home.Code, e.member}, home: home}
}

func membershipName(e edge) string {
	return "membership of " + ident(e.member) + " in " + ident(e.role)
}
