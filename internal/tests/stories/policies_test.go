package stories

import (
	"fmt"
	"slices"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
)

const salePolicies = "SELECT cmd, roles FROM pg_policies WHERE tablename = 'sale' ORDER BY 1, 2"

func fixFilter(s *scenario.Scenario, object, filter string) {
	s.T.Helper()
	s.Edit("INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro) VALUES ($1, 'ALL', $2)", object, filter)
}

func takesLock(plan *sqlgen.Plan) bool {
	return slices.ContainsFunc(plan.Transactions, func(tx sqlgen.Transaction) bool {
		return slices.ContainsFunc(tx.Statements, func(s sqlgen.Statement) bool { return slices.Contains(s.Hazards, sqlgen.TakesLock) })
	})
}

func TestProfilesWithOneConditionShareOnePolicy(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		fixFilter(s, "ventas.sale", north)
		s.Allow("READ", "SELECT", "ventas.sale")
		s.Allow("OTHER", "SELECT", "ventas.product")
		s.User("ana", "READ")
		s.User("eva", "OTHER")
		s.Reconcile()
		s.Editor().Sees(salePolicies, "ALL|{ps:profiles}", "SELECT|{pg_read_all_data}")
		s.Login("eva").Refused(sales)

		s.Allow("WRITE", "ALL", "ventas.sale")
		s.User("bob", "WRITE")
		if plan := s.Plan(); takesLock(plan) {
			t.Errorf("a new profile under the same condition locks the table:\n%s", plan)
		}
		s.Reconcile()
		s.Login("bob").Sees("DELETE FROM ventas.sale RETURNING id", "1")

		s.App("INSERT INTO ventas.sale (id, zone, store) VALUES (5, 'north', 1), (6, 'north', 2)")
		s.Allow("NARROW", "SELECT", "ventas.sale", `{"store": 2}`)
		s.User("eva", "NARROW")
		s.Reconcile()
		s.Login("eva").Sees(sales, "6")
		s.Login("ana").Sees(sales, "5", "6")
	})
}

func TestPrivilegeFromPublicComesUnderNoSharedPolicy(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("GRANT SELECT ON ventas.sale TO PUBLIC")
		s.Edit("UPDATE setting SET value = 'keep' WHERE name = 'public'")
		s.Allow("NORTH", "SELECT", "ventas.sale", north)
		s.Allow("OTHER", "SELECT", "ventas.product")
		s.User("ana", "NORTH")
		s.User("eva", "OTHER")
		s.Reconcile()
		s.Login("ana").Sees(sales, "1")
		s.Login("eva").Sees(sales)
	})
}

func TestNarrowerProfileWaitsForALockedSharedPolicy(t *testing.T) {
	s := once(t)
	s.Allow("SOUTH", "SELECT", "ventas.sale", south)
	s.User("ana", "SOUTH")
	s.Reconcile()
	reader := s.Login("ana")
	reader.Exec("BEGIN; " + sales)

	s.Allow("NARROW", "SELECT", "ventas.sale", `{"store": 9}`)
	s.User("eva", "NARROW")
	s.User("bob", "SOUTH")
	s.HasProblems(s.Pass().Problems, "policies of ventas.sale: the change is delayed")
	s.Login("eva").Refused(sales)
	s.Login("ana").Sees(sales, "2", "3")
	s.Login("bob").Sees(sales, "2", "3")

	reader.Exec("COMMIT")
	s.Reconcile()
	s.Login("eva").Sees(sales, "3")
}

func TestTableTakesHundredsOfFilters(t *testing.T) {
	s := once(t)
	s.Edit(`INSERT INTO usuarioperfil (fcodigo, fdescripcion) SELECT 'P' || n, '' FROM generate_series(1, 300) n;
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro)
		SELECT 'P' || n, 'ventas.sale', 'ALL', jsonb_build_object('store', n) FROM generate_series(1, 300) n`)
	s.User("ana", "P5", "P9", "P300")
	s.Reconcile()
	s.Editor().Sees("SELECT count(*) FROM pg_policies WHERE tablename = 'sale'", "301")
	ana := s.Login("ana")
	ana.Sees(sales, "1", "3")
	ana.Exec("INSERT INTO ventas.sale (store) VALUES (300)")
	ana.Refused("INSERT INTO ventas.sale (store) VALUES (299)")
}

func TestManyFailingGrantsHoldUpNoRevocation(t *testing.T) {
	s := once(t)
	s.App("CREATE SCHEMA many")
	for i := range 60 {
		s.App(fmt.Sprintf("CREATE TABLE many.t%d ()", i))
	}
	s.Allow("STAFF", "SELECT", "ventas.product")
	s.User("ana", "STAFF")
	s.Reconcile()
	s.Admin().Exec(`CREATE FUNCTION no_grants() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no grants today'; END $$;
		CREATE EVENT TRIGGER no_grants ON ddl_command_start WHEN TAG IN ('GRANT') EXECUTE FUNCTION no_grants()`)
	s.Edit("UPDATE usuarioperfil_objetos SET fobjeto = 'many.*'")
	s.HasProblems(s.Pass().Problems, "no grants today")
	s.Login("ana").Refused(products)
}

func TestGuardRoleBringsNobodyUnderALockedSharedPolicy(t *testing.T) {
	s := once(t)
	s.Allow("SOUTH", "SELECT", "ventas.sale", south)
	s.User("ana", "SOUTH")
	s.User("bob", "COSTS")
	s.Edit("INSERT INTO objeto_columnas (fobjeto, fcolumna, faccion, fperfil) VALUES ('ventas.sale', 'cost', 'SELECT', 'COSTS')")
	s.Reconcile()
	reader := s.Login("ana")
	reader.Exec("BEGIN; " + sales)

	s.Allow("NORTH", "SELECT", "ventas.sale", north)
	s.User("bob", "NORTH")
	s.HasProblems(s.Pass().Problems, "policies of ventas.sale: the change is delayed")
	s.Login("bob").Refused("SELECT cost FROM ventas.sale")
	s.Login("ana").Sees(sales, "2", "3")

	reader.Exec("COMMIT")
	s.Reconcile()
	s.Login("bob").Sees("SELECT cost FROM ventas.sale", "60")
}

func TestApplicationsOwnRowSecurityGetsNoSharedPolicy(t *testing.T) {
	s := once(t)
	s.Admin().Exec("CREATE ROLE ldap LOGIN")
	s.App("ALTER TABLE ventas.product ENABLE ROW LEVEL SECURITY; GRANT USAGE ON SCHEMA ventas TO ldap; GRANT SELECT ON ventas.product TO ldap")
	s.Allow("READER", "SELECT", "ventas.product")
	s.Allow("OTHER", "SELECT", "ventas.line")
	s.Reconcile()
	s.Login("ldap").Sees(products)

	s.Admin().Exec("BEGIN; " + products) // so that no policy can change
	s.Edit("INSERT INTO usuario (fcodigo, fexterno) VALUES ('ldap', true); INSERT INTO usuario_perfiles VALUES ('ldap', 'OTHER')")
	s.Reconcile()
	s.Login("ldap").Sees(products)
}

func TestCycleThatBindsNobodyFailsNoQuery(t *testing.T) {
	s := once(t)
	fixFilter(s, "ventas.line", `{"sale_id": {"$visible": "ventas.sale.id"}}`)
	fixFilter(s, "ventas.sale", `{"id": {"$visible": "ventas.line.sale_id"}}`)
	s.User("root", "ADMIN")
	s.Edit("UPDATE usuarioperfil SET fsuper = true")
	s.Reconcile()
	s.Login("root").Sees(sales, "1", "2", "3", "4")
}
