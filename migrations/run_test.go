package migrations

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func runAs(t *testing.T, c *pgtest.Cluster, role string, options Options) (Result, error) {
	t.Helper()
	return Run(t.Context(), c.Pool(role, pgtest.Database), options)
}

func mustRun(t *testing.T, c *pgtest.Cluster, role string, options Options) Result {
	t.Helper()
	result, err := runAs(t, c, role, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// isComplete checks both records of the version, and that a write reaches the change log.
func isComplete(c *pgtest.Cluster) {
	worker := c.Login(pgtest.Worker)
	worker.Sees("SELECT i.version, m.version, dirty FROM permsync.installation i, permsync.schema_migrations m", fmt.Sprintf("%d|%[1]d|f", latest()))
	worker.Sees(`BEGIN; INSERT INTO permsync.usuario VALUES ('probe');
		SELECT count(*) FROM permsync.history WHERE new_row->>'fcodigo' = 'probe'; ROLLBACK`, "1")
}

func TestAWorkerInstallsBesideTheApplicationsOwnMigrations(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.SuperuserWorker(false))
	owner := c.Owner()
	owner.Exec("CREATE TABLE schema_migrations (version bigint PRIMARY KEY, dirty boolean); INSERT INTO schema_migrations VALUES (20240101, true)")

	if got, want := mustRun(t, c, pgtest.Worker, Options{}), (Result{0, latest(), "ps_", pgtest.Worker, false}); got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
	isComplete(c)
	if again := mustRun(t, c, pgtest.Worker, Options{}); again.From != again.To {
		t.Errorf("the second run migrated: %+v", again)
	}
	owner.Sees("SELECT * FROM schema_migrations", "20240101|t")
	owner.Sees("SELECT relname FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind <> 'i'", "schema_migrations")
	owner.Sees(`SELECT upper(tgname) FROM pg_trigger WHERE tgname ILIKE ANY ('{usuarioperfil_tr_update,usuarioperfil_tr_delete}') ORDER BY 1`,
		"USUARIOPERFIL_TR_DELETE", "USUARIOPERFIL_TR_UPDATE")

	t.Run("every table and column has a comment", func(t *testing.T) {
		c.For(t).Admin().Sees(`
			SELECT relname || coalesce('.' || attname, '')
			FROM pg_class c, LATERAL (SELECT 0, NULL::name UNION ALL
				SELECT attnum, attname FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) a(attnum, attname)
			WHERE relnamespace = 'permsync'::regnamespace AND relkind = 'r' AND col_description(c.oid, attnum) IS NULL`)
	})
}

func TestRunsAtOnceInstallOnce(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	pool := c.Pool(pgtest.Worker, pgtest.Database)
	var results [3]Result
	var failures [3]error
	var runs sync.WaitGroup
	for i := range results {
		runs.Go(func() { results[i], failures[i] = Run(t.Context(), pool, Options{}) })
	}
	runs.Wait()
	if err := errors.Join(failures[:]...); err != nil {
		t.Fatal(err)
	}
	if results[0].From+results[1].From+results[2].From != 2*latest() {
		t.Errorf("exactly one run should have found nothing installed: %+v", results)
	}
	isComplete(c)
}

// golang-migrate marks a version dirty, runs its file, and then marks it clean. A run can die between any two.
func TestAnInterruptedRunIsFinished(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.SuperuserWorker(false))
	worker := c.Login(pgtest.Worker)
	for _, stop := range []struct{ committed, dirty int }{{latest() - 1, latest()}, {latest(), latest()}} {
		t.Logf("version %d is dirty and %d committed", stop.dirty, stop.committed)
		worker.Exec(`DROP SCHEMA IF EXISTS permsync CASCADE; CREATE SCHEMA permsync; SET search_path = pg_catalog; SET permsync.prefix = 'ps_';
			CREATE TABLE permsync.schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL);
			INSERT INTO permsync.schema_migrations VALUES ($1, true)`, stop.dirty)
		for version := 1; version <= stop.committed; version++ {
			worker.Exec(script(version, "*"))
		}
		if result := mustRun(t, c, pgtest.Worker, Options{}); result.From != stop.committed {
			t.Errorf("it went on from %d", result.From)
		}
		isComplete(c)
	}
}

func TestAFailedFileGivesOneLineAndCanBeRunAgain(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	worker := c.Login(pgtest.Worker)
	worker.Exec("CREATE SCHEMA permsync; CREATE TABLE permsync.usuario ()")
	if _, err := runAs(t, c, pgtest.Worker, Options{}); err == nil ||
		!strings.Contains(err.Error(), `"usuario" already exists`) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v, want one line about usuario", err)
	}
	worker.Exec("DROP TABLE permsync.usuario")
	mustRun(t, c, pgtest.Worker, Options{})
	isComplete(c)
}

func TestANewerSchemaIsRefusedUntouched(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	mustRun(t, c, pgtest.Worker, Options{})
	worker := c.Login(pgtest.Worker)
	// First as a newer program leaves it when interrupted, and then when it has finished.
	for _, committed := range []int{latest(), 9999} {
		worker.Exec("UPDATE permsync.schema_migrations SET version = 9999, dirty = $1; UPDATE permsync.installation SET version = $2", committed < 9999, committed)
		if _, err := runAs(t, c, pgtest.Worker, Options{}); !errors.Is(err, ErrNewer) {
			t.Errorf("got %v, want ErrNewer", err)
		}
		worker.Sees("SELECT version FROM permsync.schema_migrations", "9999")
	}
}

const ownersSQL = `
	SELECT nspowner::regrole FROM pg_namespace WHERE nspname = 'permsync'
	UNION SELECT relowner FROM pg_class WHERE relnamespace = 'permsync'::regnamespace
	UNION SELECT proowner FROM pg_proc WHERE pronamespace = 'permsync'::regnamespace AND prorettype <> 'event_trigger'::regtype`

func TestASuperuserInstallsForTheOnlyWorker(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.SuperuserWorker(false))
	if result := mustRun(t, c, pgtest.Superuser, Options{}); result.Owner != pgtest.Worker || !result.EventTrigger {
		t.Errorf("got %+v, want the worker as owner and an event trigger", result)
	}
	c.Admin().Sees(ownersSQL, pgtest.Worker)
	isComplete(c)
	if result := mustRun(t, c, pgtest.Worker, Options{}); !result.EventTrigger {
		t.Error("the worker's own run lost the event trigger")
	}
	// It runs inside a superuser's DDL, so the worker must not be able to replace it.
	c.Login(pgtest.Worker).Refused("CREATE OR REPLACE FUNCTION permsync.notice_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END'")
}

func TestOwnerHandsTheSchemaOver(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.SuperuserWorker(false))
	admin := c.Admin()
	admin.Exec("CREATE ROLE rival LOGIN CREATEROLE IN ROLE app_owner; CREATE ROLE stranger LOGIN")
	if _, err := runAs(t, c, "stranger", Options{}); err == nil || !strings.Contains(err.Error(), "must inherit from the database's owner") {
		t.Errorf("got %v, want what the role lacks", err)
	}
	mustRun(t, c, pgtest.Superuser, Options{})
	admin.Sees(ownersSQL, pgtest.Superuser) // two roles could be the worker
	if _, err := runAs(t, c, pgtest.Worker, Options{}); !errors.Is(err, ErrNotOwner) {
		t.Errorf("got %v, want ErrNotOwner", err)
	}
	mustRun(t, c, pgtest.Superuser, Options{Owner: pgtest.Worker})
	admin.Sees(ownersSQL, pgtest.Worker)
	mustRun(t, c, pgtest.Worker, Options{})
	isComplete(c)
}

func TestAnUpgradeLetsUsersThroughWhileItWaitsForALock(t *testing.T) {
	t.Parallel()
	for _, role := range []string{pgtest.Worker, pgtest.Superuser} {
		c := pgtest.New(t, pgtest.SuperuserWorker(false))
		c.Login(pgtest.Worker).Exec(`CREATE SCHEMA permsync; SET permsync.prefix = 'ps_';` + script(1, "*"))
		holder, user, admin := c.Login(pgtest.Worker), c.Login(pgtest.Worker), c.Admin()
		holder.Exec(`BEGIN; SELECT FROM permsync.history`)

		pool, finished := c.Pool(role, pgtest.Database), make(chan error, 1)
		go func() { _, err := Run(t.Context(), pool, Options{}); finished <- err }()
		pgtest.Eventually(t, "the upgrade waits for the lock", func() bool {
			return len(admin.Rows(`SELECT FROM pg_locks WHERE NOT granted AND relation = 'permsync.history'::regclass`)) > 0
		})
		// These would wait for ever if the upgrade kept its place in the queue, or the locks that it has by now.
		user.Exec(`SELECT FROM permsync.history; SELECT permsync.caller_value('key', 'text'); INSERT INTO permsync.usuario VALUES ('ana')`)
		holder.Exec(`COMMIT`)
		if err := <-finished; err != nil {
			t.Fatalf("as %s: %v", role, err)
		}
		admin.Sees(ownersSQL, pgtest.Worker)
		isComplete(c)
	}
}
