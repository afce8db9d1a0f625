package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Cluster is the wanted state of one server's roles, users aside.
type Cluster struct {
	*schema.Cluster
	Target     *Target
	Datastores []*Datastore
	Groups     map[string]*Group
	Order      []*Group
	// Extra holds the memberships of foreign roles other than external users, by member.
	Extra map[string][]Membership
}

// Group is a role of permsync's that is not a user.
type Group struct {
	Name string
	schema.Marker
	Datastore *Datastore // nil if it serves the whole cluster
	Profile   *Profile   // for a profile's role
	Reason    string
	MemberOf  []Membership
}

// Membership is a wanted membership. Unless it says otherwise, the member inherits and cannot SET ROLE.
type Membership struct {
	Role, Member   string
	NoInherit, Set bool
	Reason         string // empty for a user's own, which the role explains
}

func newCluster(t *Target, actual *schema.Cluster) *Cluster {
	return &Cluster{Cluster: actual, Target: t, Groups: map[string]*Group{}, Extra: map[string][]Membership{}}
}

// CheckRolesAreOurs refuses a cluster whose roles belong to another database, such as the original of a
// restored copy. Ours lists this installation's databases in the cluster.
func CheckRolesAreOurs(c *schema.Cluster, prefix string, ours []string) error {
	switch home := c.Roles[rolename.New(prefix).Users()]; {
	case home == nil:
	case home.Kind != schema.HomeRole:
		return fmt.Errorf("role %s exists and is not this installation's: choose another prefix with `permsync migrate --prefix`", sqltext.Ident(home.Name))
	case !slices.Contains(ours, home.Of) && slices.Contains(c.Databases, home.Of):
		return fmt.Errorf("the roles with prefix %s belong to database %q of this cluster, so nothing was changed: "+
			"give this database roles of its own with `permsync migrate --prefix`, or drop or rename that one", prefix, home.Of)
	}
	return nil
}

// add wants a role, unless its name is taken.
func (c *Cluster) add(g *Group) bool {
	if r := c.Roles[g.Name]; r != nil && r.Kind != g.Kind {
		p := problem.Problem{
			Subject: g.Reason, Fix: "rename or drop that role, or choose another code",
			Message: fmt.Sprintf("role %s already exists and permsync did not create it, so the row grants nothing", sqltext.Ident(g.Name)),
		}
		if g.Profile != nil {
			p.Table, p.Datastore = "usuarioperfil", g.Datastore.Code
		}
		c.Target.report(p)
		return false
	}
	c.Groups[g.Name], c.Order = g, append(c.Order, g)
	return true
}

// join makes one wanted group a member of another.
func (c *Cluster) join(member, role, reason string) {
	if g := c.Groups[member]; g != nil && c.Groups[role] != nil {
		g.MemberOf = append(g.MemberOf, Membership{Role: role, Member: member, Reason: reason})
	}
}

// IsManaged is true of a role that exists and that permsync created.
func (c *Cluster) IsManaged(name string) bool {
	r := c.Roles[name]
	return r != nil && r.Kind != schema.Foreign
}

func (c *Cluster) isMain() bool { return c == c.Target.Clusters[0] }
