package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestRenamingAProtectedTableDoesNotOpenIt(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("CREATE SCHEMA reports; CREATE VIEW reports.sales AS TABLE ventas.sale")
		s.Allow("V", "SELECT", "ventas.*")
		s.Allow("V", "SELECT", "reports.*")
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1);
			INSERT INTO objeto_columnas VALUES ('ventas.product', 'id', 'SELECT');
			INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('V', 'ventas.line', 'ALL', true);
			UPDATE usuario SET fclave = '7'`, ownStores)
		s.Reconcile()
		s.App(`ALTER TABLE ventas.sale RENAME TO sold; ALTER TABLE ventas.product RENAME TO item; ALTER TABLE ventas.line RENAME TO detail;
			CREATE TABLE ventas.newcomer ()`)
		s.Reconcile("ventas.sale does not exist", "ventas.product does not exist", "ventas.line does not exist")
		ana := s.Login("ana")
		ana.Sees("SELECT id FROM ventas.sold", "3")
		ana.Sees("SELECT name FROM ventas.item", "tea")
		for _, sql := range []string{"SELECT id FROM ventas.item", "TABLE ventas.detail", "TABLE reports.sales", "TABLE ventas.newcomer"} {
			ana.Refused(sql)
		}

		s.Edit(`UPDATE objeto_restricciones SET fobjeto = 'ventas.sold'; UPDATE objeto_columnas SET fobjeto = 'ventas.item';
			UPDATE usuarioperfil_objetos SET fobjeto = 'ventas.detail' WHERE fexcluir`)
		s.Reconcile()
		ana.Exec("TABLE ventas.newcomer")
		ana.Sees("SELECT id FROM ventas.sold", "3")
	})
}

func TestMistypingARestrictionDoesNotLiftIt(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale")
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'SELECT', $1)`, north)
		s.Reconcile()
		s.Edit(`UPDATE objeto_restricciones SET fobjeto = 'ventas."sale'`)
		s.Reconcile("never closed")
		s.Login("ana").Sees(sales, "1")

		s.Edit("DELETE FROM usuarioperfil_objetos")
		s.Reconcile("never closed")
		s.Login("ana").Refused(sales)
	})
}

func TestSwappingAFilteredColumnMovesThePolicy(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", north)
		s.Allow("L", "SELECT", "ventas.sale", ownStores)
		s.User("ana", "V")
		s.User("bob", "L")
		s.Edit("UPDATE usuario SET fclave = '6'")
		s.Reconcile()
		s.App(`ALTER TABLE ventas.sale RENAME zone TO old_zone; ALTER TABLE ventas.sale ADD zone text; UPDATE ventas.sale SET zone = 'north' WHERE id = 2;
			ALTER TABLE user_store RENAME TO old_links; CREATE TABLE user_store AS SELECT 6 AS user_id, 9 AS store_id`)
		s.Reconcile()
		s.Login("ana").Sees(sales, "2")
		s.Login("bob").Sees(sales, "3")
	})
}

func TestRulesFollowATableWhoseNameOrSchemaIsTaken(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "*")
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'SELECT', $1);
			INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('V', 'rrhh.*', 'ALL', true)`, north)
		s.Reconcile()
		s.App("ALTER TABLE ventas.sale RENAME TO archive; CREATE TABLE ventas.sale (LIKE ventas.archive); ALTER SCHEMA rrhh RENAME TO hr")
		s.Reconcile("no longer names ventas.archive", "no longer names hr.payroll")
		ana := s.Login("ana")
		ana.Sees("SELECT id FROM ventas.archive", "1")
		ana.Refused("TABLE hr.payroll")

		s.Edit(`UPDATE usuarioperfil_objetos SET fobjeto = 'hr.*' WHERE fexcluir; DELETE FROM watched_table WHERE relation = 'ventas.archive'::regclass`)
		s.Reconcile()
		ana.Sees("SELECT count(*) FROM ventas.archive", "4")
		ana.Refused("TABLE hr.payroll")
	})
}

func TestRuleWithoutATableDoesNotFreezeOthers(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale")
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT'); INSERT INTO objeto_restricciones VALUES ('gone', 'ALL', $1)`, north)
		s.Reconcile("public.gone does not exist")
		s.Edit("DELETE FROM objeto_columnas; UPDATE usuarioperfil_objetos SET ffiltro = $1", south)
		s.Reconcile("public.gone does not exist")
		s.Login("ana").Sees("SELECT sum(cost) FROM ventas.sale", "910")
	})
}
