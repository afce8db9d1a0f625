package stories

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
)

func TestAnOwnerSeesTheProblemsOfTheirOwnTables(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec(`CREATE ROLE hr LOGIN; GRANT hr TO worker; ALTER SCHEMA rrhh OWNER TO hr; ALTER TABLE rrhh.payroll OWNER TO hr`)
		s.Allow("V", "SELECT", "ventas.sale", `{"nowhere": 1}`)
		s.Allow("V", "SELECT", "rrhh.payroll", `{"employee": {"$gt": []}}`)
		s.Allow("V", "SELECT", "rrhh.gone")
		s.Allow("V", "SELECT", "elsewhere.gone")
		s.User("ana", "V")
		s.Reconcile("nowhere", "rrhh.payroll", "rrhh.gone", "elsewhere.gone")
		const objects = `SELECT split_part(subject, ', ', 2) FROM permsync.problems ORDER BY 1`
		s.Owner().Sees(objects, "ventas.sale")
		s.Login("hr").Sees(objects, "rrhh.gone", "rrhh.payroll")
		s.Login("ana").Sees(objects)
	})
}

func TestAnOwnerRenamesTablesAndColumnsWithTheirRules(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "VENTAS.sale", `{"$or": [{"Zone.$eq": "nowhere"}, {"$not": {"seller": {"$ne": {"$col": "zone"}}}},
			{"store": {"$linked": {"table": "user_store", "column": "store_id", "user": "user_id"}}}], "seller": {"$ne": "zone"}}`)
		s.Allow("V", "SELECT", "ventas.line", `{"sale_id": {"$visible": "ventas.sale.id"}}`)
		s.User("ana", "V")
		s.Edit(`UPDATE usuario SET fclave = '6'; INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT');
			INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1);
			INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fcolumnas) VALUES ('V', 'ventas.product', 'SELECT', '{id}')`, north)
		s.Reconcile()
		s.App(`SELECT permsync.rename_column('ventas.sale', 'zone', 'Area 51'), permsync.rename_column('ventas.sale', 'cost', 'price'),
				permsync.rename_column('ventas.sale', 'id', 'No.'), permsync.rename_column('ventas.product', 'id', 'code'),
				permsync.rename_column('user_store', 'store_id', 'shop');
			SELECT permsync.rename_table('ventas.sale', 'Sold'), permsync.rename_table('user_store', 'staff', 'rrhh')`)
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees(`SELECT "No.", "Area 51" FROM ventas."Sold"`, "1|north")
		ana.Sees(lines, "10")
		ana.Sees("SELECT code FROM ventas.product", "1")
		ana.Refused(`SELECT price FROM ventas."Sold"`)
		ana.Refused(products)
		s.Editor().Sees(`SELECT ffiltro -> 'seller' FROM usuarioperfil_objetos WHERE fobjeto = 'ventas."Sold"'`, `{"$ne": "zone"}`)
		s.Editor().Sees(`SELECT DISTINCT login FROM history WHERE operation = 'UPDATE' AND table_name <> 'usuario'`, pgtest.Owner)
	})
}

func TestAnOwnerMovesTheRulesAfterAPlainRename(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale")
		s.Allow("V", "SELECT", "ventas.line", `{"id": 10}`)
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1); INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT')`, north)
		s.Reconcile()
		s.App(`ALTER TABLE ventas.sale RENAME cost TO price; ALTER TABLE ventas.sale RENAME zone TO area; ALTER TABLE ventas.sale RENAME TO sold`)
		s.Reconcile("ventas.sale")
		owner := s.Owner()
		owner.Fails(`SELECT permsync.rename_table('ventas.sale', 'product')`, "no record")
		owner.Exec(`SELECT permsync.rename_table('ventas.sale', 'sold')`)
		owner.Fails(`SELECT permsync.rename_column('ventas.sold', 'cost', 'total')`, "no record")
		owner.Exec(`SELECT permsync.rename_column('ventas.sold', 'cost', 'price'), permsync.rename_column('ventas.sold', 'zone', 'area');
			ALTER TABLE ventas.line SET SCHEMA public; SELECT permsync.rename_table('ventas.line', 'line', 'public')`)
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees(`SELECT id FROM ventas.sold`, "1")
		ana.Sees(`SELECT id FROM line`, "10")
		ana.Refused(`SELECT price FROM ventas.sold`)

		owner.Exec(`ALTER TABLE ventas.sold RENAME price TO hidden; ALTER TABLE ventas.sold RENAME total TO price`)
		owner.Fails(`SELECT permsync.rename_column('ventas.sold', 'price', 'other')`, "also applies to the former column price")
	})
}

func TestRenamingWithTheRulesNeverFreesAnything(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	shop(s)
	s.Allow("V", "SELECT", "ventas.*")
	s.Allow("W", "SELECT", "ventas.line", `{"id": 10, "code": 1}`)
	s.User("ana", "V")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1), ('ventas.product', 'ALL', '{"id": 2}')`, north)
	s.Reconcile(`no column "code"`)
	s.App(`ALTER TABLE ventas.sale RENAME TO archive; CREATE TABLE ventas.sale (LIKE ventas.archive);
		CREATE FUNCTION ventas.item() RETURNS int RETURN 1`)
	s.Edit(`TRUNCATE history`)
	owner := s.Owner()
	owner.Fails(`SELECT permsync.rename_table('ventas.sale', 'other')`, "also applies to ventas.archive")
	owner.Fails(`SELECT permsync.rename_table('ventas.product', 'item')`, "a routine is named ventas.item")
	owner.Fails(`SELECT permsync.rename_table('ventas.product', 'line')`, "already exists")
	owner.Fails(`SELECT permsync.rename_column('ventas.line', 'id', 'code')`, "two conditions named code")
	owner.Fails(`SELECT permsync.rename_column('ventas.product', 'id', '$user')`, "for an operator")
	owner.Fails(`SELECT permsync.rename_column('ventas.product', 'gone', 'name')`, "no record that it is now name")
	owner.Fails(`SELECT permsync.rename_table('ventas.gone', 'product')`, "no record that it is now ventas.product")
	owner.Refused(`SELECT permsync.rename_table('permsync.usuario', 'x')`)
	s.Login("ana").Refused(`SELECT permsync.rename_table('ventas.product', 'mine')`)
	s.Editor().Sees(`SELECT count(*) FROM history`, "0")
	s.Login("ana").Refused(`CREATE TEMP TABLE mine (a int); SELECT permsync.rename_column('mine', 'a', 'b')`)

	// An open rename holds up only the rules that it changes.
	owner.Exec(`BEGIN; SELECT permsync.rename_column('ventas.product', 'id', 'number')`)
	s.Edit(`SET lock_timeout = '1ms'; DELETE FROM usuarioperfil_objetos`)
	owner.Exec(`ROLLBACK`)

	s.Edit(`INSERT INTO base VALUES ('far')`)
	owner.Fails(`SELECT permsync.rename_table('ventas.product', 'goods')`, "also applies to other datastores")
}

func TestAnOwnerRebuildsALinkTable(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec(`CREATE ROLE loader; GRANT loader TO worker; GRANT CREATE ON SCHEMA public TO loader`)
		s.Allow("V", "SELECT", "ventas.sale", ownStores)
		s.Allow("OTHERS", "SELECT", "ventas.sale", `{"$not": `+ownStores+`}`)
		s.Allow("KEYED", "SELECT", "ventas.product", `{"id": {"$user": "key"}}`)
		s.User("ana", "V")
		s.User("bob", "OTHERS")
		s.User("eve", "KEYED")
		s.Edit(`UPDATE usuario SET fclave = '6'`)
		s.Reconcile()
		ana, bob := s.Login("ana"), s.Login("bob")
		ana.Sees(sales, "1", "2")
		bob.Sees(sales, "3")
		function := s.Editor().Rows(`SELECT format('permsync.%I(current_user)', proname) FROM pg_proc WHERE proname LIKE 'from:%'`)[0]
		s.Login("eve").Sees("SELECT "+function, "NULL")

		s.App(`DROP TABLE user_store`)
		ana.Sees(sales)
		bob.Sees(sales)
		s.App(`CREATE TABLE user_store AS SELECT 6 AS user_id, 9 AS store_id; ALTER TABLE user_store ALTER user_id TYPE bigint`)
		ana.Sees(sales, "3")
		bob.Sees(sales, "1", "2")

		// Another owner's table could run code with the former owner's rights, so it waits for the worker.
		s.Admin().Exec(`ALTER TABLE user_store ALTER user_id TYPE int, OWNER TO loader`)
		bob.Sees(sales)
		s.Reconcile()
		ana.Sees(sales, "3")

		s.Admin().Exec(`DROP TABLE user_store`)
		s.App(`CREATE VIEW user_store AS SELECT 6 AS user_id, 5 AS store_id`)
		s.Reconcile()
		ana.Sees(sales, "1")

		s.App(`DROP VIEW user_store CASCADE; CREATE TABLE user_store (user_id int, store_id int)`)
		s.Reconcile()
		s.Edit(`DELETE FROM usuarioperfil_objetos`)
		s.Reconcile()
		s.Editor().Sees(`SELECT proname FROM pg_proc WHERE proname LIKE 'from:%'`)
	})
}

func TestALinkTablesColumnsMayHaveAnyName(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE TABLE ties AS SELECT 6 AS source, 9 AS may_read`)
		s.Allow("V", "SELECT", "ventas.sale", `{"store": {"$linked": {"table": "ties", "column": "may_read", "user": "source"}}}`)
		s.User("ana", "V")
		s.Edit(`UPDATE usuario SET fclave = '6'`)
		s.Reconcile()
		s.Login("ana").Sees(sales, "3")
	})
}

func TestAnOwnerIsolatesACopyOfTheDatabase(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	if _, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	s.Reconcile()
	s.Owner().Sees(`SELECT permsync.isolate_copy()`, "f")
	s.CheckShop()

	admin := s.LoginTo(pgtest.Superuser, "postgres")
	admin.Exec(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = 'app'`)
	admin.Exec(`CREATE DATABASE test_app TEMPLATE app OWNER app_owner`)
	ana := s.LoginTo("ana", "test_app")
	ana.Sees(`SELECT id FROM shop.sale`, "1")
	ana.Refused(`SELECT permsync.isolate_copy()`)

	owner := s.OwnerOf("test_app")
	owner.Sees(`SELECT permsync.isolate_copy()`, "t")
	ana.Refused(`SELECT id FROM shop.sale`)
	owner.Exec(`ALTER TABLE shop.sale ALTER store TYPE bigint; SELECT permsync.detach('shop.sale'), permsync.isolate_copy()`)
	owner.Sees(`SELECT proowner::regrole, prosecdef, proconfig FROM pg_proc WHERE proname = 'sales'`, "app_owner|f|NULL")
	s.LoginTo("reports", "test_app").Sees(`SELECT count(*) FROM shop.sale`, "2")
	holders := admin.Rows(`SELECT DISTINCT refobjid::regrole::text FROM pg_shdepend JOIN pg_database d ON d.oid = dbid WHERE datname = 'test_app' ORDER BY 1`)
	if got := strings.Join(holders, " "); got != "app_owner reports worker" {
		t.Errorf("the copy still ties down these roles: %s", got)
	}
}
