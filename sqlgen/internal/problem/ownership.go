package problem

import (
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
)

// ReassignFix takes what a user owns away. The heir is a new role with no rights, because a view or
// definer function that the user wrote runs with the rights of whoever owns it.
func ReassignFix(role string) string {
	heir := sqltext.Ident(sqltext.Cut(role, sqltext.MaxName-len("_objects")) + "_objects")
	return fmt.Sprintf("as a superuser, CREATE ROLE %[2]s; then in each database concerned, REASSIGN OWNED BY %[1]s TO %[2]s", sqltext.Ident(role), heir)
}

// ReleaseFix frees a role for DROP ROLE. REASSIGN OWNED leaves user mappings, default privileges,
// grants and policies; DROP OWNED removes those, and after it has no object left to delete.
func ReleaseFix(role string) string {
	return fmt.Sprintf("%s; and only if that worked, DROP OWNED BY %s", ReassignFix(role), sqltext.Ident(role))
}
