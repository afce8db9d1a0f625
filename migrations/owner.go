package migrations

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/sqltext"
)

// defaultOwner keeps the present owner. When a superuser creates the schema, it picks the only role that
// could be the worker, if there is just one: otherwise the worker would have to be a superuser too.
const defaultOwner = `
	SELECT coalesce(
		(SELECT pg_get_userbyid(nspowner) FROM pg_namespace WHERE nspname = 'permsync'),
		(SELECT min(r.rolname::text) FROM pg_roles r, pg_database d
		 WHERE d.datname = current_database() AND current_setting('is_superuser') = 'on'
		   AND r.rolcanlogin AND r.rolcreaterole AND NOT r.rolsuper AND pg_has_role(r.oid, d.datdba, 'USAGE')
		 HAVING count(*) = 1),
		current_user)`

// handOver lists the statements that give the schema to role $1. The event trigger's functions stay
// with the role that installed them, because they run inside a superuser's DDL. The functions that read
// link tables stay with those tables' owners. Owned sequences follow their tables.
const handOver = `
	SELECT coalesce(string_agg(format('ALTER %s OWNER TO %I', object, $1::text), '; '), '') FROM (
		SELECT 'SCHEMA permsync', nspowner FROM pg_namespace WHERE nspname = 'permsync'
		UNION ALL
		SELECT 'TABLE ' || oid::regclass, relowner FROM pg_class
		WHERE relnamespace = 'permsync'::regnamespace AND relkind IN ('r', 'v')
		UNION ALL
		SELECT 'TYPE ' || reltype::regtype, relowner FROM pg_class WHERE relnamespace = 'permsync'::regnamespace AND relkind = 'c'
		UNION ALL
		SELECT 'ROUTINE ' || oid::regprocedure, proowner FROM pg_proc
		WHERE pronamespace = 'permsync'::regnamespace AND prorettype <> 'event_trigger'::regtype AND proname NOT LIKE 'from:%'
	) owned(object, owner) WHERE pg_get_userbyid(owner) <> $1::text`

// ownSchema creates the schema if need be, and returns its owner.
func ownSchema(ctx context.Context, conn *pgx.Conn, wanted string) (string, error) {
	owner := wanted
	var exists bool
	if err := conn.QueryRow(ctx, `SELECT to_regnamespace('permsync') IS NOT NULL`).Scan(&exists); err != nil {
		return "", err
	}
	if owner == "" {
		if err := conn.QueryRow(ctx, defaultOwner).Scan(&owner); err != nil {
			return "", fmt.Errorf("choosing the schema's owner: %w", err)
		}
	}
	if !exists {
		_, err := conn.Exec(ctx, "CREATE SCHEMA permsync AUTHORIZATION "+sqltext.Ident(owner))
		if hasCode(err, "42501") {
			return "", fmt.Errorf("creating the schema permsync: %w; the worker must inherit from the database's owner (see `permsync doctor`)", err)
		} else if err != nil {
			return "", fmt.Errorf("creating the schema permsync: %w", err)
		}
	}
	if wanted == "" {
		return owner, nil
	}
	var script string
	err := conn.QueryRow(ctx, handOver, owner).Scan(&script)
	if err == nil && script != "" {
		_, err = conn.Exec(ctx, script)
	}
	if err != nil {
		return "", fmt.Errorf("handing the schema to %s: %w", owner, err)
	}
	return owner, nil
}
