package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Account is the wanted state of one user in one cluster.
type Account struct {
	Owned    bool // it should have a role of permsync's making
	Enabled  bool // it gets its profiles, and can log in if it is owned
	Edges    []Membership
	Problems []problem.Problem
}

// Account works out what one user should have in the cluster.
func (c *Cluster) Account(u *schema.User) Account {
	r := c.Roles[u.Code]
	if !c.hosts(u) {
		return Account{}
	}
	if err := c.CheckUser(u, r); err != nil {
		// A role of permsync's under a bad row is kept, stripped, so that its password survives the repair.
		return Account{Owned: r != nil && r.Kind == schema.UserRole, Problems: []problem.Problem{{
			Table: "usuario", Subject: problem.Row("usuario", u.Code), User: u.Code,
			Message: err.Error() + ", so the user gets no profiles", Fix: problem.FixFor(err),
		}}}
	}
	a := Account{Owned: !u.External, Enabled: u.Enabled}
	if a.Enabled {
		a.Edges = c.userEdges(u)
	}
	for _, assigned := range u.Assignments {
		if !c.Target.profiles[assigned.Profile] {
			a.Problems = append(a.Problems, missingProfile("usuario_perfiles", problem.Row("usuario_perfiles", u.Code, assigned.Profile), assigned.Profile, u.Code))
		}
	}
	return a
}

// hosts reports whether a user needs a role in this cluster: always in main's, and in another if the user works or has assignments there.
func (c *Cluster) hosts(u *schema.User) bool {
	return c.isMain() || slices.ContainsFunc(c.Datastores, func(db *Datastore) bool {
		return db.IsLive() && (db.IsUsedBy(u) || slices.ContainsFunc(u.Assignments, func(a schema.Assignment) bool { return a.Datastore == db.Code }))
	})
}

// CheckUser says why a row of usuario cannot be given profiles, or returns nil. The role is nil if there is none yet.
func (c *Cluster) CheckUser(u *schema.User, r *schema.Role) error {
	if err := c.Target.Names.Reserved(u.Code); err != nil {
		return problem.Errorf("give the user another code", "%v", err)
	}
	switch {
	case c.Major >= 19 && strings.ContainsAny(u.Code, "\r\n"):
		return problem.Errorf("give the user another code", "PostgreSQL %d refuses a line break in a role name", c.Major)
	case r == nil && u.External:
		return problem.Errorf("create the role, or clear fexterno", "the external role %s does not exist", sqltext.Ident(u.Code))
	case r == nil:
	case u.Code == c.Worker || u.External && r.Has(schema.Superuser):
		return problem.Errorf("delete the row", "a superuser or the worker cannot be a user")
	case !u.External && r.Kind != schema.UserRole:
		return problem.Errorf("set fexterno to give it profiles, or choose another code", "role %s already exists and permsync did not create it", sqltext.Ident(u.Code))
	case u.External && r.Kind != schema.Foreign:
		return problem.Errorf("clear fexterno", "permsync created role %s, so it cannot be external", sqltext.Ident(u.Code))
	case u.External && c.Major < 16 && !r.Has(schema.Inherit):
		return problem.Errorf("ALTER ROLE "+sqltext.Ident(u.Code)+" INHERIT", "role %s is NOINHERIT, which PostgreSQL %d applies to all its profiles", sqltext.Ident(u.Code), c.Major)
	}
	return nil
}

func (c *Cluster) userEdges(u *schema.User) []Membership {
	edges := make([]Membership, 0, len(u.Assignments)+2)
	join := func(role string) {
		if c.Groups[role] != nil {
			edges = append(edges, Membership{Role: role, Member: u.Code})
		}
	}
	joinedUsers := false
	for _, db := range c.Datastores {
		if !db.IsLive() || !db.IsUsedBy(u) {
			continue
		}
		join(db.everyone)
		joinedUsers = joinedUsers || db.Catalog != nil && c.Groups[db.everyone] != nil
		assigned := db.AssignedTo(u)
		for _, p := range assigned {
			join(p.Role)
		}
		if len(db.guards) > 0 {
			for _, role := range db.guardRoles(append(assigned, db.Public...)) {
				join(role)
			}
		}
	}
	if !joinedUsers {
		join(c.Target.Names.Users())
	}
	if gateway := c.Groups[c.Target.Names.Gateway()]; gateway != nil && !u.External {
		edges = append(edges, Membership{Role: u.Code, Member: gateway.Name, NoInherit: true, Set: true, Reason: gateway.Reason})
	}
	return edges
}

// DatastoreOf is the datastore in which a user works.
func (t *Target) DatastoreOf(u *schema.User) string {
	if u.Datastore != "" {
		return u.Datastore
	}
	for _, a := range u.Assignments {
		if a.InForce(t.Now()) {
			return a.Datastore
		}
	}
	return schema.Main
}

// IsUsedBy reports whether the user works in this datastore.
func (db *Datastore) IsUsedBy(u *schema.User) bool {
	return db.Target.DatastoreOf(u) == db.Code || db.Target.Model.Settings[schema.SettingDatastores] == "all"
}

// AssignedTo lists the profiles of a user's assignments that are in force here.
func (db *Datastore) AssignedTo(u *schema.User) []*Profile {
	profiles := make([]*Profile, 0, len(u.Assignments))
	for _, a := range u.Assignments {
		if p := db.ProfileByCode[a.Profile]; p != nil && a.Datastore == db.Code && a.InForce(db.Target.Now()) {
			profiles = append(profiles, p)
		}
	}
	return profiles
}

// ProfilesOf lists the profiles that a user holds here without inclusion: none if the user is
// disabled, has a problem or works in another datastore.
func (db *Datastore) ProfilesOf(u *schema.User) (profiles []*Profile, usable bool) {
	isActive := u != nil && u.Enabled && db.IsLive()
	if !isActive || !db.IsUsedBy(u) || db.Cluster.CheckUser(u, db.Cluster.Roles[u.Code]) != nil {
		return nil, false
	}
	return append(db.AssignedTo(u), db.Public...), true
}

// RolesOf lists the roles that a pass for one user relies on, the user's own included.
func (t *Target) RolesOf(code string) []string {
	roles := []string{code}
	if u := t.Model.User(code); u != nil {
		for _, c := range t.Clusters {
			for _, e := range c.userEdges(u) {
				roles = append(roles, e.Role)
			}
		}
	}
	return roles
}

// ReadsValue reports whether a filter of some profiles reads one value of the user.
func (db *Datastore) ReadsValue(profiles []*Profile, key schema.ValueKey) bool {
	return slices.ContainsFunc(db.Valued, func(p *Profile) bool {
		_, reads := p.values[key]
		return reads && p.comesWith(profiles)
	})
}
