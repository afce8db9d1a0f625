package sync

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/observer"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// Status is the state of an installation, as the last pass left it.
type Status struct {
	// Leader is the host and process that holds the lease; empty if none does.
	Leader string `json:"leader"`
	// Pending counts the committed transactions that no pass has applied. LagSeconds is the age of
	// the oldest of those, or of a change that waits for a lock.
	Pending    int     `json:"pending"`
	LagSeconds float64 `json:"lag_seconds"`
	// LastPass is when a pass last ran any SQL.
	LastPass     *time.Time          `json:"last_pass"`
	EventTrigger triggers.EventState `json:"event_trigger"`
	Public       string              `json:"public"`
	// OpenToPublic lists, by datastore, the application's objects that every role can use.
	OpenToPublic map[string][]string `json:"open_to_public"`
	Problems     []sqlgen.Problem    `json:"problems"`
}

const statusSQL = `
	SELECT coalesce((SELECT holder FROM permsync.lease WHERE expires_at > clock_timestamp()), ''),
	       count(DISTINCT xid), ` + lagSQL + `,
	       (SELECT finished_at FROM permsync.pass ORDER BY id DESC LIMIT 1)
	FROM permsync.pending`

// ReadStatus writes nothing.
func ReadStatus(ctx context.Context, pool *pgxpool.Pool, options Options) (Status, error) {
	var status Status
	options.observe = true
	s, err := openSession(ctx, pool, options, nil)
	if err != nil {
		return status, err
	}
	defer s.close()
	if _, err := s.readAll(ctx, false); err != nil {
		return status, err
	}
	status.Public, status.OpenToPublic = s.state.Model.Settings.Get(schema.SettingPublic), s.target.OpenToPublic()
	err = snapshot(ctx, s.main, func() (err error) {
		if err := s.main.QueryRow(ctx, observer.SQL(s.main, statusSQL)).Scan(&status.Leader, &status.Pending, &status.LagSeconds, &status.LastPass); err != nil {
			return fmt.Errorf("reading the status: %w", err)
		}
		if status.EventTrigger, err = triggers.CheckEvent(ctx, s.main); err != nil {
			return err
		}
		status.Problems, err = readProblems(ctx, s.main)
		return err
	})
	return status, err
}

func readProblems(ctx context.Context, conn *pgx.Conn) ([]sqlgen.Problem, error) {
	rows, _ := conn.Query(ctx, `SELECT datastore, table_name, subject, message, fix, delayed, login FROM permsync.problems`) // CollectRows has the error
	problems, err := pgx.CollectRows(rows, pgx.RowToStructByPos[sqlgen.Problem])
	if err != nil {
		return nil, fmt.Errorf("reading the problems: %w", err)
	}
	return sqlgen.SortProblems(problems), nil
}

// ErrTimeout means that changes were still not in force when Wait gave up.
var ErrTimeout = errors.New("changes are still not in force")

// Wait blocks until every change committed so far is in force or reported as a problem, and returns the open problems.
func Wait(ctx context.Context, pool *pgxpool.Pool, timeout time.Duration) ([]sqlgen.Problem, error) {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	var done bool
	var batch pgx.Batch
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY`)
	batch.Queue(`SET LOCAL statement_timeout = 0`)
	batch.Queue(`SELECT permsync.wait(pg_catalog.make_interval(secs => $1))`, timeout.Seconds()).QueryRow(func(row pgx.Row) error { return row.Scan(&done) })
	batch.Queue(`COMMIT`)
	if err := conn.SendBatch(ctx, &batch).Close(); sqlState(err) == "3F000" || sqlState(err) == "42883" {
		return nil, migrations.ErrNotInstalled
	} else if err != nil {
		return nil, fmt.Errorf("waiting: %w", err)
	}
	problems, err := readProblems(ctx, conn)
	if err == nil && !done {
		err = fmt.Errorf("%w after %s; `permsync status` shows whether a worker leads and what it waits for", ErrTimeout, timeout)
	}
	return problems, err
}
