package sync

import (
	"context"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// readClusterAgain reads all the roles of a site's server, or returns nil if another site speaks for
// them. It returns schema.ErrStale if the outside roles are not as the session remembers them: the
// catalogs may then read differently too.
func (s *session) readClusterAgain(ctx context.Context, site *sqlgen.Site) (*schema.Cluster, error) {
	if !s.speaksForCluster(site) {
		return nil, nil
	}
	cluster, err := schema.ReadCluster(ctx, s.conn(site), site.Cluster.Server, s.state.Prefix)
	if err == nil && len(differingRoles(outsideRoles(site.Cluster), outsideRoles(cluster))) > 0 {
		err = schema.ErrStale
	}
	return cluster, err
}

// outsideRoles copies the roles that permsync did not create, with only their memberships in each other.
func outsideRoles(c *schema.Cluster) map[string]*schema.Role {
	roles := map[string]*schema.Role{}
	for name, r := range c.Roles {
		if r.Kind != schema.Foreign {
			continue
		}
		outside := *r
		outside.Memberships = slices.DeleteFunc(slices.Clone(r.Memberships), func(m schema.Membership) bool {
			return c.Roles[m.Role] == nil || c.Roles[m.Role].Kind != schema.Foreign
		})
		roles[name] = &outside
	}
	return roles
}

// differingRoles names the roles that appeared, vanished or changed between two readings.
func differingRoles(before, after map[string]*schema.Role) (names []string) {
	for name, was := range before {
		if is := after[name]; is == nil || !isSameRole(was, is) {
			names = append(names, name)
		}
	}
	for name := range after {
		if before[name] == nil {
			names = append(names, name)
		}
	}
	return names
}

func isSameRole(a, b *schema.Role) bool {
	same := a.OID == b.OID && a.Marker == b.Marker && a.Attributes == b.Attributes
	return same && slices.Equal(a.Memberships, b.Memberships) && slices.Equal(a.OwnsIn, b.OwnsIn)
}

// driftedUsers compares a fresh reading of a server's roles with the session's. It lists the users
// who differ, or reports that only a full pass will do.
func driftedUsers(remembered, fresh *schema.Cluster) (users []string, needsFullPass bool) {
	users = differingRoles(remembered.Roles, fresh.Roles)
	isOther := func(r *schema.Role) bool { return r != nil && r.Kind != schema.UserRole }
	return users, len(users) > mostChanges || slices.ContainsFunc(users, func(name string) bool {
		return isOther(remembered.Roles[name]) || isOther(fresh.Roles[name])
	})
}
