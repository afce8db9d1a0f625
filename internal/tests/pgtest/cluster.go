// Package pgtest gives each test a PostgreSQL cluster of its own, since roles are cluster-wide.
//
// A cluster has the database app, owned with its public schema by app_owner (NOLOGIN), and the login
// worker, which has CREATEROLE and inherits from app_owner and pg_signal_backend, as on a managed cloud.
//
//	c := pgtest.New(t)
//	c.Owner().Exec("CREATE TABLE sale (id int); INSERT INTO sale VALUES (1)")
//	c.Admin().Exec("CREATE ROLE ana LOGIN; GRANT SELECT ON sale TO ana")
//	ana := c.Login("ana")
//	ana.Sees("SELECT id FROM sale", "1")
//	ana.Refused("DELETE FROM sale")
//
// PERMSYNC_TEST_POSTGRES chooses the major version (default: the installed one), and
// PERMSYNC_TEST_WORKER=superuser makes the worker a superuser.
package pgtest

import (
	"context"
	"os"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/demo/localpg"
)

// The roles and the database that every cluster starts with.
const (
	Superuser = "postgres"
	Owner     = "app_owner"
	Worker    = "worker"
	Database  = "app"
)

// patience turns a hang into a failure that names its cause. It is far above any honest wait.
const patience = 2 * time.Minute

// T is the part of testing.TB that *rapid.T has too.
type T interface {
	Helper()
	Cleanup(func())
	Failed() bool
	Logf(format string, args ...any)
	Errorf(format string, args ...any)
	Fatalf(format string, args ...any)
}

// Cluster is a running server that ends with its test.
type Cluster struct {
	Major  int
	Server *localpg.Server
	// WorkerIsSuperuser tells which of the two kinds of worker this cluster has.
	WorkerIsSuperuser bool

	t T
}

// New starts a cluster, or fails the test.
func New(t T, options ...Option) *Cluster {
	t.Helper()
	config, err := newConfig(options)
	if err != nil {
		t.Fatalf("%v", err)
	}
	// No deadline: the first cluster of a run may have to download PostgreSQL.
	server, err := localpg.Start(context.Background(), config.serverOptions())
	if err != nil {
		t.Fatalf("%v", err)
	}
	return adopt(t, server, config.superuserWorker)
}

func adopt(t T, server *localpg.Server, superuserWorker bool) *Cluster {
	c := &Cluster{Major: server.Major, Server: server, WorkerIsSuperuser: superuserWorker, t: t}
	t.Cleanup(func() {
		if t.Failed() {
			c.logServerTail()
		}
		if err := server.Stop(); err != nil {
			t.Errorf("%v", err)
		}
	})
	return c
}

func (c *Cluster) logServerTail() {
	if log, err := os.ReadFile(c.Server.LogFile); err == nil {
		lines := strings.Split(strings.TrimSpace(string(log)), "\n")
		c.t.Logf("the log of PostgreSQL %d ends:\n%s", c.Major, strings.Join(lines[max(0, len(lines)-12):], "\n"))
	}
}

// For returns the same cluster for use in a subtest or a rapid check: failures go to t, and the
// sessions and pools that it opens close with t.
func (c *Cluster) For(t T) *Cluster {
	view := *c
	view.t = t
	return &view
}

// Standby starts a streaming standby that ends with the test.
func (c *Cluster) Standby() *Cluster {
	c.t.Helper()
	ctx, cancel := bounded()
	defer cancel()
	standby, err := c.Server.Standby(ctx)
	if err != nil {
		c.t.Fatalf("%v", err)
	}
	return adopt(c.t, standby, c.WorkerIsSuperuser)
}

// URL is a connection string without a password. Add parameters to it with "&".
func (c *Cluster) URL(user, database string) string { return c.Server.URL(user, database) }

// Pool opens a pool that closes with the test.
func (c *Cluster) Pool(user, database string) *pgxpool.Pool {
	c.t.Helper()
	pool, err := pgxpool.New(context.Background(), c.URL(user, database))
	if err != nil {
		c.t.Fatalf("opening a pool as %s: %v", user, err)
	}
	c.t.Cleanup(pool.Close)
	return pool
}

// CreateDatabase adds an empty database that is owned like app.
func (c *Cluster) CreateDatabase(name string) {
	c.t.Helper()
	for _, step := range databaseSteps(name) {
		admin := c.LoginTo(Superuser, step.Database)
		admin.Exec(step.SQL)
		admin.Close()
	}
}

func databaseSteps(name string) []localpg.Step {
	return []localpg.Step{
		{Database: "postgres", SQL: "CREATE DATABASE " + pgx.Identifier{name}.Sanitize() + " OWNER app_owner"},
		{Database: name, SQL: "ALTER SCHEMA public OWNER TO app_owner"},
	}
}

func bounded() (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.Background(), patience)
}
