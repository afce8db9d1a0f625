package sqlgen

import (
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// revocation finds who can revoke a membership. On 16+ that is only whoever granted it.
func (p *planner) revocation(m schema.Membership) (change membershipChange, ok bool) {
	change = membershipChange{Membership: resolve.Membership{Role: m.Role, Member: m.Member}, cascade: m.Admin && p.cluster.Major >= 16}
	if p.reportIfBlocked(p.membershipSubject("revoke", change.Membership), membershipName(change.Membership)) {
		return change, false
	}
	switch {
	case p.cluster.Major < 16:
	case p.cluster.Superuser:
		change.grantor = m.Grantor
	case p.keepers.usable[m.Grantor]:
		change.as = m.Grantor
	case m.Grantor == p.cluster.Worker:
	case p.cluster.Inherited(p.cluster.Worker)[m.Grantor]:
		change.grantor = m.Grantor
	default:
		found := Problem{
			Subject: membershipName(change.Membership),
			Message: fmt.Sprintf("the model does not give this membership as it is, but %s granted it and the worker cannot revoke it", sqltext.Ident(m.Grantor)),
			Fix:     fmt.Sprintf("as a superuser or as the grantor, REVOKE %s FROM %s GRANTED BY %s", sqltext.Ident(m.Role), sqltext.Ident(m.Member), sqltext.Ident(m.Grantor)),
		}
		if m.Admin { // the member may have passed the role on
			found.Fix += " CASCADE"
		}
		if p.isUser(m.Member) {
			found.User = m.Member
		}
		p.report(found)
		return change, false
	}
	return change, true
}

// granting names the role's keeper as the grantor, so that any later worker can revoke the membership.
func (p *planner) granting(e resolve.Membership) (change membershipChange, ok bool) {
	change.Membership = e
	change.as, ok = p.administer(e.Role)
	if ok && change.as != "" && p.needsPrivilegedGrantor(e) {
		change.as, ok = "", p.grantAsWorker(e, change.as)
	}
	if p.cluster.Major >= 16 && p.cluster.Superuser {
		change.grantor = p.keeperOf(e.Role)
	}
	return change, ok
}
