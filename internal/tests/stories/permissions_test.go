package stories

import (
	"strconv"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestEachActionGivesItselfAndNoMore(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		statements := map[string]string{
			"select": "SELECT FROM ventas.product", "insert": "INSERT INTO ventas.product VALUES (2, 'x')",
			"update": "UPDATE ventas.product SET name = 'y'", "delete": "DELETE FROM ventas.product", "truncate": "TRUNCATE ventas.product",
		}
		for _, action := range []string{"select", "insert", "update", "delete", "truncate", "all"} {
			s.Allow(action, action, "ventas.product")
			s.User(action, action)
		}
		s.Reconcile()
		for user := range statements {
			session := s.Login(user)
			for action, sql := range statements {
				if action == user {
					session.Exec(sql)
				} else {
					session.Refused(sql)
				}
			}
		}
		all := s.Login("all")
		all.Exec(statements["select"] + ";" + statements["insert"] + ";" + statements["update"] + ";" + statements["delete"])
		all.Sees("SELECT has_table_privilege('ventas.product', 'TRUNCATE, REFERENCES, TRIGGER')", "f")
	})
}

func TestPermissionBringsWhatItNeeds(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`
			CREATE SCHEMA util; CREATE SEQUENCE util.unowned;
			CREATE FUNCTION util.stamp() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN 7; END';
			CREATE FUNCTION util.valid(int) RETURNS bool LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN true; END';
			CREATE FUNCTION util.small(int) RETURNS bool LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN true; END';
			CREATE FUNCTION util.twice(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN 2 * $1; END';
			CREATE FUNCTION util.key(int) RETURNS int LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1; END';
			CREATE FUNCTION util.loud(text) RETURNS text LANGUAGE plpgsql AS 'BEGIN RETURN upper($1); END';
			CREATE DOMAIN util.amount AS int CHECK (util.small(VALUE));
			CREATE TABLE ventas.doc (
				a serial, b int DEFAULT nextval('util.unowned'), c int GENERATED ALWAYS AS IDENTITY, d int DEFAULT util.stamp() CHECK (util.valid(d)),
				e util.amount, f int GENERATED ALWAYS AS (util.twice(d)) STORED);
			CREATE INDEX ON ventas.doc (util.key(a));
			CREATE VIEW ventas.docs AS SELECT e FROM ventas.doc;
			CREATE VIEW ventas.inner_view AS SELECT util.loud(name) FROM ventas.product;
			CREATE VIEW ventas.outer_view AS SELECT * FROM ventas.inner_view`)
		s.Allow("WRITE", "INSERT", "ventas.doc")
		s.Allow("THROUGH", "INSERT", "ventas.docs")
		s.Allow("READ", "SELECT", "ventas.outer_view")
		s.User("ana", "WRITE")
		s.User("eva", "THROUGH")
		s.User("bob", "READ")
		s.Edit("UPDATE setting SET value = 'all' WHERE name = 'public'")
		s.Reconcile()
		s.Login("ana").Exec("INSERT INTO ventas.doc (e) VALUES (1)")
		s.Login("eva").Exec("INSERT INTO ventas.docs VALUES (1)")
		s.Login("ana").Refused("SELECT setval('ventas.doc_a_seq', 1)")
		s.Login("bob").Sees("SELECT * FROM ventas.outer_view", "TEA")
		s.Login("bob").Refused("SELECT * FROM ventas.inner_view")
	})
}

func TestNamesAreReadAsInSQL(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE TABLE "Member" (id int); CREATE TABLE "Twin" (id int); CREATE TABLE "TWIN" (id int); CREATE TABLE "a.b *" (id int);
			CREATE TYPE ventas.mood AS ENUM ('ok');
			CREATE FUNCTION f(int, varchar) RETURNS int RETURN 1; CREATE FUNCTION f(ventas.mood[]) RETURNS int RETURN 2;
			CREATE FUNCTION f(timestamptz) RETURNS int RETURN 3;
			CREATE PROCEDURE p() LANGUAGE sql AS ''; CREATE PROCEDURE p(a int, OUT b int) LANGUAGE sql AS 'SELECT 1'`)
		for _, name := range []string{"member", `"a.b *"`, " VENTAS . Product ", "twin", `"MEMBER"`} {
			s.Allow("V", "SELECT", name)
		}
		for _, name := range []string{"f(INT4, character varying(10))", "public.f(ventas.mood[])", "p"} {
			s.Allow("V", "EXECUTE", name)
		}
		s.Allow("OTHER", "EXECUTE", "f(timestamp with time zone)")
		s.User("ana", "V")
		s.Reconcile("ambiguous", `public."MEMBER" does not exist`)
		ana := s.Login("ana")
		ana.Exec(`TABLE "Member"; TABLE "a.b *"; TABLE ventas.product; SELECT f(1, 'x'), f('{ok}'::ventas.mood[]); CALL p(); CALL p(1, NULL)`)
		ana.Refused(`TABLE "Twin"`)
		ana.Refused("SELECT f(now())")
		ana.Sees(`SELECT permsync.can('select', 'member'), permsync.can('EXECUTE', 'f(int4, varchar(3))'),
			permsync.can('EXECUTE', 'f(ventas.mood[])'), permsync.can('EXECUTE', 'f(timestamptz)'), permsync.can('SELECT', '"MEMBER"')`, "t|t|t|f|f")
	})
}

func TestPatternsFollowTheDatabase(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.fact_*")
		s.Allow("ALL", "SELECT", "*")
		s.User("ana", "V")
		s.User("bob", "ALL")
		s.Reconcile()
		s.App("CREATE TABLE ventas.fact_2027 (); CREATE TABLE ventas.facts (); CREATE SCHEMA later; CREATE TABLE later.t ()")
		s.Admin().Exec("CREATE EXTENSION pg_buffercache")
		s.Reconcile()
		ana, bob := s.Login("ana"), s.Login("bob")
		ana.Exec("TABLE ventas.fact_2027")
		ana.Refused("TABLE ventas.facts")
		bob.Exec("TABLE later.t")
		for _, closed := range []string{"permsync.usuario", "pg_authid", "pg_buffercache"} {
			bob.Refused("TABLE " + closed)
		}
	})
}

func TestExclusionIsNoDeny(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("CREATE VIEW ventas.pay AS TABLE rrhh.payroll")
		s.Allow("WIDE", "ALL", "*")
		s.Allow("HR", "SELECT", "rrhh.payroll")
		s.Edit(`INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir)
			VALUES ('WIDE', 'rrhh.*', 'ALL', true), ('WIDE', 'ventas.product', 'DELETE', true)`)
		s.User("ana", "WIDE")
		s.User("bob", "WIDE", "HR")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Refused(payroll)
		ana.Refused("TABLE ventas.pay")
		ana.Sees(products, "tea")
		ana.Refused("DELETE FROM ventas.product")
		s.Login("bob").Sees(payroll, "1000")
	})
}

func TestOnlyApplicationObjectsCanBeGranted(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE EXTENSION pg_buffercache")
		for _, object := range []string{"pg_catalog.pg_authid", "pg_*.*", "permsync.*", "permsync.password", "permsync.user_value", "pg_buffercache"} {
			s.Allow("V", "SELECT", object)
		}
		s.Allow("V", "EXECUTE", "pg_catalog.pg_read_file(text)")
		s.Allow("V", "EXECUTE", "permsync.apply_password")
		s.Allow("V", "UPDATE", "permsync.setting")
		s.Allow("V", "ALL", "permsync.history")
		s.Allow("V", "SELECT", "ventas.product", `{"name": {"$linked": {"table": "pg_catalog.pg_authid", "column": "rolpassword", "user": "rolname"}}}`)
		s.User("ana", "V")
		s.Reconcile("system schema", "not an application object", "belongs to an extension")
		ana := s.Login("ana")
		for _, sql := range []string{
			"TABLE pg_authid", "TABLE permsync.usuario", "TABLE permsync.password", "TABLE permsync.user_value", "SELECT pg_read_file('x')",
			"SELECT permsync.apply_password('ana', '')", "UPDATE permsync.setting SET value = 'keep'", "DELETE FROM permsync.history", products,
		} {
			ana.Refused(sql)
		}
		ana.Sees("SELECT count(*) > 0 FROM permsync.history", "t")
	})
}

func TestForeignTablesTakePermissionsButNoFilters(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec(`CREATE EXTENSION file_fdw; CREATE SERVER files FOREIGN DATA WRAPPER file_fdw;
			CREATE FOREIGN TABLE version (major int) SERVER files OPTIONS (filename 'PG_VERSION'); ALTER TABLE version OWNER TO app_owner`)
		s.Allow("V", "ALL", "*")
		s.User("ana", "V")
		s.Reconcile()
		s.Login("ana").Sees("TABLE version", strconv.Itoa(s.Major))

		s.Edit(`INSERT INTO objeto_restricciones VALUES ('version', 'SELECT', '{"major": 1}')`)
		s.Reconcile("cannot have row security")
		s.Login("ana").Refused("TABLE version")
	})
}
