package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// membershipChange is a membership to grant or revoke.
type membershipChange struct {
	resolve.Membership
	as      string
	grantor string // to be named in GRANTED BY
	cascade bool
}

// membershipChanges holds changes by the datastore in whose cutover they happen. Grants under nil come
// after all cutovers: those of new users and of the gateway.
type membershipChanges struct {
	revokes, grants map[*resolve.Datastore][]membershipChange
}

// wantedEdges lists the wanted memberships that are kept with a role; see schema.Role.
func (p *planner) wantedEdges(name string) []resolve.Membership {
	if g := p.cluster.Groups[name]; g != nil {
		return g.MemberOf
	}
	if extra := p.cluster.Extra[name]; extra != nil {
		return slices.Concat(extra, p.accounts[name].Edges)
	}
	return p.accounts[name].Edges
}

func (p *planner) diffMemberships() membershipChanges {
	changes := membershipChanges{map[*resolve.Datastore][]membershipChange{}, map[*resolve.Datastore][]membershipChange{}}
	groupLost := false
	var losers []string
	for _, name := range p.scope {
		wanted := p.wantedEdges(name)
		present := make([]bool, len(wanted))
		revokes := p.diffRole(p.cluster.Roles[name], wanted, present)
		for _, change := range revokes {
			s := p.cutoverOf(change.Membership)
			changes.revokes[s] = append(changes.revokes[s], change)
		}
		if len(revokes) > 0 {
			losers, groupLost = append(losers, name), groupLost || p.cluster.IsManaged(name) && !p.isUser(name)
		}
		for i, e := range wanted {
			if joinsEarly := p.isAllProfiles(e.Role) && !p.isInPlace(e); !present[i] && !joinsEarly {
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
func (p *planner) diffRole(r *schema.Role, wanted []resolve.Membership, present []bool) (revokes []membershipChange) {
	if r == nil {
		return nil
	}
	var dormant []schema.Membership
	for _, m := range r.Memberships {
		i := slices.IndexFunc(wanted, func(e resolve.Membership) bool { return e.Role == m.Role && e.Member == m.Member })
		switch {
		case i >= 0 && p.satisfies(m, wanted[i]):
			present[i] = true
		case p.tolerates(m):
		case p.isDormant(p.cluster.Roles[m.Role]) || p.isDormant(r) && !p.isObsolete(p.cluster.Roles[m.Role]):
			dormant = append(dormant, m)
		default:
			if change, ok := p.revocation(m); ok {
				revokes = append(revokes, change)
			}
		}
	}
	// The datastore did not answer, so there is no telling which guards the member still passes. One who
	// loses any role therefore loses the roles of its guards too.
	for _, m := range dormant {
		if len(revokes) > 0 && p.cluster.Roles[m.Role].Kind == schema.ColumnRole {
			if change, ok := p.revocation(m); ok {
				revokes = append(revokes, change)
			}
		}
	}
	return revokes
}

// isAllProfiles is true of the role whose members joinAllProfiles plans.
func (p *planner) isAllProfiles(role string) bool {
	g := p.cluster.Groups[role]
	return g != nil && g.Datastore != nil && g.Datastore.AllProfiles == role
}

// isInPlace is true if a role other than a user has a membership, even one with the wrong options.
func (p *planner) isInPlace(e resolve.Membership) bool {
	r := p.cluster.Roles[e.Member]
	return r != nil && slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Role == e.Role })
}

func (p *planner) satisfies(m schema.Membership, e resolve.Membership) bool {
	sameOptions := m.Inherit != e.NoInherit && m.Set == e.Set
	return !m.Admin && (sameOptions || p.cluster.Major < 16)
}

// tolerates is true of memberships that are not permsync's to decide: those between outside roles, and
// those by which roles are administered.
func (p *planner) tolerates(m schema.Membership) bool {
	role, member := p.cluster.Roles[m.Role], p.cluster.Roles[m.Member]
	switch {
	case role == nil || member == nil:
		return true
	case role.Kind == schema.Foreign:
		return member.Kind == schema.Foreign
	case member.Kind == schema.Foreign && role.Kind == schema.RoutineRole && p.isObsolete(role):
		return true // the worker needs it to give the function back, and it goes with the role
	}
	return membership.Administers(p.cluster.Cluster, m)
}

func (p *planner) planGrant(e resolve.Membership, grants map[*resolve.Datastore][]membershipChange) {
	g := p.cluster.Groups[e.Role]
	datastoreIsDown := g != nil && g.Datastore != nil && !g.Datastore.IsUsable()
	if datastoreIsDown || !p.exists(e.Role) || !p.exists(e.Member) {
		return
	}
	if len(p.obstacles.failed) > 0 && (p.reportIfBlocked(p.membershipSubject("grant", e), membershipName(e)) || p.reportIfJoinsBusyRole(e)) {
		return
	}
	change, ok := p.granting(e)
	if !ok {
		return
	}
	var db *resolve.Datastore
	isNewUser := p.created[e.Member] && p.cluster.Groups[e.Member] == nil
	if g != nil && !isNewUser || p.isHandedOut(e) {
		db = p.cutoverOf(e)
	}
	grants[db] = append(grants[db], change)
}

func (p *planner) reportIfJoinsBusyRole(e resolve.Membership) bool {
	for role := range p.after(e.Role) {
		if p.busyRoles[role] {
			p.report(Problem{
				Subject: membershipName(e), Delayed: true, Fix: waitForLock,
				Message: fmt.Sprintf("the change is delayed: %s still has a privilege that a lock keeps from being revoked", sqltext.Ident(role)),
			})
			return true
		}
	}
	return false
}

// datastoreOf is the datastore in which a role has its privileges.
func (p *planner) datastoreOf(role string) *resolve.Datastore {
	if g := p.cluster.Groups[role]; g != nil && g.Datastore != nil && g.Datastore.IsUsable() {
		return g.Datastore
	}
	if r := p.cluster.Roles[role]; r != nil && r.Kind != schema.HomeRole && r.Of != "" {
		for _, db := range p.cluster.Datastores {
			if db.Code == r.Of && db.IsUsable() {
				return db
			}
		}
	}
	return p.rolesDB
}

func (p *planner) membershipSubject(verb string, e resolve.Membership) subject {
	// A membership in a user's role, such as the gateway's, is stored with that user; see schema.Role.
	storedWith, role := e.Member, p.cluster.Roles[e.Role]
	forGateway := e.NoInherit && p.cluster.Groups[e.Role] == nil
	leavesUser := verb == "revoke" && role != nil && role.Kind == schema.UserRole
	if forGateway || leavesUser {
		storedWith = e.Role
	}
	return subject{key: subjectKey{verb + " " + e.Role, p.rolesDB.Code, e.Member}, role: storedWith}
}

func membershipName(e resolve.Membership) string {
	return "membership of " + sqltext.Ident(e.Member) + " in " + sqltext.Ident(e.Role)
}
