// Package rolename names the roles that permsync creates. The planner, adopt and doctor must agree on them.
package rolename

import (
	"errors"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// Names gives roles their names. Profiles start with the prefix (ps_ventas), and permsync's other
// roles with its stem (ps:anon).
type Names struct{ Prefix, Stem string }

// New returns the names of the installation with this prefix.
func New(prefix string) Names { return Names{prefix, strings.TrimSuffix(prefix, "_") + ":"} }

// Users names the role that every user holds.
func (n Names) Users() string { return n.Stem + "users" }

// Anonymous names the role for visitors.
func (n Names) Anonymous() string { return n.Stem + "anon" }

// Gateway names the role through which gateways become users.
func (n Names) Gateway() string { return n.Stem + "gateway" }

// Profile names a profile's role in one datastore.
func (n Names) Profile(code, datastore string) string {
	return fitName(n.Prefix, strings.ToLower(code), datastore)
}

// Helper names one of the other roles that serve a datastore.
func (n Names) Helper(purpose, datastore string) string { return fitName(n.Stem, purpose, datastore) }

// Reserved says why a user cannot have this name, or returns nil.
func (n Names) Reserved(login string) error {
	switch {
	case len(login) > sqltext.MaxName:
		return fmt.Errorf("the name is too long: it has %d bytes and a role name holds %d", len(login), sqltext.MaxName)
	case login == "public" || login == "none" || strings.HasPrefix(login, "pg_"):
		return errors.New("the name is reserved by PostgreSQL")
	case strings.HasPrefix(login, n.Prefix) || strings.HasPrefix(login, n.Stem):
		return fmt.Errorf("names that start with %s or %s are reserved for permsync's own roles", n.Prefix, n.Stem)
	}
	return nil
}

// fitName joins the parts of a role name. It ends in a hash if it would be too long, or if it has a
// character that could make it look like another thing's name.
func fitName(start, name, datastore string) string {
	whole := start + name
	if datastore != schema.Main {
		whole += "@" + strings.ToLower(datastore)
	}
	if len(whole) <= sqltext.MaxName && !strings.ContainsAny(name+datastore, "@~\r\n") && lowersSimply(datastore) {
		return whole
	}
	return sqltext.HashedName(whole, "~", name, datastore)
}

// lowersSimply is true where every collation agrees with Go on which codes differ only in case.
func lowersSimply(code string) bool {
	return !strings.ContainsFunc(code, func(r rune) bool { return r > 127 })
}

// KeeperLoad is how many roles a keeper looks after. It also bounds the locks of one statement.
const KeeperLoad = 250

// What a keeper looks after.
const (
	KeeperOfUsers  = "users"
	KeeperOfGroups = "groups"
)

// Keeper names the nth keeper of users or of groups.
func (n Names) Keeper(of string, nth int) string {
	return fmt.Sprintf("%skeeper:%s:%d", n.Stem, of, nth)
}

// IsOwnRoleSQL is a condition that holds if an SQL expression names a profile or a helper role.
func (n Names) IsOwnRoleSQL(role string) string {
	return fmt.Sprintf("(%s ^@ ANY (%s))", role, sqltext.Literal(sqltext.Array([]string{n.Prefix, n.Stem})))
}
