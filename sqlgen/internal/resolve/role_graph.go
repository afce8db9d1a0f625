package resolve

import (
	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// RoleGraph holds the memberships that give access, by member.
type RoleGraph struct {
	cluster     *Cluster
	Memberships map[string][]schema.Membership
}

// NewRoleGraph indexes the cluster's present memberships.
func NewRoleGraph(c *Cluster) RoleGraph {
	g := RoleGraph{c, make(map[string][]schema.Membership, len(c.Roles))}
	for _, name := range collect.SortedKeys(c.Roles) {
		for _, m := range c.Roles[name].Memberships {
			if m.Inherit || m.Set {
				g.Memberships[m.Member] = append(g.Memberships[m.Member], m)
			}
		}
	}
	return g
}

func (g RoleGraph) of(member string) []schema.Membership { return g.Memberships[member] }

// Powers lists the roles whose privileges a login can use, at once or after SET ROLE, and the
// attributes of those that it can become.
func (g RoleGraph) Powers(login string, database *schema.Object) (roles map[string]bool, attributes schema.Attributes) {
	becomes, roles := map[string]bool{}, map[string]bool{}
	membership.Walk(becomes, login, g.of, membership.Switches)
	for name := range becomes {
		membership.Walk(roles, name, g.of, membership.Inherits)
		if r := g.cluster.Roles[name]; r != nil {
			attributes |= r.Attributes
		}
	}
	if roles[database.Owner] {
		roles["pg_database_owner"] = true
	}
	return roles, attributes
}

// Inherited lists the roles whose privileges a role has now, itself included.
func (c *Cluster) Inherited(name string) map[string]bool {
	return c.Reach(name, membership.Inherits)
}

// Reach lists a role and those that it reaches now through the memberships that follow accepts.
func (c *Cluster) Reach(name string, follow func(schema.Membership) bool) map[string]bool {
	return membership.Reach(c.Cluster, name, follow)
}
