package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/scenario"
)

func TestSmoke(t *testing.T) {
	scenario.Run(t, func(t *testing.T, s *scenario.Scenario) {
		s.App(`CREATE SCHEMA v; CREATE TABLE v.sale (id serial primary key, store int, who text, cost int); CREATE TABLE v.line (sale int, x int);
		CREATE TABLE us (store int, usr text); INSERT INTO us VALUES (5,'ana');
		INSERT INTO v.sale(store,who) VALUES (5,'ana'),(6,'bob'); INSERT INTO v.line VALUES (1,1),(2,2);
		CREATE FUNCTION f(int) RETURNS bigint LANGUAGE sql AS 'select count(*) from v.sale'`)
		s.Allow("VENTAS", "ALL", "v.sale", `{"store":{"$linked":{"table":"us","column":"store","user":"usr"}}}`)
		s.Allow("VENTAS", "SELECT", "v.line", `{"sale":{"$visible":"v.sale.id"}}`)
		s.Allow("VENTAS", "EXECUTE", "f(integer)")
		s.Allow("B", "SELECT", "v.*")
		s.Allow("B", "PROMOTE", "f")
		s.Profile("C")
		s.Edit(`INSERT INTO objeto_columnas VALUES ('v.sale','cost','SELECT','c')`)
		s.User("ana", "VENTAS")
		s.User("bob", "B", "C")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees("SELECT id FROM v.sale", "1")
		ana.Sees("SELECT x FROM v.line", "1")
		ana.Sees("SELECT f(1)", "2")
		ana.Refused("SELECT cost FROM v.sale")
		t.Log(ana.Rows("SELECT permsync.describe()"))
		s.Login("bob").Sees("SELECT count(cost) FROM v.sale", "0")
		s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = '{"x":2}' WHERE fobjeto='v.line'; UPDATE usuarioperfil_objetos SET ffiltro = '{"who":{"$user":"login"}}' WHERE fobjeto='v.sale'; UPDATE usuario_perfiles SET fperfil='VENTAS' WHERE fperfil='B'; DELETE FROM usuarioperfil_objetos WHERE faccion='PROMOTE'`)
		s.Reconcile()
		s.Login("bob").Sees("SELECT id, cost FROM v.sale", "2|NULL")
		_, stop := s.Serve()
		s.User("eva", "B")
		s.Wait()
		s.Login("eva").Sees("SELECT count(*) FROM v.line", "2")
		s.Edit(`DELETE FROM usuario WHERE fcodigo='eva'`)
		s.Allow("B", "SELECT", "us")
		s.Wait()
		stop()
		s.Reconcile()
	})
}
