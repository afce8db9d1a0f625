package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func isOurs(p schema.Policy) bool { return p.Marked || strings.HasPrefix(p.Name, policyPrefix) }

// checkForeignPolicies closes what a filter cannot protect: permissive policies are ORed, so someone
// else's that reaches a managed user shows rows that the filter hides.
func (s *store) checkForeignPolicies(o *schema.Object) {
	a := s.of(o)
	for _, p := range o.Policies {
		if isOurs(p) || !p.Permissive || !slices.ContainsFunc(p.Roles, s.cluster.reachesUsers) {
			continue
		}
		err := faultf("drop that policy, make it RESTRICTIVE or aim it at outside roles only",
			"the foreign policy %s on %s would let users round the filter", sqltext.Ident(p.Name), o)
		for _, r := range a.protection.restrictions {
			if cancelled := r.privileges & p.Commands; cancelled != 0 {
				s.withdraw(r.rule, o, cancelled, err)
			}
		}
		for i := range a.grants {
			if g := &a.grants[i]; g.filter() != nil {
				s.refuse(o, g, p.Commands, err)
			}
		}
	}
}

// reachesUsers reports whether what a role has can reach a user of the model.
func (c *cluster) reachesUsers(role string) bool {
	if role == schema.Public || c.isManaged(role) {
		return true
	}
	return slices.ContainsFunc(c.t.state.Model.Users, func(u schema.User) bool { return u.External && c.inherited(u.Code)[role] })
}
