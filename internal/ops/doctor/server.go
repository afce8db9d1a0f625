package doctor

import (
	"context"
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

const oldestMajor, newestMajor = 14, 19

func (e *exam) checkServer(ctx context.Context, major int) (usable bool, err error) {
	var standby bool
	if err := e.conn.QueryRow(ctx, "SELECT pg_is_in_recovery()").Scan(&standby); err != nil {
		return false, fmt.Errorf("asking whether the server is a standby: %w", err)
	}
	switch {
	case major < oldestMajor:
		e.add(Failed, "server", fmt.Sprintf("PostgreSQL %d is too old; permsync needs %d or later", major, oldestMajor))
	case standby:
		e.add(Failed, "server", "it is a standby; connect to the primary, or list both hosts in the connection string")
	case major > newestMajor:
		e.add(Note, "server", fmt.Sprintf("PostgreSQL %d is newer than those that this permsync was tested on", major))
	default:
		e.add(OK, "server", fmt.Sprintf("PostgreSQL %d, a primary", major))
	}
	return !e.failed(), nil
}

func (e *exam) worker() string { return sqltext.Ident(e.cluster.Worker) }

// checkRole takes LOGIN as proved by the connection.
func (e *exam) checkRole() {
	if e.cluster.Superuser {
		e.add(OK, "role", e.worker()+" is a superuser")
		return
	}
	role, before := e.cluster.Roles[e.cluster.Worker], len(e.Findings)
	if !role.Has(schema.CreateRole) {
		e.add(Failed, "role", e.worker()+" cannot create roles", "ALTER ROLE "+e.worker()+" CREATEROLE")
	}
	if e.cluster.Major < 16 && !role.Has(schema.Inherit) {
		e.add(Failed, "role", e.worker()+" inherits from no role", "ALTER ROLE "+e.worker()+" INHERIT")
	}
	if !e.reaches("pg_signal_backend", inherits) {
		e.add(Failed, "role", e.worker()+" cannot end the connections of disabled users", e.inherit("pg_signal_backend"))
	}
	if len(e.Findings) == before {
		e.add(OK, "role", e.worker()+" has LOGIN, CREATEROLE and pg_signal_backend")
	}
}

func (e *exam) inherit(role string) string {
	sql := "GRANT " + sqltext.Ident(role) + " TO " + e.worker()
	if e.cluster.Major >= 16 {
		sql += " WITH INHERIT TRUE, SET TRUE"
	}
	return sql
}

func inherits(m schema.Membership) bool { return m.Inherit }
func switches(m schema.Membership) bool { return m.Set }

// reaches reports whether a chain of memberships, all of one sort, leads from the worker to a role.
func (e *exam) reaches(role string, follow func(schema.Membership) bool) bool {
	return reachable(e.cluster, follow)[role]
}

func reachable(c *schema.Cluster, follow func(schema.Membership) bool) map[string]bool {
	found := map[string]bool{c.Worker: true}
	for queue := []string{c.Worker}; len(queue) > 0; queue = queue[1:] {
		for _, m := range c.Roles[queue[0]].Memberships {
			if m.Member == queue[0] && follow(m) && !found[m.Role] {
				found[m.Role], queue = true, append(queue, m.Role)
			}
		}
	}
	return found
}
