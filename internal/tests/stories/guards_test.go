package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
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
		s.Edit(`UPDATE objeto_columnas SET fcolumna = 'price'; UPDATE objeto_restricciones SET ffiltro = '{"number": 10}'`)
		s.Reconcile("SELECT on ventas.sale is withdrawn", "DELETE on ventas.line is withdrawn")
		ana := s.Login("ana")
		ana.Refused(sales)
		ana.Exec("INSERT INTO ventas.sale DEFAULT VALUES")
		ana.Refused("DELETE FROM ventas.line")
		ana.Sees("SELECT count(*) FROM ventas.line", "4")

		s.App("ALTER TABLE ventas.sale RENAME cost TO price; ALTER TABLE ventas.line RENAME id TO number")
		s.Reconcile()
		ana.Sees("DELETE FROM ventas.line RETURNING number", "10")
	})
}
