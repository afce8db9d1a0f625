package sync_test

import (
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
)

func installEventTrigger(t *testing.T, s *scenario.Scenario) {
	if result, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil || !result.EventTrigger {
		t.Fatalf("migrate as a superuser: %+v, %v", result, err)
	}
}

func checkDriftIsRepaired(t *testing.T, s *scenario.Scenario) {
	s.App(`CREATE SCHEMA open; CREATE TABLE open.first ()`)
	s.Allow("P", "SELECT", "open.*")
	s.User("ana", "P")
	s.Serve()
	s.App(`CREATE TABLE open.second ()`)
	awaitAccess(t, s, "TABLE open.second", true)
	s.App(`GRANT DELETE ON item TO ps_p`)
	awaitAccess(t, s, "DELETE FROM item WHERE false", false)

	s.Edit(`ALTER TABLE usuario_perfiles DISABLE TRIGGER usuario_perfiles_tr_delete; DELETE FROM usuario_perfiles`)
	awaitAccess(t, s, "TABLE item", false)
	pgtest.Eventually(t, "the trigger is back", func() bool {
		return s.Editor().Rows(`SELECT tgenabled FROM pg_trigger WHERE tgname = 'usuario_perfiles_tr_delete'`)[0] == "A"
	})
	s.Editor().Sees(`SELECT DISTINCT cause FROM pass WHERE statements::text LIKE '%REVOKE DELETE%'`, "drift")
}

func TestEventTriggerWakesTheWorker(t *testing.T) {
	s := withItem(t)
	installEventTrigger(t, s)
	checkDriftIsRepaired(t, s)
}

func TestTimerDoesWithoutTheEventTrigger(t *testing.T) {
	s := withItem(t, pgtest.SuperuserWorker(false)) // a superuser's migrate would install it
	s.Options.Interval = 200 * time.Millisecond
	checkDriftIsRepaired(t, s)
}

func TestDDLDuringAGapInListeningIsNoticed(t *testing.T) {
	s := withItem(t, pgtest.SuperuserWorker(false))
	installEventTrigger(t, s)
	s.User("ana", "P")
	s.Serve()
	admin := s.Admin()
	admin.Exec(`ALTER ROLE worker CONNECTION LIMIT 0`)
	admin.Sees(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE query LIKE 'LISTEN%'`, "t")
	s.App(`REVOKE SELECT ON item FROM ps_p`)
	admin.Exec(`ALTER ROLE worker CONNECTION LIMIT -1`)
	awaitAccess(t, s, "TABLE item", true)
}
