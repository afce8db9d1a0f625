package membership

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// A line of pg_hba.conf for +role applies to every member of that role, however indirect and whatever
// INHERIT and SET say. The worker is such a member of all that its roles hold, on 16+, and a gateway
// of all that its users hold.

// IsLoginRole is true of the roles by which managed services choose how a member logs in. Only a
// superuser can read pg_hba.conf, so they are known by name.
func IsLoginRole(name string) bool {
	return slices.Contains([]string{"rds_iam", "rds_ad", "alloydbiamuser", "azure_ad_user"}, name) || strings.HasPrefix(name, "cloudsqliam")
}

// MayBeLoginRole is true of the other roles that a DBA may have put in pg_hba.conf: all but PostgreSQL's own.
func MayBeLoginRole(name string) bool { return !strings.HasPrefix(name, "pg_") && !IsLoginRole(name) }

// LoginRoles lists the login roles that a member of a role would be a member of.
func LoginRoles(c *schema.Cluster, role string) (found []string) {
	for _, r := range reached(c, role) {
		if IsLoginRole(r.Name) {
			found = append(found, r.Name)
		}
	}
	return found
}

// Bystanders lists the outside logins that would join a login role if some roles joined it: those
// roles and their members, less those that the DBA has already put in it.
func Bystanders(c *schema.Cluster, loginRole string, joiners ...string) (logins []string) {
	isOutside := func(m schema.Membership) bool { return c.Roles[m.Role].Kind == schema.Foreign }
	for _, r := range c.Roles {
		if r.Kind != schema.Foreign || !r.Has(schema.Login) {
			continue
		}
		roles := Reach(c, r.Name, isOutside)
		if !roles[loginRole] && slices.ContainsFunc(joiners, func(joiner string) bool { return roles[joiner] }) {
			logins = append(logins, r.Name)
		}
	}
	slices.Sort(logins)
	return logins
}

// Administrators lists the outside roles that are members of permsync's roles in order to administer
// them. On 16+ a worker that is no superuser is one, even before it has created any.
func Administrators(c *schema.Cluster) []string {
	found := map[string]bool{}
	if c.Major >= 16 && !c.Superuser {
		found[c.Worker] = true
	}
	for _, r := range c.Roles {
		administers := func(m schema.Membership) bool { return c.Roles[m.Role].Kind != schema.Foreign && Administers(c, m) }
		if r.Kind == schema.Foreign && slices.ContainsFunc(r.Memberships, administers) {
			found[r.Name] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}
