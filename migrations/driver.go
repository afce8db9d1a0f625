package migrations

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/golang-migrate/migrate/v4/database"
	"github.com/jackc/pgx/v5"
)

// runner runs each step in a transaction with its own settings. It is also golang-migrate's driver.
// The stock driver takes a session lock, which a pooler in transaction mode would never release.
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

// step runs one transaction. Users queue behind a transaction that waits for a lock, so it gives up
// after 100 ms, lets them through, and tries again for up to a minute.
func (r runner) step(do func() error) error {
	const lockNotAvailable, deadlockDetected = "55P03", "40P01"
	const pause, patience = 300 * time.Millisecond, time.Minute
	// permsync.applying tells the event trigger that these grants are permsync's own.
	begin := "BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE; SET LOCAL search_path = pg_catalog, pg_temp; " +
		"SET LOCAL lock_timeout = '100ms'; SET LOCAL permsync.applying = on; " + r.settings
	for deadline := time.Now().Add(patience); ; {
		err := pgx.BeginTxFunc(r.ctx, r.conn, pgx.TxOptions{BeginQuery: begin}, func(pgx.Tx) error { return do() })
		if !hasCode(err, lockNotAvailable) && !hasCode(err, deadlockDetected) {
			return err
		}
		if time.Now().After(deadline) {
			return fmt.Errorf("another transaction has kept the permsync schema locked for a minute; end it and run `permsync migrate` again: %w", err)
		}
		select {
		case <-r.ctx.Done():
			return context.Cause(r.ctx)
		case <-time.After(pause):
		}
	}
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

// The rest of the driver has nothing to do: the function Run holds the lock and closes the connection.

func (runner) Lock() error                          { return nil }
func (runner) Unlock() error                        { return nil }
func (runner) Close() error                         { return nil }
func (runner) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }
func (runner) Drop() error                          { return errors.ErrUnsupported }
