package sync_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

func examined(t *testing.T, s *scenario.Scenario) doctor.Report {
	report, err := doctor.Examine(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// restoreInto feeds a dump to psql, past its errors, in a cluster that has only the superuser.
func restoreInto(t *testing.T, dump string, options ...pgtest.Option) *scenario.Scenario {
	c := pgtest.New(t, options...)
	if _, err := c.Psql(pgtest.Superuser, "postgres", "DROP DATABASE app; DROP ROLE worker, app_owner;\n\\set ON_ERROR_STOP 0\n"+dump); err != nil {
		t.Fatal(err)
	}
	return scenario.On(t, c)
}

// The steps are those of docs/operations.md.
func TestDumpAndRestore(t *testing.T) {
	t.Parallel()
	source := scenario.NewShop(t, pgtest.Installed())
	installEventTrigger(t, source)
	source.User("eva", "READER") // still in the queue
	dump := source.Tool("pg_dumpall")
	for name, target := range map[string]struct {
		dump    string
		version pgtest.Option
	}{
		"same version": {dump, pgtest.Installed()},
		"into 19":      {dump, pgtest.Major(19)},
		// A pg_dumpall of 16 or later leaves out the grantors of an older server, as pg_upgrade does.
		"into 19 without grantors": {regexp.MustCompile(` GRANTED BY [^;]+`).ReplaceAllString(dump, ""), pgtest.Major(19)},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := restoreInto(t, target.dump, target.version)
			if _, err := s.Psql(pgtest.Superuser, "postgres", examined(t, s).String()); err != nil {
				t.Fatal(err)
			}
			if report := examined(t, s); !report.Healthy {
				t.Fatalf("after the repair:\n%s", report)
			}
			s.Reconcile()
			s.CheckShop()
			s.Login("eva").Sees("SELECT count(id) FROM shop.sale", "2")
			s.Wait()
			s.CheckShopRevokes()
			uninstallCleanly(t, s)
		})
	}
	t.Run("without the roles", func(t *testing.T) {
		t.Parallel()
		c := pgtest.New(t, pgtest.Installed())
		if _, err := c.Psql(pgtest.Superuser, pgtest.Database, "\\set ON_ERROR_STOP 0\n"+source.For(t).Tool("pg_dump", pgtest.Database)); err != nil {
			t.Fatal(err)
		}
		if report := examined(t, scenario.On(t, c)); report.Healthy || !strings.Contains(report.String(), "restore without the roles") {
			t.Errorf("doctor says:\n%s", report)
		}
	})
}

func TestCopyInTheSameClusterLeavesTheOriginalAlone(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	admin := s.LoginTo(pgtest.Superuser, "postgres")
	admin.Exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE datname = 'app'`)
	admin.Exec(`CREATE DATABASE copy TEMPLATE app OWNER app_owner`)
	clone, inClone := connectedBy(t, s, s.URL(pgtest.Worker, "copy")), s.LoginTo(pgtest.Worker, "copy")
	inClone.Exec(`DELETE FROM permsync.usuario WHERE fcodigo = 'bob'`)
	before := s.State()

	_, reconcile := sync.Reconcile(t.Context(), clone.Pool, clone.Options)
	_, uninstall := sync.Uninstall(t.Context(), clone.Pool, clone.Options)
	for _, err := range []error{reconcile, uninstall, sync.NewWorker(clone.Pool, clone.Options).Run(t.Context())} {
		if err == nil || !strings.Contains(err.Error(), `belong to database "app"`) {
			t.Errorf("in the copy: %v", err)
		}
	}
	if report := examined(t, clone); report.Healthy || !strings.Contains(report.String(), "migrate --prefix") {
		t.Errorf("doctor says:\n%s", report)
	}
	if !slices.Equal(before, s.State()) {
		t.Error("the copy changed the original's roles")
	}

	if _, err := migrations.Run(t.Context(), clone.Pool, migrations.Options{Prefix: "copy_"}); err != nil {
		t.Fatal(err)
	}
	inClone.Exec(`INSERT INTO permsync.usuario VALUES ('tester'); INSERT INTO permsync.usuario_perfiles VALUES ('tester', 'READER')`)
	clone.Reconcile("role ana already exists")
	s.LoginTo("tester", "copy").Sees("SELECT count(id) FROM shop.sale", "2")
	s.LoginTo("ana", "copy").Refused("SELECT id FROM shop.sale")
	s.Login("tester").Refused("SELECT id FROM shop.sale")
	s.Reconcile()
	s.CheckShop()
	uninstallCleanly(t, s) // nothing in the copy holds on to the original's roles
}
