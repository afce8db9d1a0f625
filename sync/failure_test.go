package sync_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

const refuseSQL = `CREATE FUNCTION public.refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not today'; END $$`

// breakTable makes every write of one kind fail, until mend is called.
func breakTable(admin *pgtest.Session, table, event string) (mend func()) {
	admin.Exec(fmt.Sprintf(`CREATE TRIGGER refuse BEFORE %s ON permsync.%s EXECUTE FUNCTION public.refuse()`, event, table))
	return func() { admin.Exec(`DROP TRIGGER refuse ON permsync.` + table) }
}

func statusOf(t *testing.T, s *scenario.Scenario) sync.Status {
	t.Helper()
	status, err := sync.ReadStatus(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatalf("status: %v", err)
	}
	return status
}

// handOver moves profile P from one user to a new one, and returns a check that this is in force.
func handOver(s *scenario.Scenario, to string) (check func()) {
	from := s.Editor().Rows(`SELECT fusuario FROM usuario_perfiles`)[0]
	s.Edit(`INSERT INTO usuario VALUES ($1); UPDATE usuario_perfiles SET fusuario = $1`, to)
	return func() {
		s.T.Helper()
		s.Login(to).Sees("TABLE item", "1")
		s.Login(from).Refused("TABLE item")
	}
}

func TestFailingChoreIsAProblemAndHoldsUpNothing(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.Reconcile()
	admin := s.Admin()
	admin.Exec(refuseSQL)
	for i, c := range []struct{ table, event, problem string }{
		{"pass", "INSERT", "recording the pass"},
		{"history", "DELETE", "deleting old rows"},
		{"checked", "INSERT", "recording the catalogs' checksum"},
		{"failure", "DELETE", "emptying permsync.failure"},
	} {
		mend, check := breakTable(admin, c.table, c.event), handOver(s, fmt.Sprint("user", i))
		s.HasProblems(s.Pass().Problems, c.problem)
		check()
		if status := statusOf(t, s); status.Pending != 0 {
			t.Errorf("with %s broken, the status is %+v", c.table, status)
		} else {
			s.HasProblems(status.Problems, "not today")
		}
		mend()
		s.HasProblems(s.Pass().Problems)
	}
}

func TestStatusAndWaitSayWhyPassesFail(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	w, _ := s.Serve()
	admin := s.Admin()
	admin.Exec(refuseSQL)
	mend := breakTable(admin, "pending", "DELETE")
	s.Edit(`DELETE FROM usuario_perfiles`)
	awaitPhase(t, w, sync.Stuck)
	s.Login("ana").Refused("TABLE item")
	s.User("ana", "P")
	awaitAccess(t, s, "TABLE item", true)

	pgtest.Eventually(t, "status and wait give the error", func() bool {
		problems := statusOf(t, s).Problems
		_, err := sync.Wait(t.Context(), s.Pool, time.Millisecond)
		if !errors.Is(err, sync.ErrTimeout) {
			t.Fatalf("wait: %v", err)
		}
		return len(problems) == 1 && strings.Contains(problems[0].Message, "not today") && strings.Contains(err.Error(), "not today")
	})
	pgtest.Eventually(t, "a user is told of the failure, without its text", func() bool {
		_, err := sync.Wait(t.Context(), s.Cluster.Pool("ana", pgtest.Database), time.Millisecond)
		if err == nil || strings.Contains(err.Error(), "not today") {
			t.Fatalf("wait as ana: %v", err)
		}
		return strings.Contains(err.Error(), "passes are failing")
	})
	mend()
	s.Wait()
	s.HasProblems(statusOf(t, s).Problems)
}

func TestDisablingGoesThroughWhenNoPassCanRead(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.Reconcile()
	s.Edit(`ALTER TABLE answer RENAME TO lost; UPDATE usuario SET fhabilitado = false`)
	if _, err := sync.Reconcile(t.Context(), s.Pool, s.Options); err == nil {
		t.Fatal("the pass did not fail")
	}
	s.CannotLogin("ana", pgtest.Database)
	s.Editor().Sees(`SELECT message LIKE '%permsync.answer%', wait('1ms') FROM failure`, "t|f")
}

func TestFailureOfADeferredTriggerHoldsUpNothingElse(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.Reconcile()
	s.Admin().Exec(refuseSQL + `; CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON permsync.answer DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION public.refuse()`)
	s.Allow("P", "MENU", "Reports")
	check := handOver(s, "bob")
	s.HasProblems(s.Pass().Problems, "not today")
	check()
}

// A cursor WITH HOLD is read at COMMIT, so this one fails every transaction that has a GRANT on an object just then.
func TestRefusedCommitHoldsUpNoRevocation(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.App(`CREATE TABLE other ()`)
	s.Reconcile()
	s.Admin().Exec(`CREATE FUNCTION fail_at_commit() RETURNS event_trigger LANGUAGE plpgsql AS $$
		BEGIN EXECUTE format('DECLARE %I CURSOR WITH HOLD FOR SELECT 1 / (random() * 0)::int', random()::text); END $$;
		CREATE EVENT TRIGGER fail ON ddl_command_end WHEN TAG IN ('GRANT') EXECUTE FUNCTION fail_at_commit()`)
	s.Edit(`UPDATE usuarioperfil_objetos SET fobjeto = 'other'`)
	s.HasProblems(s.Pass().Problems, "failed at COMMIT: division by zero")
	s.Login("ana").Refused("TABLE item")
}

func TestFailedInstallationInADatastoreHoldsUpNothingElse(t *testing.T) {
	s := withItem(t)
	s.User("ana", "P")
	s.Reconcile()
	s.CreateDatabase("branch")
	s.LoginTo(pgtest.Superuser, "branch").Exec(`CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'not today'; END $$;
		CREATE EVENT TRIGGER refuse ON ddl_command_start EXECUTE FUNCTION refuse()`)
	s.Edit(`INSERT INTO base VALUES ('branch', 'branch')`)
	check := handOver(s, "bob")
	s.HasProblems(s.Pass().Problems, "not today")
	check()
}

func TestStatusAndWaitOnAStandby(t *testing.T) {
	s := withItem(t)
	s.Reconcile()
	standby := scenario.On(t, s.Standby())
	if status := statusOf(t, standby); !status.Standby || status.LastPass == nil || len(status.Problems) > 0 {
		t.Errorf("the status is %+v", status)
	}
	standby.Wait()
}
