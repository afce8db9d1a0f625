package oracle

import (
	"fmt"
	"strings"
)

// drift does by hand what the next pass must undo.
func (g *generator) drift() string { return join(g.tableDrift(), pick(g, g.tableDrift, g.roleDrift)()) }

func (g *generator) someProfileRole() string {
	return fmt.Sprintf("(SELECT rolname FROM pg_roles WHERE rolname ~ '^ps_' ORDER BY rolname OFFSET %d LIMIT 1)", g.below(2))
}

func (g *generator) someLogin() string {
	return fmt.Sprintf("(SELECT rolname FROM pg_roles WHERE rolname = %s)", literal(pick(g, logins()[:3]...)))
}

func (g *generator) roleDrift() string {
	role, login := g.someProfileRole(), g.someLogin()
	// From 16 on a membership can be revoked only by its grantor, so it must be one that the worker can act as.
	grantor := "'worker'::name"
	if g.major >= 16 {
		grantor = "(SELECT pg_get_userbyid(member) FROM pg_auth_members WHERE admin_option AND pg_get_userbyid(roleid) = " + role + " ORDER BY 1 LIMIT 1)"
	}
	return ifFound(pick(g,
		[]string{"GRANT %I TO %I GRANTED BY %I", role, login, grantor},
		[]string{"REVOKE %I FROM %I GRANTED BY %I", role, login, grantor},
		[]string{"ALTER ROLE %I NOLOGIN", login}))
}

// tableDrift is the drift that an event trigger can see.
func (g *generator) tableDrift() string {
	table, role := g.relation(), g.someProfileRole()
	if relatives := g.w.relatives(table); len(relatives) > 0 && g.oneIn(2) {
		table = pick(g, relatives...)
	}
	policy := fmt.Sprintf("(SELECT polname FROM pg_policy WHERE polrelid = %s::regclass ORDER BY polname LIMIT 1)", literal(table.id))
	on := strings.ReplaceAll(table.id, "%", "%%")
	return ifFound(pick(g, [][]string{
		{"GRANT ALL ON " + on + " TO %I", role},
		{"GRANT SELECT (n), UPDATE (zona) ON " + on + " TO %I", pick(g, role, g.someLogin())},
		{"GRANT SELECT ON " + on + " TO %I WITH GRANT OPTION", pick(g, role, g.someLogin())},
		{"GRANT SELECT ON ALL TABLES IN SCHEMA " + quoted(oddSchema) + " TO %I", role},
		{"REVOKE ALL ON " + on + " FROM %I", role},
		{"DROP POLICY %I ON " + on, policy},
		{"ALTER POLICY %I ON " + on + " TO PUBLIC", policy},
		{"ALTER TABLE " + on + " DISABLE ROW LEVEL SECURITY -- %I", policy},
	}...))
}

// ifFound runs a statement whose names are looked up, unless one of them does not exist.
func ifFound(parts []string) string {
	names := parts[1:]
	return fmt.Sprintf("DO $drift$ BEGIN IF ROW(%s) IS NOT NULL THEN EXECUTE format(%s, %[1]s); END IF; END $drift$",
		strings.Join(names, ", "), literal(parts[0]))
}
