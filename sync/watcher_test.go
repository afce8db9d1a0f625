package sync_test

import (
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

const (
	tenantTables = `CREATE SCHEMA m; CREATE TABLE m.f AS SELECT generate_series(1, 2) AS org`
	stripTable   = `ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`
	waitSQL      = `SELECT permsync.wait('1 minute')`
)

// withTenants has no event trigger. In main and in branch, ana reads the rows of org 1 in schema m.
func withTenants(t *testing.T) *scenario.Scenario {
	s := withItem(t, pgtest.SuperuserWorker(false)) // a superuser's migrate would install it
	s.CreateDatabase("branch")
	s.App(tenantTables)
	s.OwnerOf("branch").Exec(tenantTables)
	s.Allow("P", "SELECT", "m.*")
	s.User("ana", "P")
	s.Edit(`INSERT INTO base VALUES ('branch', 'branch'); INSERT INTO usuario_perfiles VALUES ('ana', 'P', 'branch');
		UPDATE setting SET value = 'all' WHERE name = 'datastores'; UPDATE usuario SET fatributos = '{"org": 1}';
		INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro) VALUES ('m.*', 'ALL', '{"org": {"$user": "org"}}')`)
	return s
}

func TestWaitCoversDDLAndNoPassReadsEverything(t *testing.T) {
	s := withTenants(t)
	var fullPasses atomic.Int32
	s.Options.OnPass = func(result sync.Result) {
		if result.Full {
			fullPasses.Add(1)
		}
	}
	s.Serve()
	for _, database := range []string{pgtest.Database, "branch"} {
		owner, ana := s.OwnerOf(database), s.LoginTo("ana", database)
		for _, step := range []struct{ ddl, table string }{
			{`CREATE TABLE m.g AS TABLE m.f`, "m.g"},
			{stripTable, "m.f"},
			{`CREATE TABLE staging AS TABLE m.f; DROP TABLE m.f; ALTER TABLE staging RENAME TO f; ALTER TABLE f SET SCHEMA m`, "m.f"},
			{`DO $$ BEGIN EXECUTE (SELECT string_agg(format('ALTER POLICY %I ON m.g USING (true)', polname), ';') FROM pg_policy
				WHERE polrelid = 'm.g'::regclass AND polqual IS NOT NULL); END $$; GRANT DELETE ON m.g TO PUBLIC`, "m.g"},
		} {
			owner.Exec(step.ddl)
			owner.Sees(waitSQL, "t")
			ana.Sees("TABLE "+step.table, "1")
		}
		ana.Refused("DELETE FROM m.g")
		// Its own DDL, which the worker cannot see yet, does not keep the caller waiting for ever.
		owner.Sees(`BEGIN; CREATE TABLE uncommitted (); `+waitSQL, "t")
		owner.Exec("ROLLBACK")
	}
	if n := fullPasses.Load(); n != 1 {
		t.Errorf("the worker made %d full passes, want only its first", n)
	}

	// While roles come and go, a watcher's reading of them may rightly lead to a full pass.
	s.Allow("NEW", "INSERT", "m.f", `{"org": 1}`)
	s.User("ana", "NEW")
	s.OwnerOf("branch").Exec(`CREATE TABLE m.h AS TABLE m.f`)
	s.Wait()
	s.Login("ana").Exec("INSERT INTO m.f VALUES (1)")
	s.LoginTo("ana", "branch").Sees("TABLE m.h", "1")
	if plan := s.Plan(); plan.Len() > 0 {
		t.Errorf("the worker left work undone:\n%s", plan)
	}
}

func TestChangesToRolesAreNoticed(t *testing.T) {
	s := withItem(t)
	s.User("bob", "P")
	s.Edit(`INSERT INTO usuario (fcodigo, fhabilitado) VALUES ('off', false)`)
	s.Serve()
	admin := s.Admin()
	admin.Exec(`CREATE ROLE outsider`)
	for _, drift := range []struct{ sql, remains string }{
		{`ALTER ROLE "off" LOGIN`, `SELECT rolcanlogin FROM pg_roles WHERE rolname = 'off'`},
		{`DROP ROLE bob`, `SELECT to_regrole('bob') IS NULL`},
		{`ALTER ROLE ps_p LOGIN`, `SELECT rolcanlogin FROM pg_roles WHERE rolname = 'ps_p'`},
	} {
		admin.Exec(drift.sql)
		pgtest.Eventually(t, "the worker undoes "+drift.sql, func() bool { return admin.Rows(drift.remains)[0] == "f" })
	}
	admin.Exec(`GRANT ps_p TO ana`)
	pgtest.Eventually(t, "the membership is revoked, or reported", func() bool {
		return admin.Rows(`SELECT NOT pg_has_role('ana', 'ps_p', 'USAGE') OR EXISTS (SELECT FROM permsync.problem WHERE login = 'ana')`)[0] == "t"
	})
}

func TestStrippedTableShowsUntilItIsMended(t *testing.T) {
	s := withTenants(t)
	s.Reconcile()
	s.Login("ana").Exec(`CREATE TEMP TABLE scratch (id serial PRIMARY KEY, note text DEFAULT '' CHECK (note <> 'x'))`)
	s.Wait()
	for _, database := range []string{pgtest.Database, "branch"} {
		s.OwnerOf(database).Exec(stripTable)
		s.HasProblems(statusOf(t, s).Problems, "may allow too much")
		if _, err := sync.Wait(t.Context(), s.Pool, 10*time.Millisecond); !errors.Is(err, sync.ErrTimeout) || !strings.Contains(err.Error(), "no worker") {
			t.Errorf("after DDL in %s, wait gives %v", database, err)
		}
		s.Reconcile()
		s.HasProblems(statusOf(t, s).Problems)
		s.Wait()
	}
}
