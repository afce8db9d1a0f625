package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

// cluster is the wanted state of one server's roles, users aside.
type cluster struct {
	*schema.Cluster
	t      *Target
	stores []*store
	groups map[string]*group
	order  []*group
	// extra holds the memberships of foreign roles other than external users, by member.
	extra map[string][]edge
}

// group is a role of permsync's that is not a user.
type group struct {
	name string
	schema.Marker
	store    *store   // nil if it serves the whole cluster
	profile  *profile // for a profile's role
	reason   string
	memberOf []edge
}

// edge is a wanted membership. Unless it says otherwise, the member inherits and cannot SET ROLE.
type edge struct {
	role, member   string
	noInherit, set bool
	reason         string // empty for a user's own, which the role explains
}

func newCluster(t *Target, actual *schema.Cluster) *cluster {
	return &cluster{Cluster: actual, t: t, groups: map[string]*group{}, extra: map[string][]edge{}}
}

// CheckHome refuses a cluster whose roles belong to another database, such as the original of a
// restored copy. Ours lists this installation's databases in the cluster.
func CheckHome(c *schema.Cluster, prefix string, ours []string) error {
	switch home := c.Roles[newNaming(prefix).home()]; {
	case home == nil:
	case home.Kind != schema.HomeRole:
		return fmt.Errorf("role %s exists and is not this installation's: choose another prefix with `permsync migrate --prefix`", ident(home.Name))
	case !slices.Contains(ours, home.Of) && slices.Contains(c.Databases, home.Of):
		return fmt.Errorf("the roles with prefix %s belong to database %q of this cluster, so nothing was changed: "+
			"give this database roles of its own with `permsync migrate --prefix`, or drop or rename that one", prefix, home.Of)
	}
	return nil
}

// add wants a role, unless its name is taken.
func (c *cluster) add(g *group) bool {
	if r := c.Roles[g.name]; r != nil && r.Kind != g.Kind {
		p := Problem{
			Subject: g.reason, Fix: "rename or drop that role, or choose another code",
			Message: fmt.Sprintf("role %s already exists and permsync did not create it, so the row grants nothing", ident(g.name)),
		}
		if g.profile != nil {
			p.Table, p.Datastore = "usuarioperfil", g.store.Code
		}
		c.t.report(p)
		return false
	}
	c.groups[g.name], c.order = g, append(c.order, g)
	return true
}

// join makes one wanted group a member of another.
func (c *cluster) join(member, role, reason string) {
	if g := c.groups[member]; g != nil && c.groups[role] != nil {
		g.memberOf = append(g.memberOf, edge{role: role, member: member, reason: reason})
	}
}

func (c *cluster) isManaged(name string) bool {
	r := c.Roles[name]
	return r != nil && r.Kind != schema.Foreign
}

func (c *cluster) isMain() bool { return c == c.t.clusters[0] }

// inherited lists the roles whose privileges a role has now, itself included.
func (c *cluster) inherited(name string) map[string]bool {
	return c.reach(name, func(m schema.Membership) bool { return m.Inherit })
}

func (c *cluster) reach(name string, follow func(schema.Membership) bool) map[string]bool {
	found := map[string]bool{}
	walk(found, name, func(member string) (roles []string) {
		if r := c.Roles[member]; r != nil {
			for _, m := range r.Memberships {
				if m.Member == member && follow(m) {
					roles = append(roles, m.Role)
				}
			}
		}
		return roles
	})
	return found
}

func (c *cluster) resolveCommonRoles() {
	if !slices.ContainsFunc(c.stores, (*store).isLive) {
		return
	}
	names, database := c.t.names, c.stores[slices.IndexFunc(c.stores, (*store).isUsable)].DatabaseName
	c.add(&group{name: names.home(), Marker: schema.Marker{Kind: schema.HomeRole, Of: database}, reason: "the role that every user holds"})
	c.add(&group{name: names.anonymous(), Marker: schema.Marker{Kind: schema.AnonymousRole}, reason: "the role for visitors"})
	for _, login := range c.t.state.Model.Settings.Gateways() {
		c.addGateway(login)
	}
}

func (c *cluster) addGateway(login string) {
	names, r, reason := c.t.names, c.Roles[login], row("setting", "gateway")
	var why string
	switch {
	case r == nil && !c.isMain():
		return
	case r == nil:
		why = "does not exist"
	case r.Kind != schema.Foreign || c.t.state.Model.User(login) != nil || login == c.Worker || r.Has(schema.Superuser) || !r.Has(schema.Login):
		why = "is a user, a superuser, the worker or no login"
	}
	if why != "" {
		c.t.report(Problem{
			Subject: reason, Message: fmt.Sprintf("role %s %s, so it is no gateway", ident(login), why),
			Fix: "name a login role that serves only as the pool's",
		})
		return
	}
	if c.groups[names.gateway()] == nil {
		g := &group{name: names.gateway(), Marker: schema.Marker{Kind: schema.GatewayRole}, reason: reason}
		g.memberOf = []edge{{role: names.anonymous(), member: g.name, noInherit: true, set: true, reason: reason}}
		if !c.add(g) {
			return
		}
	}
	c.extra[login] = append(c.extra[login], edge{role: names.gateway(), member: login, set: true, reason: reason})
}

// resolveGroups wires a datastore's roles together.
func (s *store) resolveGroups() {
	c, names := s.cluster, s.t.names
	s.everyone = names.helper("everyone", s.Code)
	c.add(&group{name: s.everyone, Marker: schema.Marker{Kind: schema.EveryoneRole, Of: s.Code}, store: s, reason: "the role that holds the public profiles"})
	c.join(s.everyone, names.home(), "every user holds it")
	for _, p := range s.profiles {
		for _, q := range p.includes {
			c.join(p.role, q.role, row("usuarioperfil_incluye", p.Code, q.Code))
		}
	}
	for _, p := range s.public {
		c.join(s.everyone, p.role, p.row()+", which every user holds")
	}
	s.giveProfiles(names.anonymous(), s.anonymous, "usuarioperfil: visitors hold the anonymous profiles")
	for _, p := range s.promotions {
		s.giveProfiles(p.role, p.profiles, p.reasons[0])
		// So that the owner can still replace the function.
		c.extra[p.before.Owner] = append(c.extra[p.before.Owner], edge{role: p.role, member: p.before.Owner, set: true, reason: p.reasons[0]})
	}
	if s.Catalog != nil {
		s.resolveConnect()
	}
}

func (s *store) giveProfiles(member string, profiles []*profile, reason string) {
	for i, p := range profiles {
		if !slices.Contains(profiles[:i], p) {
			s.cluster.join(member, p.role, reason)
		}
	}
	for _, role := range s.guardRoles(profiles) {
		s.cluster.join(member, role, s.cluster.groups[role].reason)
	}
}

// resolveConnect gives CONNECT to a few common roles: an ACL holds only about 2,400.
func (s *store) resolveConnect() {
	database, names := s.lookup.database, s.t.names
	if !database.Reachable && database.ACL.Of(schema.Public)&schema.Connect != 0 {
		return
	}
	users := s.everyone
	if s.Code == schema.Main {
		users = names.home()
	}
	for _, role := range []string{users, names.gateway()} {
		if s.cluster.groups[role] != nil {
			s.of(database).connects = append(s.of(database).connects, role)
		}
	}
}
