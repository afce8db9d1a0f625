package sync

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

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

// writeRows runs such a transaction and returns how many rows its statement changed.
func writeRows(ctx context.Context, conn *pgx.Conn, sql string) (int64, error) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	results, err := conn.PgConn().Exec(ctx, write(sql)).ReadAll()
	if err != nil {
		_ = exec(ctx, conn, "ROLLBACK") // if this fails the connection is closed
		return 0, err
	}
	return results[len(results)-2].CommandTag.RowsAffected(), nil
}

// upsert takes the lease unless the present row meets a condition.
func (l *lease) upsert(kept string) string {
	return fmt.Sprintf(`INSERT INTO permsync.lease AS old (token, holder, resident, since, expires_at)
		SELECT %s, %s, %t, now(), clock_timestamp() + interval '%s' WHERE NOT EXISTS (SELECT FROM permsync.lease old WHERE %s)
		ON CONFLICT (only_row) DO UPDATE
		SET (token, holder, resident, since, expires_at) = (excluded.token, excluded.holder, excluded.resident, excluded.since, excluded.expires_at)
		WHERE NOT (%[5]s)`, sqltext.Literal(l.token), sqltext.Literal(processName()), l.resident, leaseLife, kept)
}

// acquire waits for the lease. A resident holder yields to a one-shot run. Waiting is called before each pause.
func acquire(ctx context.Context, conn *pgx.Conn, resident bool, waiting func()) (*lease, error) {
	l := &lease{token: rand.Text(), resident: resident}
	// The upper bound keeps a clock that was set back from locking everyone out.
	kept := fmt.Sprintf("old.expires_at BETWEEN clock_timestamp() AND clock_timestamp() + interval '1 minute' AND (%t OR NOT old.resident)", resident)
	for {
		taken, err := writeRows(ctx, conn, l.upsert(kept))
		if err != nil && sqlState(err) != lockNotAvailable {
			return nil, fmt.Errorf("taking the lease: %w", err)
		} else if taken == 1 {
			l.progress()
			return l, nil
		}
		waiting()
		if err := sleep(ctx, leasePoll); err != nil {
			return nil, err
		}
	}
}

// extend puts the token in another datastore, which shuts any former holder out of it.
func (l *lease) extend(ctx context.Context, conn *pgx.Conn) error {
	_, err := writeRows(ctx, conn, l.upsert("old.token = "+sqltext.Literal(l.token)))
	return err
}

func (l *lease) renew(ctx context.Context, conn *pgx.Conn) error {
	renewed, err := writeRows(ctx, conn,
		fmt.Sprintf(`UPDATE permsync.lease SET expires_at = clock_timestamp() + interval '%s' WHERE token = %s`, leaseLife, sqltext.Literal(l.token)))
	if err != nil {
		return fmt.Errorf("renewing the lease: %w", err)
	} else if renewed == 0 {
		return errLeaseLost
	}
	return nil
}

// keep renews the lease until the context ends or the lease is lost. Beat runs after each renewal.
func (l *lease) keep(ctx context.Context, conn *pgx.Conn, beat func(context.Context) error) error {
	for {
		if err := sleep(ctx, heartbeat); err != nil {
			return err
		} else if l.idle() > stuckAfter {
			return errStuck
		}
		if err := l.renew(ctx, conn); err != nil {
			return err
		}
		if err := beat(ctx); err != nil {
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
