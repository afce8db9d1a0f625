package stories

import (
	"fmt"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// holdLock keeps a transaction open that has run some SQL.
func holdLock(s *scenario.Scenario, sql string) (release func()) {
	holder := s.Owner()
	holder.Exec("BEGIN; " + sql)
	return func() { holder.Exec("COMMIT") }
}

func TestLongTransactionDelaysOnlyItsTable(t *testing.T) {
	s := once(t)
	s.Allow("OLD", "SELECT", "ventas.sale", north)
	s.Allow("GONE", "SELECT", "ventas.sale")
	s.Allow("HR", "SELECT", "rrhh.payroll")
	s.User("ana", "OLD", "HR")
	s.User("bob", "GONE")
	s.Reconcile()
	worker, _ := s.Serve()

	release := holdLock(s, sales)
	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = $1 WHERE fperfil = 'OLD'; DELETE FROM usuarioperfil WHERE fcodigo IN ('GONE', 'HR');
		INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('NEW', ''); INSERT INTO usuario VALUES ('eva'); INSERT INTO usuario_perfiles VALUES ('eva', 'NEW');
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro) VALUES ('NEW', 'ventas.sale', 'SELECT', $1), ('NEW', 'ventas.line', 'SELECT', '{"id": 10}')`, south)
	pgtest.Eventually(t, "the delay is reported", func() bool { return len(s.Editor().Rows("SELECT 1 FROM problems WHERE delayed")) > 0 })
	s.Editor().Sees("SELECT wait('10 ms')", "f")
	s.Editor().Exec("UPDATE problem SET since = since - interval '1 hour'")
	pgtest.Eventually(t, "the delay counts as lag", func() bool { return worker.Health().Lag >= time.Hour })
	s.Login("ana").Sees(sales, "1")
	s.Login("ana").Refused(payroll)
	s.Login("bob").Refused(sales)
	s.Login("eva").Sees(lines, "10")
	s.Login("eva").Refused(sales)

	// Someone who joins the profile now must not get its old rows: closed wins.
	s.User("bob", "OLD")
	pgtest.Eventually(t, "bob joins", func() bool { return s.Editor().Rows("SELECT pg_has_role('bob', 'ps_old', 'USAGE')")[0] == "t" })
	s.Login("bob").Refused(sales)

	release()
	s.Wait()
	for _, user := range []string{"ana", "bob", "eva"} {
		s.Login(user).Sees(sales, "2", "3")
	}
	hasRole(s, "ps_gone", false)
	s.Editor().Sees("SELECT cause FROM pass ORDER BY id DESC LIMIT 1", "retry")
}

func TestRevocationGoesThroughALockedTablesStalePolicy(t *testing.T) {
	s := once(t)
	s.Allow("NORTH", "SELECT", "ventas.sale", north)
	s.Allow("SOUTH", "SELECT", "ventas.sale", south)
	s.Allow("APART", "SELECT", "ventas.sale", south)
	s.User("ana", "NORTH", "SOUTH")
	s.User("bob", "APART")
	s.Reconcile()
	release := holdLock(s, sales)
	s.Edit("DELETE FROM usuarioperfil_objetos WHERE fperfil = 'NORTH'")
	s.HasProblems(s.Pass().Problems, "policies of ventas.sale: the change is delayed")
	s.Login("ana").Refused(sales)
	s.Login("bob").Sees(sales, "2", "3")

	release()
	s.Reconcile()
	s.Login("ana").Sees(sales, "2", "3")
}

func TestFirstFilterOnALockedTableGrantsNothingYet(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.sale", north)
	s.Allow("WIDE", "SELECT", "ventas.sale")
	s.User("ana", "V")
	s.User("bob", "WIDE")
	release := holdLock(s, sales)
	s.HasProblems(s.Pass().Problems, "delayed")
	s.Login("ana").Refused(sales)
	s.Login("bob").Sees(sales, "1", "2", "3", "4")
	release()
	s.Reconcile()
	s.Login("ana").Sees(sales, "1")
}

func TestMigrationInProgressHoldsUpNothingElse(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.*")
	s.Allow("V", "UPDATE", "ventas.sale", north)
	s.User("ana", "V")
	s.User("bob")
	s.Reconcile()
	release := holdLock(s, "ALTER TABLE ventas.sale ADD note text")
	s.Edit("UPDATE usuarioperfil_objetos SET fobjeto = 'rrhh.payroll' WHERE faccion = 'SELECT'; INSERT INTO usuario_perfiles VALUES ('bob', 'V')")
	if s.Plan().Len() == 0 { // it takes no lock on the table
		t.Error("the dry-run is empty")
	}
	s.HasProblems(s.Pass().Problems, "delayed")
	s.Login("ana").Refused(products)
	s.Login("ana").Sees(payroll, "1000")
	release()
	s.Login("bob").Refused(sales) // which neither model gives him
	s.Reconcile()
	s.Login("bob").Sees(payroll, "1000")
}

func TestDetachLetsAMigrationChangeColumns(t *testing.T) {
	s := once(t)
	s.Admin().Exec("CREATE ROLE etl LOGIN; GRANT USAGE ON SCHEMA ventas TO etl; GRANT SELECT ON ventas.sale TO etl")
	s.Allow("V", "SELECT", "ventas.sale", ownStores)
	s.Allow("V", "SELECT", "ventas.line", `{"sale_id": {"$visible": "ventas.sale.id"}}`)
	s.User("ana", "V")
	s.Edit("UPDATE usuario SET fclave = '7'")
	s.Reconcile()
	const migration = "ALTER TABLE ventas.sale ALTER store TYPE bigint, ALTER id TYPE bigint; ALTER TABLE user_store ALTER user_id TYPE bigint"
	s.Owner().Fails(migration, "used in a policy definition")

	s.App("BEGIN; SELECT permsync.detach('ventas.sale'), permsync.detach('user_store'); " + migration + "; COMMIT")
	ana := s.Login("ana")
	ana.Sees(sales)
	s.Login("etl").Sees(sales, "1", "2", "3", "4")
	s.Serve()
	ana.Sees(lines, "30")

	s.App("SELECT permsync.detach('ventas.sale')")
	s.Wait()
	ana.Sees(sales, "3")
}

func TestVeryLargePassGoesInChunks(t *testing.T) {
	scenario.Run(t, func(t *testing.T, s *scenario.Scenario) {
		for batch := range 4 {
			s.App(fmt.Sprintf(`DO $$ BEGIN FOR i IN 1..100 LOOP EXECUTE format('CREATE TABLE t%d_%%s ()', i); END LOOP; END $$`, batch))
		}
		s.Allow("V", "SELECT", "*")
		s.Edit(`INSERT INTO usuario (fcodigo) SELECT 'u' || i FROM generate_series(1, 600) i; INSERT INTO usuario_perfiles SELECT fcodigo, 'V' FROM usuario`)
		if n := len(s.Plan().Transactions); n < 4 {
			t.Errorf("the plan has %d transactions for a lock table of 400 slots", n)
		}
		s.Reconcile()
		s.Login("u600").Exec("TABLE t3_100")
		if s.Major >= 16 && !s.WorkerIsSuperuser {
			s.Editor().Sees("SELECT count(DISTINCT roleid) FROM pg_auth_members WHERE member = 'worker'::regrole AND admin_option", "4")
		}
	}, pgtest.Setting("max_locks_per_transaction", "20"), pgtest.Setting("max_connections", "20"))
}
