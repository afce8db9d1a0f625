package filter

import (
	"fmt"

	"github.com/permsync/permsync/internal/rolename"
)

// loginSQL needs no table. It is NULL for a visitor, and for a user who has switched to a profile's
// role, as PostgreSQL 14 and 15 allow. The collation lets it use an index.
func loginSQL(n rolename.Names) string {
	return fmt.Sprintf(`(SELECT CASE WHEN current_setting('role') = 'none' THEN session_user::text COLLATE "default"`+
		` WHEN NOT %s THEN current_setting('role') END)`, n.IsOwnRoleSQL("current_setting('role')"))
}
