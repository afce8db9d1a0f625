package sync

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/schema"
)

// With row_security off, a policy that would hide rows from the worker is an error, not an empty table.
const beginSnapshot = `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
	SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL row_security = off; SET LOCAL jit = off; SET LOCAL DateStyle = ISO;
	SET LOCAL bytea_output = hex;
	SET LOCAL lock_timeout = '500ms'; SET LOCAL statement_timeout = '1min'; SET LOCAL idle_in_transaction_session_timeout = '3s'`

// beginLookups is for reading a few keys. Planning would take longer than running, and statistics
// are often out of date for the catalogs and for a queue.
const beginLookups = beginSnapshot + `; SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL enable_seqscan = off`

// snapshot runs read in a read-only transaction.
func snapshot(ctx context.Context, conn *pgx.Conn, read func() error) error {
	return snapshotAfter(ctx, conn, beginSnapshot, read)
}

// modelSnapshot locks the model's tables before its first query. Otherwise a concurrent TRUNCATE and
// reload would leave them looking empty to it.
func modelSnapshot(ctx context.Context, conn *pgx.Conn, begin string, read func() error) error {
	const attempts = 20
	begin += "; LOCK permsync.setting, permsync." + strings.Join(schema.Tables(), ", permsync.") + " IN ACCESS SHARE MODE"
	for attempt := 1; ; attempt++ {
		err := snapshotAfter(ctx, conn, begin, read)
		if state := sqlState(err); state != lockNotAvailable && state != deadlockDetected {
			return err
		} else if attempt == attempts {
			return fmt.Errorf("a transaction keeps the permission tables locked: %w", err)
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return err
		}
	}
}

func snapshotAfter(ctx context.Context, conn *pgx.Conn, begin string, read func() error) error {
	err := exec(ctx, conn, begin)
	if err == nil {
		err = read()
	}
	if conn.IsClosed() {
		return err
	}
	return errors.Join(err, exec(ctx, conn, "ROLLBACK"))
}

// exec runs statements that a live server answers at once.
func exec(ctx context.Context, conn *pgx.Conn, sql string) error {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	return conn.PgConn().Exec(ctx, observer.SQL(conn, sql)).Close()
}

// queryRow runs a query that a live server answers at once.
func queryRow(ctx context.Context, conn *pgx.Conn, sql string, into ...any) error {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	return conn.QueryRow(ctx, sql).Scan(into...)
}
