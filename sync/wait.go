package sync

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// ErrTimeout means that changes were still not in force when Wait gave up.
var ErrTimeout = errors.New("changes are still not in force")

// Wait blocks until every change committed so far is in force or reported as a problem, and returns the
// open problems. That includes DDL in the pool's database and, for the worker's role, in every datastore that it reaches.
func Wait(ctx context.Context, pool *pgxpool.Pool, timeout time.Duration) ([]sqlgen.Problem, error) {
	deadline := time.Now().Add(timeout)
	config, err := connect.Config(ctx, pool)
	if err != nil {
		return nil, err
	}
	w, err := openWaiter(ctx, config)
	if err != nil {
		return nil, err
	}
	defer connect.Close(w.conn)
	if err := w.wait(ctx, deadline); err != nil {
		return nil, err
	}
	var isMain bool
	var others []schema.Datastore
	if isMain, others, err = datastoresToAwait(ctx, w.conn); err != nil {
		return nil, err
	}
	why := w.why
	for _, d := range others {
		if why == "" {
			why = awaitDDL(ctx, pool, d, deadline)
		}
	}
	problems := []sqlgen.Problem{}
	if isMain {
		problems, err = readProblems(ctx, w.conn)
	}
	if err == nil && why != "" {
		err = fmt.Errorf("%w after %s: %s; `permsync status` says more", ErrTimeout, timeout, why)
	}
	return problems, err
}

// waiter is a connection that calls permsync.wait.
type waiter struct {
	conn *pgx.Conn
	why  string // it timed out; empty if it did not
}

func openWaiter(ctx context.Context, config *pgx.ConnConfig) (w *waiter, err error) {
	const gaveUp = "01PS1"
	w = &waiter{}
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		if n.Code == gaveUp {
			w.why = strings.TrimPrefix(n.Message, ErrTimeout.Error()+": ")
		}
	}
	w.conn, err = connect.Open(ctx, config)
	return w, err
}

func (w *waiter) wait(ctx context.Context, deadline time.Time) error {
	const noSuchSchema, noSuchFunction = "3F000", "42883"
	var done bool
	var batch pgx.Batch
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY`)
	batch.Queue(`SET LOCAL statement_timeout = 0`)
	batch.Queue(`SET LOCAL client_min_messages = warning`)
	batch.Queue(`SELECT permsync.wait(pg_catalog.make_interval(secs => $1))`, max(time.Until(deadline), 0).Seconds()).
		QueryRow(func(row pgx.Row) error { return row.Scan(&done) })
	batch.Queue(`COMMIT`)
	switch err := w.conn.SendBatch(ctx, &batch).Close(); {
	case sqlState(err) == noSuchSchema || sqlState(err) == noSuchFunction:
		return migrations.ErrNotInstalled
	case err != nil:
		return fmt.Errorf("waiting: %w", err)
	case !done && w.why == "": // a schema that has yet to be upgraded gives no reason
		w.why = "no worker has applied them"
	}
	return nil
}

// datastoresToAwait lists the other datastores, if the connection is the worker's and to main.
func datastoresToAwait(ctx context.Context, conn *pgx.Conn) (isMain bool, others []schema.Datastore, err error) {
	var isWorker bool
	err = conn.QueryRow(ctx, `SELECT pg_catalog.to_regclass('permsync.base') IS NOT NULL, pg_catalog.pg_has_role(nspowner, 'USAGE')
		FROM pg_catalog.pg_namespace WHERE nspname = 'permsync'`).Scan(&isMain, &isWorker)
	if err == nil && isMain && isWorker {
		rows, _ := conn.Query(ctx, `SELECT fcodigo, coalesce(fdatabase, '') FROM permsync.base WHERE fcodigo <> 'main'`) // CollectRows has the error
		others, err = pgx.CollectRows(rows, pgx.RowToStructByPos[schema.Datastore])
	}
	if err != nil {
		return false, nil, fmt.Errorf("reading the datastores: %w", err)
	}
	return isMain, others, nil
}

// A row of base can name any database. Only one whose permsync schema is the worker's own may run code for it.
const isOursSQL = `SELECT pg_catalog.count(*) = 1 FROM pg_catalog.pg_namespace n, pg_catalog.pg_database d
	WHERE nspname = 'permsync' AND pg_catalog.pg_get_userbyid(nspowner) = current_user
	  AND datname = pg_catalog.current_database() AND pg_catalog.pg_has_role(datdba, 'USAGE')`

// awaitDDL waits for the DDL in another datastore, and says why if it times out. One that cannot be
// asked is among the problems, as far as the worker is concerned.
func awaitDDL(ctx context.Context, pool *pgxpool.Pool, d schema.Datastore, deadline time.Time) (why string) {
	config, err := connect.Datastores{Main: pool, Getenv: os.Getenv}.Config(ctx, d.Code, d.Database)
	if err != nil {
		return ""
	}
	w, err := openWaiter(ctx, config)
	if err != nil {
		return ""
	}
	defer connect.Close(w.conn)
	var ours, unchecked bool
	if queryRow(ctx, w.conn, isOursSQL, &ours) != nil || !ours {
		return ""
	}
	err = queryRow(ctx, w.conn, `SELECT checksum <> permsync.catalog_checksum() FROM permsync.checked`, &unchecked)
	if err != nil || !unchecked || w.wait(ctx, deadline) != nil || w.why == "" {
		return ""
	}
	return "no worker has followed the DDL in datastore " + d.Code
}
