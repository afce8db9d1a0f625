package modelstore

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

type mode struct {
	access pgx.TxAccessMode
	lock   string
}

// EXCLUSIVE lets readers through. It also waits for holders of row locks, with whom the import
// could otherwise deadlock later on.
var (
	readOnly  = mode{pgx.ReadOnly, "ACCESS SHARE"}
	readWrite = mode{pgx.ReadWrite, "EXCLUSIVE"}
)

const (
	// lockTimeout, ten times over, is less than the default deadlock_timeout. So a writer that takes
	// the tables in another order is never the one to fail, and none queues for long.
	lockTimeout = "80ms"
	patience    = 30 * time.Second
)

// begin locks the tables before the snapshot is taken, so that it misses no TRUNCATE and no writer.
func begin(ctx context.Context, conn *pgx.Conn, m mode) (pgx.Tx, rights, error) {
	held, err := readRights(ctx, conn)
	if err != nil {
		return nil, nil, err
	}
	if err := held.checkWhole(); err != nil {
		return nil, nil, err
	}
	for deadline := time.Now().Add(patience); ; {
		tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: m.access})
		if err != nil {
			return nil, nil, fmt.Errorf("starting a transaction: %w", err)
		}
		if _, err = tx.Exec(ctx, lockSQL(held, m)); err == nil {
			return confirm(ctx, tx)
		}
		tx.Rollback(ctx)
		if code := sqlState(err); code != lockNotAvailable && code != deadlockDetected {
			return nil, nil, fmt.Errorf("locking the permission tables: %w", err)
		}
		if time.Now().After(deadline) {
			return nil, nil, fmt.Errorf("other transactions have held the permission tables for %v: try again when they end", patience)
		}
		select {
		case <-ctx.Done():
			return nil, nil, fmt.Errorf("waiting for the permission tables: %w", ctx.Err())
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// confirm reads the rights again under the locks, which keep a new policy from hiding rows from now on.
func confirm(ctx context.Context, tx pgx.Tx) (pgx.Tx, rights, error) {
	held, err := readRights(ctx, tx)
	if err == nil {
		err = held.checkWhole()
	}
	if err != nil {
		tx.Rollback(ctx)
		return nil, nil, err
	}
	return tx, held, nil
}

// lockSQL takes the mode's lock on the tables that the role may write, and a reader's lock on the others.
func lockSQL(held rights, m mode) string {
	var locks strings.Builder
	for _, t := range modelrow.All() {
		switch {
		case held[t].lock:
			fmt.Fprintf(&locks, "LOCK TABLE permsync.%s IN %s MODE; ", t.Name(), m.lock)
		case held[t].whole:
			fmt.Fprintf(&locks, "LOCK TABLE permsync.%s IN %s MODE; ", t.Name(), readOnly.lock)
		}
	}
	return fmt.Sprintf(`SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL DateStyle = ISO; SET LOCAL row_security = on;
		SET LOCAL lock_timeout = '%s'; %s SET LOCAL lock_timeout = '10s'`, lockTimeout, &locks)
}
