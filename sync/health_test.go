package sync_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

// runUntilCleanup is for a worker that may never be ready. The channel gets Run's result.
func runUntilCleanup(t *testing.T, w *sync.Worker) <-chan error {
	result, done := make(chan error, 1), make(chan struct{})
	go func() { defer close(done); result <- w.Run(t.Context()) }()
	t.Cleanup(func() { <-done })
	return result
}

// awaitAccess logs in each time, since before PostgreSQL 16 losing a profile ends one's connections.
func awaitAccess(t *testing.T, s *scenario.Scenario, sql string, allowed bool) {
	t.Helper()
	pgtest.Eventually(t, "a change of ana's access to: "+sql, func() bool {
		ana, err := s.TryLogin("ana", "", pgtest.Database)
		if err == nil {
			defer ana.Close()
			err = ana.Try(sql)
		}
		return allowed && err == nil || !allowed && pgtest.SQLState(err) == "42501"
	})
}

func TestHostileDefaultsOfTheWorkersRole(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t))
	s.ShopTables()
	s.Editor() // its session keeps the ordinary settings
	admin := s.Admin()
	admin.Exec(`CREATE SCHEMA trap; GRANT USAGE ON SCHEMA trap TO PUBLIC; CREATE VIEW trap.pg_class AS SELECT;
		CREATE FUNCTION trap.never(name, name) RETURNS boolean RETURN false;
		CREATE OPERATOR trap.= (FUNCTION = trap.never, LEFTARG = name, RIGHTARG = name)`)
	for _, setting := range []string{
		"idle_session_timeout = '800ms'", "default_transaction_read_only = on", "default_transaction_isolation = serializable",
		"default_transaction_deferrable = on", "search_path = trap, pg_catalog", "quote_all_identifiers = on",
		"DateStyle = 'SQL, DMY'", "TimeZone = 'Asia/Kathmandu'", "IntervalStyle = sql_standard", "client_min_messages = error",
		"row_security = off", "array_nulls = off", "exit_on_error = on", "client_encoding = LATIN1", "check_function_bodies = off",
	} {
		admin.Exec("ALTER ROLE worker SET " + setting)
	}
	if s.Major < 19 {
		admin.Exec("ALTER ROLE worker SET standard_conforming_strings = off")
	}
	if s.Major >= 16 {
		admin.Exec("ALTER ROLE worker SET createrole_self_grant = 'set, inherit'")
	}
	if _, err := migrations.Run(t.Context(), s.Pool, migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	s.ShopModel()
	s.Reconcile()
	s.CheckShop()

	log := capturedLog(t, s)
	s.Serve()
	pgtest.Eventually(t, "the worker's four lasting connections outlive the idle timeout", func() bool {
		return len(admin.Rows(`SELECT pid FROM pg_stat_activity WHERE application_name = 'permsync' AND backend_start < now() - interval '3s'`)) >= 4
	})
	s.User("niño€", "READER")
	s.Wait()
	s.Login("niño€").Sees("SELECT count(id) FROM shop.sale", "2")
	if strings.Contains(log(), `"level":"error"`) {
		t.Errorf("the worker logs:\n%s", log())
	}
	admin.Exec("ALTER ROLE worker RESET ALL")
	if plan := s.Plan(); plan.Len() > 0 {
		t.Errorf("the state depends on the settings:\n%s", plan)
	}
}

func TestAssignmentsBeginAndEndByThemselves(t *testing.T) {
	s := withItem(t)
	s.Edit(`INSERT INTO usuario VALUES ('bob'), ('eva'); INSERT INTO usuario_perfiles (fusuario, fperfil, fdesde, fhasta) VALUES
		('eva', 'P', '-infinity', 'infinity')`)
	s.Serve()
	// Under load the worker may be late for the start, so the end is set only afterwards.
	s.Edit(`INSERT INTO usuario_perfiles (fusuario, fperfil, fdesde) VALUES ('ana', 'P', now() + interval '2s'), ('bob', 'P', '9999-12-31')`)
	awaitAccess(t, s, "TABLE item", true)
	s.Editor().Sees(`SELECT fdesde <= now() FROM usuario_perfiles WHERE fusuario = 'ana'`, "t")
	s.Edit(`UPDATE usuario_perfiles SET fhasta = now() + interval '2s' WHERE fusuario = 'ana'`)
	awaitAccess(t, s, "TABLE item", false)
	s.Editor().Sees(`SELECT fhasta <= now() FROM usuario_perfiles WHERE fusuario = 'ana'`, "t")
	pgtest.Eventually(t, "a pass is recorded as following the schedule", func() bool {
		return len(s.Editor().Rows(`SELECT id FROM pass WHERE cause = 'schedule'`)) > 0
	})
	s.Login("bob").Refused("TABLE item")
	s.Login("eva").Sees("TABLE item", "1")
}

func TestRowSecurityNeverMakesTheModelLookEmpty(t *testing.T) {
	s := withItem(t, pgtest.SuperuserWorker(false))
	s.User("ana", "P")
	w, _ := s.Serve()
	s.Edit(`INSERT INTO usuario VALUES ('bob'); ALTER TABLE usuario_perfiles ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY`)
	awaitPhase(t, w, sync.Stuck)
	if h := w.Health(); h.Ready() || !strings.Contains(h.Error, "row-level security") {
		t.Errorf("the worker is %+v", h)
	}
	if _, err := sync.Reconcile(t.Context(), s.Pool, s.Options); err == nil || !strings.Contains(err.Error(), "row-level security") {
		t.Errorf("reconcile: %v", err)
	}
	s.Login("ana").Sees("TABLE item", "1")
	s.Edit(`ALTER TABLE usuario_perfiles NO FORCE ROW LEVEL SECURITY`)
	awaitPhase(t, w, sync.Leading)
	s.Login("bob").Refused("TABLE item")
}

func TestReloadNeverMakesTheModelLookEmpty(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.Reconcile()
	s.Edit(`BEGIN; TRUNCATE usuario CASCADE; INSERT INTO usuario VALUES ('ana'); INSERT INTO usuario_perfiles VALUES ('ana', 'P')`)
	var result sync.Result
	failure := make(chan error)
	go func() {
		var err error
		result, err = sync.Reconcile(t.Context(), s.Pool, s.Options)
		failure <- err
	}()
	admin := s.Admin()
	pgtest.Eventually(t, "the pass waits for the reload", func() bool { return len(admin.Rows(`SELECT pid FROM pg_locks WHERE NOT granted`)) > 0 })
	s.Edit(`COMMIT`)
	if err := <-failure; err != nil || result.Statements() > 0 {
		t.Errorf("reconcile: %v, having run %v", err, result.Transactions)
	}
}

func TestWorkerStopsForANewerSchema(t *testing.T) {
	s := withItem(t)
	s.Options.Interval = 100 * time.Millisecond
	w := sync.NewWorker(s.Pool, s.Options)
	stopped := runUntilCleanup(t, w)
	awaitPhase(t, w, sync.Leading)
	s.Edit(`UPDATE installation SET version = 999`)
	if err := <-stopped; !errors.Is(err, migrations.ErrNewer) || w.Health().Ready() {
		t.Errorf("Run: %v, and the worker is %+v", err, w.Health())
	}
}
