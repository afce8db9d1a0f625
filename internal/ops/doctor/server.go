package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/connect"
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

// checkIdentity makes sure that the role is meant to be the worker, before any repair gives it a worker's powers.
func (e *exam) checkIdentity(ctx context.Context) (isWorker bool, err error) {
	var login string
	var misplaced bool
	if err := e.conn.QueryRow(ctx, "SELECT session_user::text, "+connect.MisplacedRoleSQL).Scan(&login, &misplaced); err != nil {
		return false, fmt.Errorf("reading the role's defaults: %w", err)
	}
	if misplaced {
		e.add(Failed, "role", fmt.Sprintf("a default switches %s to role %s, which permsync cannot undo behind a pooler; "+
			"after the repair, restart the pooler's connections and run doctor again", sqltext.Ident(login), e.worker()),
			fmt.Sprintf("ALTER ROLE %s IN DATABASE %s SET role = 'none'", sqltext.Ident(login), sqltext.Ident(e.Database)))
		return false, nil
	}
	usesOurRole := func(m schema.Membership) bool {
		kind := e.cluster.Roles[m.Role].Kind
		isUsersOrGateways := kind == schema.HomeRole || kind == schema.EveryoneRole || kind == schema.GatewayRole
		return isUsersOrGateways && !m.Admin
	}
	role := e.cluster.Roles[e.cluster.Worker]
	isUserOrGateway := role.Kind != schema.Foreign || slices.ContainsFunc(role.Memberships, usesOurRole)
	if isUserOrGateway && !role.Has(schema.CreateRole|schema.Superuser) {
		e.add(Failed, "role", e.worker()+" is a user or a gateway, not the worker; run doctor with the worker's login")
		return false, nil
	}
	return true, nil
}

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
	if !e.reach(membership.Inherits)["pg_signal_backend"] {
		e.add(Failed, "role", e.worker()+" cannot end the connections of disabled users", e.inherit("pg_signal_backend"))
	}
	if len(e.Findings) == before {
		e.add(OK, "role", e.worker()+" has LOGIN, CREATEROLE and pg_signal_backend")
	}
}

// inherit is the statement that gives the worker a role's privileges.
func (e *exam) inherit(role string) string { return e.grantInheriting(role, e.cluster.Worker) }

func (e *exam) grantInheriting(role, member string) string {
	sql := "GRANT " + sqltext.Ident(role) + " TO " + sqltext.Ident(member)
	if e.cluster.Major >= 16 {
		sql += " WITH INHERIT TRUE, SET TRUE"
	}
	return sql
}

// reach lists the roles to which a chain of memberships, all of one sort, leads from the worker.
func (e *exam) reach(follow func(schema.Membership) bool) map[string]bool {
	return membership.Reach(e.cluster, e.cluster.Worker, follow)
}
