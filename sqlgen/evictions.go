package sqlgen

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// evictLosers notes the logins whose connections must end. A connection that has run SET ROLE keeps
// that role after REVOKE, so it is ended when its login loses any role that it could switch to.
// On 16+ permsync's own memberships allow no SET ROLE.
func (p *planner) evictLosers(names []string) {
	for _, name := range names {
		r := p.cluster.Roles[name]
		isOrdinaryLogin := r != nil && r.Has(schema.Login) && !r.Has(schema.Superuser)
		if !isOrdinaryLogin || name == p.cluster.Worker {
			continue
		}
		// A disabled user's connections end even while ALTER ROLE NOLOGIN has to wait: a user can hold the lock on their own role for as long as they like.
		if r.Kind == schema.UserRole && !p.accounts[name].Enabled && len(p.cluster.Inherited(name)) > 1 {
			p.evictions = append(p.evictions, name)
		}
		switchable := p.cluster.Reach(name, func(m schema.Membership) bool {
			role := p.cluster.Roles[m.Role]
			return m.Set && role != nil && !slices.Contains([]schema.RoleKind{schema.RoutineRole, schema.GatewayRole, schema.KeeperRole}, role.Kind)
		})
		if len(switchable) == 1 {
			continue
		}
		// Outside roles keep each other, also where they do not inherit.
		after := p.after(name)
		for _, kept := range slices.Collect(maps.Keys(after)) {
			if !p.cluster.IsManaged(kept) {
				maps.Copy(after, p.cluster.Reach(kept, func(m schema.Membership) bool { return !p.cluster.IsManaged(m.Role) }))
			}
		}
		for lost := range switchable {
			role := p.cluster.Roles[lost]
			givesNothing := p.isObsolete(role) || role.Kind == schema.BridgeRole // the cutover strips it
			if !after[lost] && !givesNothing {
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
	logins := wrap(p.evictions, func(name string) string { return "(" + sqltext.Literal(name) + ")" })
	return []Statement{bookkeeping(insertInto+"eviction", evictionReason, " VALUES "+logins+" ON CONFLICT DO NOTHING")}
}

const evictionReason = "an open connection would outlive the login or profile that its user has lost"

func (p *planner) evict() {
	sub, sql := subject{key: subjectKey{"evict", p.rolesDB.Code, ""}}, "CALL permsync.evict()"
	if len(p.evictions) == 0 && !p.rolesDB.Catalog.Stored.Evicting || p.reportIfBlocked(sub, "open connections") {
		return
	}
	if len(p.evictions) > 0 && p.obstacles.has(bookkeepingSubject(p.rolesDB, insertInto+"eviction")) {
		// They could not be queued, and no later plan will know of them.
		sql = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename IN (" + wrap(p.evictions, sqltext.Literal) + ")"
	}
	p.packer.cut()
	p.packer.add(p.rolesDB, 0, Statement{
		SQL: sql, Section: roleSection, Reasons: []string{evictionReason}, Hazards: []Hazard{EndsConnections}, subjects: []subject{sub},
		effect: effect{verb: "end connections in the cluster of", noun: "datastore", preposition: "for"}, roles: p.evictions,
	})
	p.packer.cut()
}
