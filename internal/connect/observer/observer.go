// Package observer lets a login that is not the worker run the worker's read-only queries.
//
// An observer may read the nine tables whole, but none of the worker's own tables. For each of those
// the schema has a view, permsync.observed_NAME, which checks the reader and leaves out secrets. On an
// observer's connection, SQL points each query at these views, and has it ask what the worker may do
// where it would ask about the current role. The server does all the checking.
package observer

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/sqltext"
)

// ErrRefused means that the login is not the worker, and may not read the nine tables whole.
var ErrRefused = errors.New("only the worker, or a login that may read the nine permission tables whole, can ask this")

// ViewPrefix starts the name of each view.
const ViewPrefix = "observed_"

const dataKey = "permsync.observer"

// redirection is what an observer's connection remembers.
type redirection struct {
	worker string         // the owner of the permsync schema, as an SQL literal
	tables *regexp.Regexp // finds those that have a view
}

// viewsSQL finds no row for the worker, and none where permsync is not installed.
const viewsSQL = `
	SELECT pg_catalog.pg_get_userbyid(nspowner),
	       ARRAY(SELECT pg_catalog.substr(relname, pg_catalog.length($1) + 1) FROM pg_catalog.pg_class
	             WHERE relnamespace = n.oid AND relkind = 'v' AND pg_catalog.starts_with(relname, $1))
	FROM pg_catalog.pg_namespace n WHERE nspname = 'permsync' AND NOT pg_catalog.pg_has_role(nspowner, 'USAGE')`

// Admit marks a connection as an observer's, or fails with ErrRefused. It does nothing to the worker's.
func Admit(ctx context.Context, conn *pgx.Conn) error {
	var worker string
	var tables []string
	switch err := conn.QueryRow(ctx, viewsSQL, ViewPrefix).Scan(&worker, &tables); {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return fmt.Errorf("checking who is connected: %w", err)
	case len(tables) == 0:
		return fmt.Errorf("%w, and the latter only after the worker has run `permsync migrate`", ErrRefused)
	}
	_, err := conn.Exec(ctx, "SELECT FROM permsync."+ViewPrefix+"installation")
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == "42501" {
		return fmt.Errorf("%w: %s", ErrRefused, strings.TrimPrefix(refusal.Message, "permission denied: "))
	} else if err != nil {
		return fmt.Errorf("checking who is connected: %w", err)
	}
	for i, table := range tables {
		tables[i] = regexp.QuoteMeta(table)
	}
	conn.PgConn().CustomData()[dataKey] = &redirection{
		worker: sqltext.Literal(worker) + "::name",
		tables: regexp.MustCompile(`\b((?:FROM|JOIN|LOCK)\s+permsync\.)(` + strings.Join(tables, "|") + `)\b`),
	}
	return nil
}

func redirectionOf(conn *pgx.Conn) *redirection {
	r, _ := conn.PgConn().CustomData()[dataKey].(*redirection)
	return r
}

// Is reports whether Admit took the connection for an observer's.
func Is(conn *pgx.Conn) bool { return redirectionOf(conn) != nil }

// SQL returns a query of permsync's own as the connection must send it. In the query, each of the
// worker's tables must come straight after FROM, JOIN or LOCK, and current_user must stand for the worker.
func SQL(conn *pgx.Conn, sql string) string {
	r := redirectionOf(conn)
	if r == nil {
		return sql
	}
	// An observer may see every row of a table by a policy. The views fail if that is no longer so.
	sql = strings.ReplaceAll(sql, "row_security = off", "row_security = on")
	sql = r.tables.ReplaceAllString(sql, "${1}"+ViewPrefix+"${2}")
	return strings.ReplaceAll(sql, "current_user", r.worker)
}

// Redirect applies SQL to each query of a batch.
func Redirect(conn *pgx.Conn, batch *pgx.Batch) {
	for _, query := range batch.QueuedQueries {
		query.SQL = SQL(conn, query.SQL)
	}
}
