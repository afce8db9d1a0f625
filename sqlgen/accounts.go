package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// account is the wanted state of one user in one cluster.
type account struct {
	owned    bool // it should have a role of permsync's making
	enabled  bool // it gets its profiles, and can log in if it is owned
	edges    []edge
	problems []Problem
}

func (c *cluster) account(u *schema.User) account {
	r := c.Roles[u.Code]
	if !c.hosts(u) {
		return account{}
	}
	if err := c.checkUser(u, r); err != nil {
		// A role of permsync's under a bad row is kept, stripped, so that its password survives the repair.
		return account{owned: r != nil && r.Kind == schema.UserRole, problems: []Problem{{
			Table: "usuario", Subject: row("usuario", u.Code), User: u.Code,
			Message: err.Error() + ", so the user gets no profiles", Fix: fixFor(err),
		}}}
	}
	a := account{owned: !u.External, enabled: u.Enabled}
	if a.enabled {
		a.edges = c.userEdges(u)
	}
	for _, assigned := range u.Assignments {
		if !c.t.profiles[assigned.Profile] {
			a.problems = append(a.problems, missingProfile("usuario_perfiles", row("usuario_perfiles", u.Code, assigned.Profile), assigned.Profile, u.Code))
		}
	}
	return a
}

// hosts reports whether a user has any business in this cluster.
func (c *cluster) hosts(u *schema.User) bool {
	return c.isMain() || slices.ContainsFunc(c.stores, func(s *store) bool {
		return s.isLive() && (s.isUsedBy(u) || slices.ContainsFunc(u.Assignments, func(a schema.Assignment) bool { return a.Datastore == s.Code }))
	})
}

func (c *cluster) checkUser(u *schema.User, r *schema.Role) error {
	if err := c.t.names.reserved(u.Code); err != nil {
		return err
	}
	switch {
	case c.Major >= 19 && strings.ContainsAny(u.Code, "\r\n"):
		return faultf("give the user another code", "PostgreSQL %d refuses a line break in a role name", c.Major)
	case r == nil && u.External:
		return faultf("create the role, or clear fexterno", "the external role %s does not exist", ident(u.Code))
	case r == nil:
	case u.Code == c.Worker || u.External && r.Has(schema.Superuser):
		return faultf("delete the row", "a superuser or the worker cannot be a user")
	case !u.External && r.Kind != schema.UserRole:
		return faultf("set fexterno to give it profiles, or choose another code", "role %s already exists and permsync did not create it", ident(u.Code))
	case u.External && r.Kind != schema.Foreign:
		return faultf("clear fexterno", "permsync created role %s, so it cannot be external", ident(u.Code))
	case u.External && c.Major < 16 && !r.Has(schema.Inherit):
		return faultf("ALTER ROLE "+ident(u.Code)+" INHERIT", "role %s is NOINHERIT, which PostgreSQL %d applies to all its profiles", ident(u.Code), c.Major)
	}
	return nil
}

func (c *cluster) userEdges(u *schema.User) []edge {
	edges := make([]edge, 0, len(u.Assignments)+2)
	join := func(role string) {
		if c.groups[role] != nil {
			edges = append(edges, edge{role: role, member: u.Code})
		}
	}
	atHome := false
	for _, s := range c.stores {
		if !s.isLive() || !s.isUsedBy(u) {
			continue
		}
		join(s.everyone)
		atHome = atHome || s.Catalog != nil && c.groups[s.everyone] != nil
		assigned := s.assignedTo(u)
		for _, p := range assigned {
			join(p.role)
		}
		if len(s.guards) > 0 {
			for _, role := range s.guardRoles(append(assigned, s.public...)) {
				join(role)
			}
		}
	}
	if !atHome {
		join(c.t.names.home())
	}
	if gateway := c.groups[c.t.names.gateway()]; gateway != nil && !u.External {
		edges = append(edges, edge{role: u.Code, member: gateway.name, noInherit: true, set: true, reason: gateway.reason})
	}
	return edges
}

// datastoreOf is the datastore in which a user works.
func (t *Target) datastoreOf(u *schema.User) string {
	if u.Datastore != "" {
		return u.Datastore
	}
	for _, a := range u.Assignments {
		if a.InForce(t.state.Now) {
			return a.Datastore
		}
	}
	return schema.Main
}

func (s *store) isUsedBy(u *schema.User) bool {
	return s.t.datastoreOf(u) == s.Code || s.t.state.Model.Settings[schema.SettingDatastores] == "all"
}

// assignedTo lists the profiles of a user's assignments that are in force here.
func (s *store) assignedTo(u *schema.User) []*profile {
	profiles := make([]*profile, 0, len(u.Assignments))
	for _, a := range u.Assignments {
		if p := s.profileByCode[a.Profile]; p != nil && a.Datastore == s.Code && a.InForce(s.t.state.Now) {
			profiles = append(profiles, p)
		}
	}
	return profiles
}

// profilesOf lists the profiles that a user holds here without inclusion: none if the user is
// disabled, has a problem or works in another datastore.
func (s *store) profilesOf(u *schema.User) (profiles []*profile, usable bool) {
	if u == nil || !u.Enabled || !s.isLive() || !s.isUsedBy(u) || s.cluster.checkUser(u, s.cluster.Roles[u.Code]) != nil {
		return nil, false
	}
	return append(s.assignedTo(u), s.public...), true
}

// RolesOf lists the roles that a pass for one user relies on, the user's own included.
func (t *Target) RolesOf(code string) []string {
	roles := []string{code}
	if u := t.state.Model.User(code); u != nil {
		for _, c := range t.clusters {
			for _, e := range c.userEdges(u) {
				roles = append(roles, e.role)
			}
		}
	}
	return roles
}
