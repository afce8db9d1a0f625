// Package matrix gathers the facts of the access report: what the catalogs allow, beside what the model wants.
package matrix

import (
	"cmp"
	"slices"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Build sets what the catalogs allow beside what the model wants. Its result serves the report
// command, and may change with any release.
func Build(t *resolve.Target) *review.Review {
	r := &review.Review{At: t.Now(), Profiles: []review.Profile{}, Expiring: expiring(t)}
	for _, p := range t.Datastores[0].Profiles {
		r.Profiles = append(r.Profiles, review.Profile{
			Code: p.Code, Description: p.Description, Type: p.Type, Public: p.IsPublic(), Anonymous: p.Anonymous,
			Super: p.Super, Inactive: p.IsInactive(), Includes: resolve.Codes(p.Includes),
		})
	}
	for _, s := range t.Datastores {
		d := &review.Datastore{Code: s.Code, Database: s.DatabaseName, Reached: s.IsUsable()}
		if d.Reached {
			v := &reviewer{db: s, d: d, graph: resolve.NewRoleGraph(s.Cluster), index: map[string]int{}}
			v.role(schema.Public)
			v.addSubjects()
			v.addObjects()
		}
		r.Datastores = append(r.Datastores, d)
	}
	return r
}

func expiring(t *resolve.Target) []review.Assignment {
	const endless = 9999 // the year as which infinity is read
	list := []review.Assignment{}
	for _, u := range t.Model.Users {
		for _, a := range u.Assignments {
			if u.Enabled && a.Until != nil && a.Until.After(t.Now()) && a.Until.UTC().Year() < endless {
				list = append(list, review.Assignment{User: u.Code, Profile: a.Profile, Datastore: a.Datastore, Until: *a.Until})
			}
		}
	}
	slices.SortStableFunc(list, func(a, b review.Assignment) int { return a.Until.Compare(b.Until) })
	return list
}

// reviewer gathers the facts of one datastore.
type reviewer struct {
	db    *resolve.Datastore
	d     *review.Datastore
	graph resolve.RoleGraph
	index map[string]int // of each role in d.Roles
}

func (v *reviewer) role(name string) int {
	i, known := v.index[name]
	if known {
		return i
	}
	i = len(v.d.Roles)
	v.index[name] = i
	role, actual := review.Role{Name: cmp.Or(name, "PUBLIC")}, v.db.Cluster.Roles[name]
	if g := v.db.Cluster.Groups[name]; g != nil && g.Profile != nil {
		role.Profile = g.Profile.Code
	} else if actual != nil {
		role.Foreign = actual.Kind == schema.Foreign
		role.Helper = !role.Foreign && actual.Kind != schema.UserRole && actual.Kind != schema.ProfileRole
	}
	v.d.Roles = append(v.d.Roles, role)
	for _, m := range v.graph.Memberships[name] {
		parent := v.role(m.Role) // which may move d.Roles
		v.d.Roles[i].MemberOf = append(v.d.Roles[i].MemberOf, parent)
	}
	return i
}

func (v *reviewer) roles(names map[string]bool) []int {
	list := make([]int, 0, len(names))
	for _, name := range collect.SortedKeys(names) {
		if names[name] {
			list = append(list, v.role(name))
		}
	}
	return list
}
