package sqlgen

import (
	"cmp"
	"slices"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
)

// Review sets what the catalogs allow beside what the model wants. Its result serves the report
// command, and may change with any release.
func (t *Target) Review() *review.Review {
	r := &review.Review{At: t.state.Now, Profiles: []review.Profile{}, Expiring: t.expiring()}
	for _, p := range t.stores[0].profiles {
		r.Profiles = append(r.Profiles, review.Profile{
			Code: p.Code, Description: p.Description, Type: p.Type, Public: p.isPublic(), Anonymous: p.Anonymous,
			Super: p.Super, Inactive: p.isInactive(), Includes: codes(p.includes),
		})
	}
	for _, s := range t.stores {
		d := &review.Datastore{Code: s.Code, Database: s.DatabaseName, Reached: s.isUsable()}
		if d.Reached {
			v := &reviewer{store: s, d: d, graph: newRoleGraph(s.cluster), index: map[string]int{}}
			v.role(schema.Public)
			v.addSubjects()
			v.addObjects()
		}
		r.Datastores = append(r.Datastores, d)
	}
	return r
}

func (p *profile) isInactive() bool { return p.Active != nil && !*p.Active }

func (t *Target) expiring() []review.Assignment {
	const endless = 9999 // the year as which infinity is read
	list := []review.Assignment{}
	for _, u := range t.state.Model.Users {
		for _, a := range u.Assignments {
			if u.Enabled && a.Until != nil && a.Until.After(t.state.Now) && a.Until.UTC().Year() < endless {
				list = append(list, review.Assignment{User: u.Code, Profile: a.Profile, Datastore: a.Datastore, Until: *a.Until})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b review.Assignment) int { return a.Until.Compare(b.Until) })
	return list
}

// reviewer gathers the facts of one datastore.
type reviewer struct {
	*store
	d     *review.Datastore
	graph roleGraph
	index map[string]int // of each role in d.Roles
}

func (v *reviewer) role(name string) int {
	i, known := v.index[name]
	if known {
		return i
	}
	i = len(v.d.Roles)
	v.index[name] = i
	role, actual := review.Role{Name: cmp.Or(name, "PUBLIC")}, v.cluster.Roles[name]
	if g := v.cluster.groups[name]; g != nil && g.profile != nil {
		role.Profile = g.profile.Code
	} else if actual != nil {
		role.Foreign = actual.Kind == schema.Foreign
		role.Helper = !role.Foreign && actual.Kind != schema.UserRole && actual.Kind != schema.ProfileRole
	}
	v.d.Roles = append(v.d.Roles, role)
	for _, m := range v.graph.memberships[name] {
		parent := v.role(m.Role) // which may move d.Roles
		v.d.Roles[i].MemberOf = append(v.d.Roles[i].MemberOf, parent)
	}
	return i
}

func (v *reviewer) roles(names map[string]bool) []int {
	list := make([]int, 0, len(names))
	for _, name := range sortedKeys(names) {
		if names[name] {
			list = append(list, v.role(name))
		}
	}
	return list
}

// roleGraph holds the memberships that give access, by member.
type roleGraph struct {
	cluster     *cluster
	memberships map[string][]schema.Membership
}

func newRoleGraph(c *cluster) roleGraph {
	g := roleGraph{c, make(map[string][]schema.Membership, len(c.Roles))}
	for _, name := range sortedKeys(c.Roles) {
		for _, m := range c.Roles[name].Memberships {
			if m.Inherit || m.Set {
				g.memberships[m.Member] = append(g.memberships[m.Member], m)
			}
		}
	}
	return g
}

func (g roleGraph) follow(found map[string]bool, from string, follows func(schema.Membership) bool) {
	walk(found, from, func(member string) (roles []string) {
		for _, m := range g.memberships[member] {
			if follows(m) {
				roles = append(roles, m.Role)
			}
		}
		return roles
	})
}

// powers lists the roles whose privileges a login can use, at once or after SET ROLE, and the
// attributes of those that it can become.
func (g roleGraph) powers(login string, database *schema.Object) (roles map[string]bool, attributes schema.Attributes) {
	becomes, roles := map[string]bool{}, map[string]bool{}
	g.follow(becomes, login, func(m schema.Membership) bool { return m.Set })
	for name := range becomes {
		g.follow(roles, name, func(m schema.Membership) bool { return m.Inherit })
		if r := g.cluster.Roles[name]; r != nil {
			attributes |= r.Attributes
		}
	}
	if roles[database.Owner] {
		roles["pg_database_owner"] = true
	}
	return roles, attributes
}
