package modelstore

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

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
	if m == readWrite {
		if err := held.checkImport(nil); err != nil {
			return nil, nil, err
		}
	}
	for deadline := time.Now().Add(patience); ; {
		tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: m.access})
		if err != nil {
			return nil, nil, fmt.Errorf("starting a transaction: %w", err)
		}
		if _, err = tx.Exec(ctx, lockSQL(held, m)); err == nil {
			return tx, held, nil
		}
		tx.Rollback(ctx)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "55P03" && refusal.Code != "40P01" {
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

// lockSQL turns row security off, so that a policy made since readRights is an error and hides no row.
func lockSQL(held rights, m mode) string {
	var names []string
	for _, t := range modelrow.All() {
		if t != modelrow.Settings || held[t].read && held[t].lock {
			names = append(names, "permsync."+t.Name())
		}
	}
	return fmt.Sprintf(`SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL row_security = off; SET LOCAL lock_timeout = '%s';
		LOCK TABLE %s IN %s MODE; SET LOCAL lock_timeout = '10s'`, lockTimeout, strings.Join(names, ", "), m.lock)
}
