package connect

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// settingsSQL overrides the defaults of a role or database that would break permsync. It returns no
// row behind a pooler, which announces a process id of its own and whose sessions are shared.
const settingsSQL = `
	SELECT current_user OPERATOR(pg_catalog.=) session_user, pg_catalog.set_config(name, value, false) FROM (VALUES
		('idle_session_timeout', '0'), ('idle_in_transaction_session_timeout', '0'), ('statement_timeout', '0'),
		('transaction_timeout', '0'), ('lock_timeout', '0'), ('exit_on_error', 'off'), ('client_min_messages', 'notice'),
		('default_transaction_isolation', 'read committed'), ('default_transaction_read_only', 'off'),
		('default_transaction_deferrable', 'off'), ('search_path', 'pg_catalog, pg_temp'), ('row_security', 'on'),
		('DateStyle', 'ISO'), ('IntervalStyle', 'postgres'), ('bytea_output', 'hex'), ('extra_float_digits', '1'),
		('quote_all_identifiers', 'off'), ('standard_conforming_strings', 'on'), ('array_nulls', 'on'),
		('transform_null_equals', 'off'), ('createrole_self_grant', ''), ('restrict_nonsystem_relation_kind', '')) s(name, value)
	WHERE pg_catalog.pg_backend_pid() OPERATOR(pg_catalog.=) %d AND pg_catalog.current_setting(name, true) IS NOT NULL`

// MisplacedRoleSQL is a condition: a default (ALTER ROLE ... SET role) has switched a login that could
// be the worker to a role that cannot. The opposite is a way to rotate logins, and is left alone.
const MisplacedRoleSQL = `
	EXISTS (SELECT FROM pg_db_role_setting WHERE 'role=' || current_user = ANY (setconfig)
	        AND setrole IN (0, (SELECT oid FROM pg_roles WHERE rolname = session_user)))
	AND (SELECT bool_or(able AND rolname = session_user) AND NOT bool_or(able AND rolname = current_user)
	     FROM pg_roles r, LATERAL (SELECT (rolcreaterole OR rolsuper) AND NOT EXISTS (
	         SELECT FROM pg_namespace WHERE nspname = 'permsync' AND NOT pg_has_role(r.oid, nspowner, 'USAGE'))) worker(able)
	     WHERE rolname IN (session_user, current_user))`

const directKey = "permsync.direct"

func overrideDefaults(ctx context.Context, conn *pgx.Conn, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	results, err := conn.PgConn().Exec(ctx, fmt.Sprintf(settingsSQL, conn.PgConn().PID())).ReadAll()
	if err != nil || len(results[0].Rows) == 0 {
		return err
	}
	conn.PgConn().CustomData()[directKey] = true
	if isLogin := string(results[0].Rows[0][0]) == "t"; isLogin {
		return nil
	}
	return conn.PgConn().Exec(ctx, `SELECT set_config('role', 'none', false) WHERE `+MisplacedRoleSQL).Close()
}

// IsDirect reports whether a connection from Open has a server session to itself, with no pooler between.
func IsDirect(conn *pgx.Conn) bool { return conn.PgConn().CustomData()[directKey] == true }
