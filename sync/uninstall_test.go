package sync_test

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

// dumps sorts the lines, since a privilege that is given back comes last in its ACL.
func dumps(s *scenario.Scenario) []string {
	lines := strings.Split(s.Tool("pg_dump", "--create", pgtest.Database)+s.Tool("pg_dumpall", "--roles-only"), "\n")
	slices.Sort(lines)
	return slices.DeleteFunc(lines, func(line string) bool { return strings.Contains(line, "restrict ") }) // a random key
}

// explicitState leaves out ACL entries that only spell out a default.
func explicitState(s *scenario.Scenario) []string {
	admin := s.Admin()
	defer admin.Close()
	return append(slices.DeleteFunc(s.State(), func(line string) bool { return strings.HasPrefix(line, "grant ") }), admin.Rows(`
		SELECT format('%s %s', name, item) FROM (
			SELECT relname::text, coalesce(relacl, acldefault(translate(relkind::text, 'S', 's')::"char", relowner)) FROM pg_class
			WHERE oid >= 16384 AND relkind IN ('r', 'S')
			UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid >= 16384
			UNION ALL SELECT proname, coalesce(proacl, acldefault('f', proowner)) FROM pg_proc WHERE oid >= 16384
			UNION ALL SELECT nspname, coalesce(nspacl, acldefault('n', nspowner)) FROM pg_namespace
			UNION ALL SELECT datname, coalesce(datacl, acldefault('d', datdba)) FROM pg_database
		) acls(name, acl), unnest(acl) item UNION ALL SELECT evtname FROM pg_event_trigger ORDER BY 1`)...)
}

// checkUninstall installs the shop with PUBLIC shut out of everything, and wants no trace after remove.
func checkUninstall(t *testing.T, describe func(*scenario.Scenario) []string, remove func(*scenario.Scenario), options ...pgtest.Option) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t, options...))
	s.ShopTables()
	s.App(`GRANT CONNECT ON DATABASE app TO reports; GRANT SELECT (store) ON shop.staff TO PUBLIC;
		ALTER FUNCTION shop.sales SET search_path = shop, "$user"`)
	before := describe(s)
	if _, err := migrations.Run(t.Context(), s.Pool, migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	installEventTrigger(t, s)
	s.ShopModel()
	s.Edit(`UPDATE setting SET value = 'all' WHERE name = 'public'`)
	s.Reconcile()
	s.CheckShop()
	ana := s.Login("ana")

	remove(s)
	if diff := cmp.Diff(before, describe(s)); diff != "" {
		t.Errorf("before the install (-) and after the uninstall (+):\n%s", diff)
	}
	if ana.Try("SELECT") == nil {
		t.Error("a dropped user's connection is still open")
	}
}

func uninstallCleanly(t *testing.T, s *scenario.Scenario) {
	if result, err := sync.Uninstall(t.Context(), s.Pool, s.Options); err != nil || len(result.Problems) > 0 {
		t.Fatalf("uninstall: %v, %v", err, result.Problems)
	}
}

func TestUninstallLeavesTheDumpsAsTheyWere(t *testing.T) {
	checkUninstall(t, dumps, func(s *scenario.Scenario) { uninstallCleanly(t, s) }, pgtest.Installed())
}

func TestUninstallsDryRunFedToPsql(t *testing.T) {
	checkUninstall(t, explicitState, func(s *scenario.Scenario) {
		before := s.State()
		plan, err := sync.DryRunUninstall(t.Context(), s.Pool, s.Options)
		if err != nil || !slices.Equal(before, s.State()) {
			t.Fatalf("the dry-run failed or wrote: %v", err)
		}
		if _, err := s.Psql(pgtest.Worker, pgtest.Database, plan.String()); err != nil {
			t.Fatalf("%v\n%s", err, plan)
		}
	})
}

func TestUninstallStopsRunningWorkers(t *testing.T) {
	checkUninstall(t, explicitState, func(s *scenario.Scenario) {
		var stopped []<-chan error
		for _, phase := range []sync.Phase{sync.Leading, sync.Standby} {
			w := sync.NewWorker(s.Pool, s.Options)
			stopped = append(stopped, runUntilCleanup(t, w))
			awaitPhase(t, w, phase)
		}
		uninstallCleanly(t, s)
		for _, result := range stopped {
			if err := <-result; !errors.Is(err, migrations.ErrNotInstalled) {
				t.Errorf("a worker stopped with: %v", err)
			}
		}
	})
}

func TestUninstallThatAWorkerWouldUndoChangesNothing(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	s.App(`CREATE VIEW shop.menu AS SELECT permsync.describe()`)
	s.Serve()
	const roles = `SELECT oid, rolname FROM pg_roles ORDER BY 1`
	before := s.Admin().Rows(roles)
	if _, err := sync.Uninstall(t.Context(), s.Pool, s.Options); err == nil || !strings.Contains(err.Error(), "shop.menu") {
		t.Errorf("got %v, want an error that names shop.menu", err)
	}
	s.Admin().Sees(roles, before...)
	s.CheckShop()
}

func TestUninstallKeepsWhatTheApplicationReliesOn(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	s.App(`CREATE VIEW shop.menu AS SELECT permsync.describe()`)
	s.Admin().Exec(`CREATE TABLE notes AS SELECT 1; ALTER TABLE notes OWNER TO ana`)
	result, err := sync.Uninstall(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	s.HasProblems(result.Problems, "shop.menu", "it owns table public.notes")
	s.CannotLogin("ana", pgtest.Database)
	s.Admin().Sees(`SELECT count(*) FROM notes, shop.menu, permsync.usuario`, "2")

	s.Admin().Exec(`DROP VIEW shop.menu; ALTER TABLE notes OWNER TO app_owner`)
	uninstallCleanly(t, s)
	s.Admin().Sees(`SELECT rolname FROM pg_roles WHERE oid >= 16384 ORDER BY 1`, "app_owner", "pool", "reports", "worker")
}
