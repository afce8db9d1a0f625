package membership

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// serverRoles give powers over the whole server that no attribute shows.
var serverRoles = map[string]string{
	"pg_read_server_files":      "can read the server's files",
	"pg_write_server_files":     "can write the server's files",
	"pg_execute_server_program": "can run programs on the server",
	"pg_read_all_data":          "can read all data",
	"pg_write_all_data":         "can write all data",
	"rds_replication":           "can replicate all data",
	"rds_superuser":             administrator,
	"cloudsqlsuperuser":         administrator,
	"alloydbsuperuser":          administrator,
	"azure_pg_admin":            administrator,
	"neon_superuser":            administrator,
	"supabase_privileged_role":  administrator,
}

const administrator = "stands in for a superuser"

// IsServiceAdministrator is true of the roles that a managed service gives its customer in place of a superuser.
func IsServiceAdministrator(name string) bool { return serverRoles[name] == administrator }

// IsServicesOwn is true of the roles by which a managed service runs the server. No customer can join
// one, or should take its objects.
func IsServicesOwn(c *schema.Cluster, name string) bool {
	superusers := []string{"rdsadmin", "cloudsqladmin", "alloydbadmin", "azuresu", "cloud_admin", "supabase_admin"}
	return slices.Contains(superusers, name) || slices.Contains(c.ReservedRoles, name)
}

func serverPower(r *schema.Role) string {
	switch {
	case r.Has(schema.Superuser):
		return "is a superuser"
	case r.Has(schema.Replication):
		return "has REPLICATION"
	case r.Has(schema.BypassRLS):
		return "has BYPASSRLS"
	}
	return serverRoles[r.Name]
}

// ServerPower says what a member of the role could do beyond the objects that the role owns, as in
// "dba is a member of postgres, which is a superuser". It is empty if nothing.
func ServerPower(c *schema.Cluster, role string) string { return describe(c, role, serverPower) }

// Danger says why the rows of the model must never hand a role out, or is empty. The caller says
// which roles own something.
func Danger(c *schema.Cluster, role string, owns func(*schema.Role) bool) string {
	return describe(c, role, func(r *schema.Role) string {
		switch power := serverPower(r); {
		case power != "":
			return power
		case r.Name == c.Worker:
			return "is the worker"
		case r.Kind != schema.Foreign:
			return "is one of permsync's own roles"
		case r.Has(schema.CreateRole):
			return "has CREATEROLE"
		case r.Name == "pg_database_owner" || owns(r):
			return "owns objects"
		case slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Admin }):
			return "can grant a role to others"
		}
		return ""
	})
}

// describe finds the first role, from a role upwards, of which power says something.
func describe(c *schema.Cluster, role string, power func(*schema.Role) string) string {
	for _, r := range reached(c, role) {
		switch what := power(r); {
		case what == "":
		case r.Name == role:
			return sqltext.Ident(role) + " " + what
		default:
			return fmt.Sprintf("%s is a member of %s, which %s", sqltext.Ident(role), sqltext.Ident(r.Name), what)
		}
	}
	return ""
}
