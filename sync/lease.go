package sync

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/triggers"
)

const (
	leaseLife = "3 seconds"
	heartbeat = time.Second
	// leasePayload tells a worker that a one-shot run has had its lease.
	leasePayload = "lease"
	leasePoll    = 200 * time.Millisecond
	// stuckAfter is how long a pass may make no progress before its holder gives the lease up.
	stuckAfter = time.Minute
)

var (
	errLeaseLost = errors.New("another permsync process took over")
	errStuck     = errors.New("the pass has made no progress for " + stuckAfter.String())
)

// lease is the right to apply changes; see the package comment.
type lease struct {
	token    string
	resident bool
	// progressed is when the holder last got something done, in Unix nanoseconds.
	progressed atomic.Int64
	renewedBy  atomic.Uint32 // the xid of the last renewal
}

func newLease(resident bool) *lease { return &lease{token: rand.Text(), resident: resident} }

// openBeats opens a connection for the heartbeat.
func openBeats(ctx context.Context, pool *pgxpool.Pool) (*pgx.Conn, error) {
	config, err := connect.Config(ctx, pool)
	if err != nil {
		return nil, err
	}
	// A pooler can hand it the notifications of someone's LISTEN; pgx would keep them for ever.
	config.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {}
	return connect.Open(ctx, config)
}

func (l *lease) progress() {
	if l != nil {
		l.progressed.Store(time.Now().UnixNano())
	}
}

func (l *lease) idle() time.Duration { return time.Since(time.Unix(0, l.progressed.Load())) }

// write is a transaction of one statement, which does not wait for the disk: the table is unlogged.
func write(sql string) string {
	return `BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE; SET LOCAL search_path = pg_catalog, pg_temp;
		SET LOCAL lock_timeout = '2s'; SET LOCAL synchronous_commit = off; ` + sql + `; COMMIT`
}

// writeRows runs such a transaction and returns the outcome of its last statement.
func writeRows(ctx context.Context, conn *pgx.Conn, sql string) (*pgconn.Result, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	results, err := conn.PgConn().Exec(ctx, write(sql)).ReadAll()
	if err != nil {
		_ = exec(ctx, conn, "ROLLBACK") // if this fails the connection is closed
		return nil, err
	}
	return results[len(results)-2], nil
}

// upsert takes the lease unless the present row meets a condition.
func (l *lease) upsert(kept string) string {
	return fmt.Sprintf(`INSERT INTO permsync.lease AS old (token, holder, resident, since, expires_at)
		SELECT %s, %s, %t, now(), clock_timestamp() + interval '%s' WHERE NOT EXISTS (SELECT FROM permsync.lease old WHERE %s)
		ON CONFLICT (only_row) DO UPDATE
		SET (token, holder, resident, since, expires_at) = (excluded.token, excluded.holder, excluded.resident, excluded.since, excluded.expires_at)
		WHERE NOT (%[5]s)`, sqltext.Literal(l.token), sqltext.Literal(processName()), l.resident, leaseLife, kept)
}

// endHungHolder ends a backend that has the lease's row locked and waits for its client. That happens
// when a link dies, or a process stops, in the middle of a long message; no timeout of the server covers it.
const endHungHolder = `
	SELECT pg_terminate_backend(pid) FROM pg_locks l JOIN pg_stat_activity a USING (pid)
	WHERE l.relation = 'permsync.lease'::regclass AND l.mode = 'RowShareLock' AND l.granted
	  AND a.datname = current_database() AND a.wait_event_type = 'Client'`

// take tries once to take the lease, unless the present row meets a condition.
func (l *lease) take(ctx context.Context, conn *pgx.Conn, kept string, patience time.Duration) (bool, error) {
	taken, err := writeRows(ctx, conn, fmt.Sprintf("SET LOCAL lock_timeout = %d; %s", patience.Milliseconds(), l.upsert(kept)))
	if sqlState(err) == lockNotAvailable {
		_, _ = writeRows(ctx, conn, endHungHolder) // if it may not, the lock's error is the one to tell
	}
	return err == nil && taken.CommandTag.RowsAffected() == 1, err
}

// acquire waits for the lease. A resident holder yields to a one-shot run, and a worker need not wait
// for its own former token to expire. Waiting is called before each pause.
func (l *lease) acquire(ctx context.Context, conn *pgx.Conn, former string, waiting func()) error {
	// The upper bound keeps a clock that was set back from locking everyone out.
	kept := fmt.Sprintf("old.expires_at BETWEEN clock_timestamp() AND clock_timestamp() + interval '1 minute' "+
		"AND (%t OR NOT old.resident) AND old.token <> %s", l.resident, sqltext.Literal(former))
	for {
		taken, err := l.take(ctx, conn, kept, 2*leasePoll)
		if err != nil && sqlState(err) != lockNotAvailable {
			return fmt.Errorf("taking the lease: %w", err)
		} else if taken {
			l.progress()
			return nil
		}
		waiting()
		if err := sleep(ctx, leasePoll); err != nil {
			return err
		}
	}
}

// extend puts the token in another datastore, which shuts any former holder out of it.
func (l *lease) extend(ctx context.Context, conn *pgx.Conn) error {
	_, err := l.take(ctx, conn, "old.token = "+sqltext.Literal(l.token), 2*time.Second)
	return err
}

// renew also sends the probe by which a worker's listener knows that it hears.
func (l *lease) renew(ctx context.Context, conn *pgx.Conn) error {
	sql := fmt.Sprintf(`UPDATE permsync.lease SET expires_at = clock_timestamp() + interval '%s' WHERE token = %s RETURNING xmin`,
		leaseLife, sqltext.Literal(l.token))
	if l.resident {
		sql += ", pg_notify(" + sqltext.Literal(probeChannel) + ", token)"
	}
	renewed, err := writeRows(ctx, conn, sql)
	if err != nil {
		return fmt.Errorf("renewing the lease: %w", err)
	} else if len(renewed.Rows) == 0 {
		return errLeaseLost
	}
	xid, err := strconv.ParseUint(string(renewed.Rows[0][0]), 10, 32)
	l.renewedBy.Store(uint32(xid))
	return err
}

// keep renews the lease until the context ends or the lease is lost. Beat runs after each renewal.
func (l *lease) keep(ctx context.Context, conn *pgx.Conn, beat func(context.Context) error) error {
	for {
		if l.idle() > stuckAfter {
			return errStuck
		}
		if err := l.renew(ctx, conn); err != nil {
			return err
		}
		if err := beat(ctx); err != nil {
			return err
		}
		if err := sleep(ctx, heartbeat); err != nil {
			return err
		}
	}
}

// release lets the next holder start at once. If it fails, the lease expires.
func (l *lease) release(conn *pgx.Conn) {
	connect.Close(conn, write("DELETE FROM permsync.lease WHERE token = "+sqltext.Literal(l.token)+
		"; NOTIFY "+triggers.Channel+", "+sqltext.Literal(leasePayload)))
}

func (l *lease) fence() string { return "CALL permsync.fence(" + sqltext.Literal(l.token) + ")" }

// fencedBatch begins a transaction in main that only the holder of the lease can commit.
func (s *session) fencedBatch() *pgx.Batch {
	var batch pgx.Batch
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE`)
	batch.Queue(`SELECT pg_catalog.set_config(name, value, true) FROM (VALUES ('search_path', 'pg_catalog, pg_temp'),
		('synchronous_commit', 'off'), ('lock_timeout', '500ms'), ('idle_in_transaction_session_timeout', '3s')) s(name, value)`)
	batch.Queue(`CALL permsync.fence($1)`, s.lease.token)
	return &batch
}

func (s *session) sendFenced(ctx context.Context, batch *pgx.Batch) error {
	batch.Queue("COMMIT")
	err := s.main.SendBatch(ctx, batch).Close()
	if err != nil {
		_ = exec(ctx, s.main, "ROLLBACK") // if this fails the connection is closed
	}
	if sqlState(err) == fencedOut {
		return errLeaseLost
	}
	return err
}
