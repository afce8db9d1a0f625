// Package keeperrole names and sizes the roles that create and administer all others on PostgreSQL 16+.
// The planner and the doctor's repair both make them, and must agree.
package keeperrole

import (
	"fmt"
	"strings"
)

// Load is how many roles a keeper looks after. It also bounds the locks of one statement.
const Load = 250

// What a keeper looks after.
const (
	Users  = "users"
	Groups = "groups"
)

// Name is the role name of the nth keeper of Users or of Groups.
func Name(prefix, of string, n int) string {
	return fmt.Sprintf("%s:keeper:%s:%d", strings.TrimSuffix(prefix, "_"), of, n)
}
