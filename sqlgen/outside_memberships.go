package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// isHandedOut is true of a profile's membership in an outside role.
func (p *planner) isHandedOut(e resolve.Membership) bool {
	role, member := p.cluster.Roles[e.Role], p.cluster.Groups[e.Member]
	return role != nil && role.Kind == schema.Foreign && member != nil && member.Profile != nil
}

// cutoverOf is the datastore in whose cutover a membership changes. An outside role belongs to none, so
// it changes together with the holders of its profile.
func (p *planner) cutoverOf(e resolve.Membership) *resolve.Datastore {
	if p.isHandedOut(e) {
		return p.datastoreOf(e.Member)
	}
	return p.datastoreOf(e.Role)
}

// needsPrivilegedGrantor is true if the server would refuse a keeper's grant to this member. Supabase
// lets only its privileged role grant to authenticator, and a keeper inherits nothing.
func (p *planner) needsPrivilegedGrantor(e resolve.Membership) bool {
	usesKeepers := p.cluster.Major >= 16 && !p.cluster.Superuser
	return usesKeepers && slices.Contains(p.cluster.ReservedRoles, e.Member)
}

// grantAsWorker has the role's keeper give the worker ADMIN, so that the worker can grant it in its own
// name. If the worker is not privileged either, it reports the statements for someone who is.
func (p *planner) grantAsWorker(e resolve.Membership, keeper string) (ok bool) {
	c := p.cluster
	giveAdmin := func(to string) string {
		return fmt.Sprintf("GRANT %s TO %s WITH ADMIN TRUE, INHERIT FALSE, SET FALSE", sqltext.Ident(e.Role), sqltext.Ident(to))
	}
	if !c.Inherited(c.Worker)[c.PrivilegedRole] {
		admin := p.privilegedLogin()
		p.report(Problem{
			Subject: membershipName(e),
			Message: fmt.Sprintf("the server lets only %s grant to %s, and the worker does not inherit from that role",
				sqltext.Ident(c.PrivilegedRole), sqltext.Ident(e.Member)),
			Fix: fmt.Sprintf("as the worker, SET ROLE %s; %s; then as %s, GRANT %s TO %s WITH INHERIT TRUE, SET TRUE",
				sqltext.Ident(keeper), giveAdmin(admin), sqltext.Ident(admin), sqltext.Ident(e.Role), sqltext.Ident(e.Member)),
		})
		return false
	}
	if membership.CanGrant(c.Cluster, e.Role) {
		return true
	}
	if p.reportIfBlocked(p.roleSubject("admin", e.Role), membershipName(e)) {
		return false
	}
	statement := p.roleStatement("admin", e.Role, keeper, "only the worker itself may grant to "+sqltext.Ident(e.Member), giveAdmin(c.Worker))
	statement.structural = true
	p.packer.add(p.rolesDB, 1, statement)
	return true
}

// privilegedLogin finds the service's administrator.
func (p *planner) privilegedLogin() string {
	for _, name := range collect.SortedKeys(p.cluster.Roles) {
		r := p.cluster.Roles[name]
		isAdministrator := r.Has(schema.Login) && r.Has(schema.CreateRole) && !r.Has(schema.Superuser)
		if isAdministrator && p.cluster.Inherited(name)[p.cluster.PrivilegedRole] {
			return name
		}
	}
	return p.cluster.PrivilegedRole
}
