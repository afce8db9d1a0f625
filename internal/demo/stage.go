package demo

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/demo/localpg"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
	erp "github.com/permsync/permsync/testdata/demo"
)

const (
	database   = "erp"
	superuser  = "postgres"
	workerRole = "permsync"
)

// stage is the server, the worker and the screen.
type stage struct {
	server *localpg.Server
	out    *screen

	passes    chan sync.Result
	stop      context.CancelFunc
	stopped   chan struct{}
	workerErr error // to be read once stopped is closed
}

func openStage(ctx context.Context, options Options, out *screen) (*stage, error) {
	server, err := localpg.Start(ctx, localpg.Options{
		Major: options.Major, Settings: map[string]string{"fsync": "off"}, InMemory: true, Progress: options.Log,
	})
	if err != nil {
		return nil, err
	}
	s := &stage{server: server, out: out}
	if err = s.install(ctx); err == nil {
		err = s.startWorker(ctx)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("preparing the demo: %w", err), s.close())
	}
	return s, nil
}

// install does what a DBA does once. Migrating as a superuser adds the event trigger that notices drift.
func (s *stage) install(ctx context.Context) error {
	for _, step := range []localpg.Step{
		{Database: "postgres", SQL: "CREATE ROLE erp_owner; CREATE ROLE permsync LOGIN CREATEROLE IN ROLE erp_owner, pg_signal_backend"},
		{Database: "postgres", SQL: "CREATE DATABASE erp OWNER erp_owner"},
		{Database: database, SQL: "ALTER ROLE permsync SET search_path = permsync; SET ROLE erp_owner;" + erp.ERP},
	} {
		if _, err := s.query(ctx, superuser, step.Database, step.SQL); err != nil {
			return err
		}
	}
	pool, err := pgxpool.New(ctx, s.server.URL(superuser, database))
	if err != nil {
		return err
	}
	defer pool.Close()
	_, err = migrations.Run(ctx, pool, migrations.Options{Owner: workerRole})
	return err
}

// startWorker returns once the worker has made its first pass.
func (s *stage) startWorker(ctx context.Context) error {
	pool, err := pgxpool.New(ctx, s.server.URL(workerRole, database))
	if err != nil {
		return err
	}
	ctx, s.stop = context.WithCancel(ctx)
	s.passes, s.stopped = make(chan sync.Result, 64), make(chan struct{})
	worker := sync.NewWorker(pool, sync.Options{
		Getenv: func(string) string { return "" }, // no datastore of the user's is the demo's to reach
		OnPass: func(result sync.Result) {
			select {
			case s.passes <- result:
			case <-ctx.Done():
			}
		},
	})
	go func() {
		defer close(s.stopped)
		defer pool.Close()
		s.workerErr = worker.Run(ctx)
	}()
	_, err = s.awaitPass(ctx, func(sync.Result) bool { return true })
	return err
}

func (s *stage) close() error {
	if s.stop != nil {
		s.stop()
		<-s.stopped
	}
	return s.server.Stop()
}

// query logs in, runs some statements as one transaction and returns the result of the last.
func (s *stage) query(ctx context.Context, user, database, sql string) (*pgconn.Result, error) {
	conn, err := pgconn.Connect(ctx, s.server.URL(user, database))
	if err != nil {
		return nil, err
	}
	defer conn.Close(ctx)
	results, err := conn.Exec(ctx, sql).ReadAll()
	if err != nil {
		return nil, err
	}
	return results[len(results)-1], nil
}
