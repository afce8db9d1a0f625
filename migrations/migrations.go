// Package migrations holds the permsync schema, and installs it through golang-migrate.
//
// Each numbered folder is one version. Its files, one for each topic, run in name order as one
// transaction, which ends by recording the number in permsync.installation. That number, not
// golang-migrate's dirty flag, says what has committed. Files named N_datastore_* also run in the
// other datastores, as part of a plan.
package migrations

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/connect/observer"
)

// The reasons for which an installation cannot be used.
var (
	ErrNotInstalled = errors.New("permsync is not installed in this database: run `permsync migrate`")
	ErrOlder        = errors.New("the permsync schema is older than this program or half installed: run `permsync migrate`")
	ErrNewer        = errors.New("the permsync schema is newer than this program: upgrade permsync")
	ErrNotOwner     = errors.New("this role does not own the permsync schema: connect as the worker, " +
		"or hand it over with `permsync migrate --owner ROLE` as a superuser")
)

// Installation is the row of permsync.installation. Version 0 means that there is none.
type Installation struct {
	Prefix    string
	Datastore string
	Version   int
}

// Read finds out what is installed. It fails with ErrNewer, or with ErrNotOwner unless package observer
// has admitted the connection.
func Read(ctx context.Context, conn *pgx.Conn) (Installation, error) {
	var i Installation
	var installed, tracked, readable bool
	err := conn.QueryRow(ctx, `
		SELECT count(*) FILTER (WHERE relname = 'installation') = 1, count(*) FILTER (WHERE relname = 'schema_migrations') = 1,
		       coalesce(bool_and(pg_catalog.has_table_privilege(c.oid, 'SELECT')), true)
		FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
		WHERE nspname = 'permsync' AND relname IN ('installation', 'schema_migrations')`).Scan(&installed, &tracked, &readable)
	if err == nil && !readable && !observer.Is(conn) {
		return i, ErrNotOwner
	}
	if err == nil && installed {
		err = conn.QueryRow(ctx, observer.SQL(conn, `SELECT prefix, datastore, version FROM permsync.installation`)).Scan(&i.Prefix, &i.Datastore, &i.Version)
	}
	newest := i.Version
	if err == nil && tracked {
		err = conn.QueryRow(ctx, observer.SQL(conn, `SELECT greatest(max(version), $1::int) FROM permsync.schema_migrations`), i.Version).Scan(&newest)
	}
	if err != nil {
		return i, fmt.Errorf("reading the installation: %w", err)
	}
	if newest > latest() {
		return i, fmt.Errorf("%w (schema version %d, known up to %d)", ErrNewer, newest, latest())
	}
	return i, nil
}

// CheckMain fails unless this is the complete installation that holds the permission tables.
func (i Installation) CheckMain() error {
	switch {
	case i.Datastore == "":
		return ErrNotInstalled
	case i.Datastore != "main":
		return fmt.Errorf("this database is datastore %q: connect to the database that holds the permission tables", i.Datastore)
	case i.Version < latest():
		return ErrOlder
	}
	return nil
}

func hasCode(err error, code string) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == code
}
