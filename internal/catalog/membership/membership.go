// Package membership says what follows from being a member of a role: the powers that come with it,
// and the way that pg_hba.conf makes the member log in. The plan and doctor both ask it.
package membership

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
)

// Any follows every membership, whatever its options.
func Any(schema.Membership) bool { return true }

// Inherits follows the memberships that pass privileges on.
func Inherits(m schema.Membership) bool { return m.Inherit }

// Switches follows the memberships that allow SET ROLE.
func Switches(m schema.Membership) bool { return m.Set }

// Reach lists a role and those that it reaches through the memberships that follow accepts. It does
// not lead into permsync's users, whose members are listed with them: see schema.Role.
func Reach(c *schema.Cluster, from string, follow func(schema.Membership) bool) map[string]bool {
	found := map[string]bool{}
	Walk(found, from, func(name string) []schema.Membership {
		if r := c.Roles[name]; r != nil {
			return r.Memberships
		}
		return nil
	}, follow)
	return found
}

// reached lists in order the roles that a role reaches by any membership, itself first.
func reached(c *schema.Cluster, from string) (roles []*schema.Role) {
	found := Reach(c, from, Any)
	delete(found, from)
	for _, name := range append([]string{from}, slices.Sorted(maps.Keys(found))...) {
		if r := c.Roles[name]; r != nil {
			roles = append(roles, r)
		}
	}
	return roles
}

// Administers is true of a membership in one of permsync's roles that exists only so that its member
// can create, alter and drop roles. The model has no say in those.
func Administers(c *schema.Cluster, m schema.Membership) bool {
	role, member := c.Roles[m.Role], c.Roles[m.Member]
	adminOnly := m.Admin && !m.Inherit && !m.Set
	switch {
	case member.Kind != schema.Foreign:
		return adminOnly && member.Kind == schema.KeeperRole
	case role.Kind == schema.KeeperRole:
		return true
	case m.Member == c.Worker && role.Kind != schema.RoutineRole:
		return true
	}
	return adminOnly && member.Has(schema.CreateRole)
}

// CanGrant reports whether the worker may make others members of an outside role.
func CanGrant(c *schema.Cluster, role string) bool {
	if c.Superuser || c.Major < 16 {
		return true
	}
	for name := range Reach(c, c.Worker, Inherits) {
		hasAdmin := func(m schema.Membership) bool { return m.Role == role && m.Admin }
		if r := c.Roles[name]; r != nil && slices.ContainsFunc(r.Memberships, hasAdmin) {
			return true
		}
	}
	return false
}
