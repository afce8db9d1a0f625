package oracle

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// These are corners that random cases reach too seldom, each cut down to a story.

func TestFilterOnUnprintableName(t *testing.T) {
	s := scenario.New(t)
	s.App("CREATE TABLE \"a\nb\" AS SELECT generate_series(1, 2) id, 'ana' login")
	s.Allow("p", "SELECT", "\"a\nb\"", `{"id": {"$lt": 2, "$linked": {"table": "\"a\nb\"", "column": "id", "user": "login"}}}`)
	s.User("ana", "p")
	s.Reconcile()
	s.Login("ana").Sees("SELECT id FROM \"a\nb\"", "1")
	s.Edit("DELETE FROM usuarioperfil_objetos")
	s.Reconcile()
}

func TestCanFindsNamesAsRowsDo(t *testing.T) {
	s := scenario.New(t)
	s.App(`CREATE SCHEMA "App" CREATE TABLE "Sale" () CREATE TABLE "Twin" () CREATE TABLE "TWIN" ();
		CREATE FUNCTION "App"."Total"(int) RETURNS int RETURN 1`)
	s.Allow("p", "ALL", "*")
	s.User("ana", "p")
	s.Reconcile()
	ana := s.Login("ana")
	for name, want := range map[string]string{
		`"App"."Sale"`: "t", `app.sale`: "t", `app."Sale"`: "t", `"app".sale`: "f", `app."sale"`: "f", `sale`: "f",
		`app."Twin"`: "t", `app.twin`: "f", `app.total`: "t", `app.total(int)`: "t", `"App"."Total"(text)`: "f",
	} {
		ana.Sees("SELECT permsync.can('DESCRIBE', "+literal(name)+") OR permsync.can('EXECUTE', "+literal(name)+")", want)
	}
}

func TestBrokenVisibleGivesNoMenu(t *testing.T) {
	s := scenario.New(t)
	s.App("CREATE TABLE sale (id int); CREATE TABLE line (id int)")
	s.Allow("p", "ALL", "line", `{"id": {"$visible": "sale.id"}}`)
	s.Allow("p", "ALL", "sale", `{"id": {"$visible": "sale.id"}}`)
	s.User("ana", "p")
	s.Reconcile("makes a cycle", "which profile p cannot")
	s.Login("ana").Sees("SELECT permsync.can('MENU', 'line'), permsync.can('DESCRIBE', 'sale')", "f|f")
}

func TestPromotedFunctionInMidPass(t *testing.T) {
	s := scenario.New(t)
	s.App(`CREATE TABLE pay AS SELECT generate_series(1, 3) id; CREATE TABLE other (id int);
		CREATE FUNCTION paid() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM public.pay'`)
	s.Allow("payroll", "SELECT", "pay", `{"id": 1}`)
	s.Allow("payroll", "PROMOTE", "paid")
	s.Allow("clerk", "EXECUTE", "paid")
	s.User("ana", "clerk")
	s.Reconcile()

	// The function is to see more, and ana is to lose it. A second table keeps that from being one transaction.
	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = '{"id": {"$gt": 0}}' WHERE fobjeto = 'pay';
		DELETE FROM usuarioperfil_objetos WHERE faccion = 'EXECUTE'`)
	s.Allow("payroll", "SELECT", "other", `{"id": 1}`)
	ana, worker := s.Login("ana"), s.Login(pgtest.Worker)
	for _, tx := range s.Plan().Transactions {
		worker.Exec(asOneMessage(tx))
		if rows, err := ana.TryRows("SELECT paid()"); err == nil && rows[0] != "1" {
			t.Fatalf("ana counts %s rows after:\n%s", rows[0], tx)
		}
	}
	ana.Refused("SELECT paid()")
}

// A loader fills a table, which a pattern's fixed filter binds, and then attaches it.
func TestAttachedPartitionLeavesItsParentOpen(t *testing.T) {
	s := scenario.New(t)
	s.App(`CREATE TABLE ev (org int, yr int) PARTITION BY LIST (yr); CREATE TABLE ev_25 (LIKE ev); INSERT INTO ev_25 VALUES (1, 25), (2, 25)`)
	s.Allow("all", "SELECT", "public.*")
	s.Edit(`INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro) VALUES ('* WITH org', 'ALL', '{"org": 1}')`)
	s.User("ana", "all")
	s.Reconcile()
	s.App("ALTER TABLE ev ATTACH PARTITION ev_25 FOR VALUES IN (25)")
	s.Reconcile()
	ana := s.Login("ana")
	ana.Sees("SELECT org FROM ev", "1")
	ana.Refused("SELECT org FROM ev_25")
}
