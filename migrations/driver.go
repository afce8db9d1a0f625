package migrations

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/golang-migrate/migrate/v4/database"
	"github.com/jackc/pgx/v5"
)

// runner is a connection whose every step is a transaction with settings of its own. It is also
// golang-migrate's driver: the stock one keeps a lock in its session, which behind a pooler in
// transaction mode is lost between two statements and then never released.
type runner struct {
	ctx      context.Context // the driver's methods take none
	conn     *pgx.Conn
	settings string // more SET LOCAL statements
}

const versionTable = `
	CREATE TABLE IF NOT EXISTS permsync.schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
	COMMENT ON TABLE permsync.schema_migrations IS 'The bookkeeping of golang-migrate.';
	COMMENT ON COLUMN permsync.schema_migrations.version IS 'The last migration that was started.';
	COMMENT ON COLUMN permsync.schema_migrations.dirty IS 'It is not known to have finished.'`

// step has a short lock timeout, because an upgrade must not make the application queue behind it for long.
func (r runner) step(do func() error) error {
	begin := "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE; SET LOCAL search_path = pg_catalog; SET LOCAL lock_timeout = '5s'; " + r.settings
	return pgx.BeginTxFunc(r.ctx, r.conn, pgx.TxOptions{BeginQuery: begin}, func(pgx.Tx) error { return do() })
}

func (r runner) exec(sql string, args ...any) error {
	return r.step(func() error {
		_, err := r.conn.Exec(r.ctx, sql, args...)
		return err
	})
}

func (r runner) Run(migration io.Reader) error {
	sql, err := io.ReadAll(migration)
	if err != nil {
		return err
	}
	return r.exec(string(sql))
}

func (r runner) SetVersion(version int, dirty bool) error {
	return r.exec(fmt.Sprintf(`DELETE FROM permsync.schema_migrations;
		INSERT INTO permsync.schema_migrations SELECT %d, %t WHERE %[1]d >= 0`, version, dirty))
}

func (r runner) Version() (version int, dirty bool, err error) {
	err = r.step(func() error {
		return r.conn.QueryRow(r.ctx, `SELECT version, dirty FROM permsync.schema_migrations`).Scan(&version, &dirty)
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return database.NilVersion, false, nil
	}
	return version, dirty, err
}

// Run has the lock and the connection, and nothing opens a driver by URL or drops the schema this way.

func (runner) Lock() error                          { return nil }
func (runner) Unlock() error                        { return nil }
func (runner) Close() error                         { return nil }
func (runner) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }
func (runner) Drop() error                          { return errors.ErrUnsupported }
