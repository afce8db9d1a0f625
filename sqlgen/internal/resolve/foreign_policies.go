package resolve

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// checkForeignPolicies closes what a filter cannot protect. PostgreSQL ORs permissive policies, so if
// someone else's policy applies to a managed user, it shows that user rows which the filter hides.
func (db *Datastore) checkForeignPolicies(o *schema.Object) {
	a := db.AccessTo(o)
	for _, p := range o.Policies {
		if IsOurPolicy(p) || !p.Permissive || !slices.ContainsFunc(p.Roles, db.Cluster.ReachesUsers) {
			continue
		}
		err := problem.Errorf("drop that policy, make it RESTRICTIVE or aim it at outside roles only",
			"the foreign policy %s on %s would let users round the filter", sqltext.Ident(p.Name), o)
		for _, r := range a.Protection.FixedFilters {
			if cancelled := r.Privileges & p.Commands; cancelled != 0 {
				db.withdraw(r.Rule, o, cancelled, err)
			}
		}
		for i := range a.Grants {
			db.refuse(o, &a.Grants[i], p.Commands&a.Grants[i].Filtered(), err)
		}
	}
}

// ReachesUsers reports whether what a role has can reach a user of the model.
func (c *Cluster) ReachesUsers(role string) bool {
	if role == schema.Public || c.IsManaged(role) {
		return true
	}
	return slices.ContainsFunc(c.Target.Model.Users, func(u schema.User) bool { return u.External && c.Inherited(u.Code)[role] })
}
