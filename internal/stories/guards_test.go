package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/scenario"
)

func TestColumnsLimitAPermission(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "ALL", "ventas.product")
		s.User("ana", "V")
		s.Reconcile()
		s.Edit("UPDATE usuarioperfil_objetos SET fcolumnas = '{NAME}'")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees("UPDATE ventas.product SET name = 'mate' RETURNING name", "mate")
		ana.Refused("SELECT id FROM ventas.product")
		ana.Refused("UPDATE ventas.product SET id = 2")
		ana.Refused("DELETE FROM ventas.product")

		s.Edit("UPDATE usuarioperfil_objetos SET fcolumnas = NULL")
		s.Reconcile()
		ana.Sees("TABLE ventas.product", "1|mate")
	})
}

func TestGuardedTableFollowsNewColumns(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.*")
		s.User("ana", "V")
		s.Edit("INSERT INTO objeto_columnas VALUES ('ventas.*', 'cost', 'SELECT')")
		s.Reconcile()
		s.App("ALTER TABLE ventas.sale ADD note text; ALTER TABLE ventas.product ADD cost int")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees("SELECT count(note) FROM ventas.sale", "0")
		ana.Refused("SELECT cost FROM ventas.sale")
		ana.Refused("SELECT cost FROM ventas.product")
		ana.Refused("SELECT s FROM ventas.sale s")
	})
}

func TestGuardOutlivesItsProfileAndBindsNamedColumns(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.User("ana", "V", "COSTS")
		s.Edit(`INSERT INTO usuarioperfil_objetos VALUES ('V', 'ventas.sale', 'SELECT', '{id,cost}');
			INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT', 'COSTS')`)
		s.Reconcile()
		s.Login("ana").Sees("SELECT sum(cost) FROM ventas.sale", "970")

		s.Edit("DELETE FROM usuarioperfil WHERE fcodigo = 'COSTS'")
		s.Reconcile()
		s.Login("ana").Refused("SELECT sum(cost) FROM ventas.sale")
		s.Login("ana").Sees(sales, "1", "2", "3", "4")
	})
}

func TestBrokenGuardOrRestrictionWithdrawsItsAction(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "ALL", "ventas.*")
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT');
			INSERT INTO objeto_restricciones VALUES ('ventas.line', 'DELETE', '{"id": 10}')`)
		s.Reconcile()
		s.App("ALTER TABLE ventas.sale RENAME cost TO price; ALTER TABLE ventas.line RENAME id TO number")
		s.Reconcile("SELECT on ventas.sale is withdrawn", "DELETE on ventas.line is withdrawn")
		ana := s.Login("ana")
		ana.Refused(sales)
		ana.Exec("INSERT INTO ventas.sale DEFAULT VALUES")
		ana.Refused("DELETE FROM ventas.line")
		ana.Sees("SELECT count(*) FROM ventas.line", "4")

		s.App("ALTER TABLE ventas.sale RENAME price TO cost; ALTER TABLE ventas.line RENAME number TO id")
		s.Reconcile()
		ana.Sees("DELETE FROM ventas.line RETURNING id", "10")
	})
}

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
