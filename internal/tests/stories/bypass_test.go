package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/ops/account"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestNoWayRoundThroughOtherRelations(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`
			CREATE TABLE ventas.event (id int, zone text) PARTITION BY LIST (zone);
			CREATE TABLE ventas.event_rest PARTITION OF ventas.event DEFAULT;
			GRANT SELECT ON ventas.event_rest TO PUBLIC;
			INSERT INTO ventas.event VALUES (1, 'north'), (2, 'south');
			CREATE TABLE ventas.old_sale () INHERITS (ventas.sale);
			CREATE TABLE ventas.thing (id int); ALTER TABLE ventas.product INHERIT ventas.thing;
			CREATE VIEW ventas.plain AS TABLE ventas.sale;
			CREATE VIEW ventas.nested AS TABLE ventas.plain;
			CREATE VIEW ventas.of_partition AS TABLE ventas.event_rest;
			CREATE MATERIALIZED VIEW ventas.stored AS TABLE ventas.sale;
			CREATE VIEW ventas.harmless AS TABLE ventas.line;
			CREATE FUNCTION ventas.peek() RETURNS bigint SECURITY DEFINER RETURN (SELECT count(*) FROM ventas.sale)`)
		s.Allow("V", "ALL", "ventas.*")
		s.Allow("V", "TRUNCATE", "ventas.*")
		s.Allow("V", "ALL", "ventas.sale")
		s.Allow("V", "SELECT", "ventas.product")
		s.Allow("V", "TRUNCATE", "ventas.event_rest")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1), ('ventas.event', 'ALL', $1);
			INSERT INTO objeto_columnas VALUES ('ventas.product', 'id', 'SELECT')`, north)
		s.User("ana", "V")
		s.Reconcile("TRUNCATE would go round the filter on ventas.event")
		ana := s.Login("ana")
		ana.Sees(sales, "1")
		ana.Sees("SELECT id FROM ventas.event", "1")
		ana.Exec("TABLE ventas.harmless; TRUNCATE ventas.line")
		for _, name := range []string{"event_rest", "old_sale", "thing", "plain", "nested", "of_partition", "stored", "peek()"} {
			ana.Refused("SELECT * FROM ventas." + name)
		}
		for _, name := range []string{"sale", "event", "event_rest", "old_sale"} {
			ana.Refused("TRUNCATE ventas." + name)
		}

		s.Edit("DELETE FROM usuarioperfil_objetos WHERE faccion = 'TRUNCATE'")
		s.Allow("V", "SELECT", "ventas.plain")
		if s.Major >= 15 {
			s.App("CREATE VIEW ventas.invoker WITH (security_invoker) AS TABLE ventas.sale")
		}
		s.Reconcile()
		ana.Sees("SELECT count(*) FROM ventas.plain", "4") // naming it grants it
		if s.Major >= 15 {
			ana.Sees("SELECT id FROM ventas.invoker", "1")
		}
	})
}

func TestNoWayRoundThroughSetRoleSettingsOrTemporaryObjects(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", `{"seller": {"$ne": {"$user": "login"}}}`)
		s.Profile("COSTS")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'SELECT', $1);
			INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT', 'COSTS')`, ownStores)
		s.User("ana", "V", "COSTS")
		s.User("bob", "V")
		s.Edit("UPDATE usuario SET fclave = CASE fcodigo WHEN 'ana' THEN '6' ELSE '7' END")
		s.Reconcile()
		ana := s.Login("ana")
		for _, role := range s.Editor().Rows("SELECT quote_ident(rolname) FROM pg_roles WHERE rolname ~ '^ps[_:]' OR rolname IN ('bob', 'worker')") {
			if ana.Try("SET ROLE "+role) != nil {
				continue
			}
			if rows, _ := ana.TryRows(sales); s.Major >= 16 || len(rows) > 0 {
				t.Errorf("ana can SET ROLE %s, and then sees %v", role, rows)
			}
		}
		ana.Exec(`RESET ROLE; SET application_name = 'bob'; SET permsync.actor = 'bob'; SET permsync.applying = on; SET search_path = pg_temp, public, pg_catalog;
			CREATE TEMP TABLE user_store AS SELECT 6 AS user_id, 9 AS store_id;
			CREATE TEMP TABLE user_value AS SELECT 'ana'::name AS login, 'key' AS name, 'integer' AS type, '7' AS value;
			CREATE TEMP VIEW my_value AS SELECT name, type, value FROM user_value`)
		ana.Sees(sales, "2")
		ana.Refused("SELECT set_config('role', 'bob', false)")
		ana.Refused("SET row_security = off; " + sales)
	})
}

func TestOwnOperatorsAndTypesDoNotChangeAUsersValues(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", `{"zone": {"$user": "zone"}}`)
		s.Allow("V", "SELECT", "ventas.product", `{"name": {"$user": "wish"}}`)
		s.User("ana", "V")
		s.Edit(`UPDATE usuario SET fatributos = '{"zone": "north", "wish": "south"}'`)
		s.Reconcile()
		s.Admin().Exec("CREATE SCHEMA own AUTHORIZATION ana")
		ana := s.Login("ana")
		ana.Exec(`CREATE FUNCTION own.swap(a text, b text) RETURNS bool RETURN a = replace(b, 'zone', 'wish');
			CREATE OPERATOR own.= (FUNCTION = own.swap, LEFTARG = text, RIGHTARG = text);
			CREATE DOMAIN pg_temp.text AS int;
			SET search_path = own, pg_temp, pg_catalog`)
		ana.Sees("SELECT 'wish'::pg_catalog.text = 'zone'::pg_catalog.text", "t")
		ana.Sees(sales, "1")
	})
}

func TestForeignPolicyThatCancelsAFilterClosesTheAction(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE ROLE etl")
		s.Allow("V", "ALL", "ventas.sale")
		s.Allow("V", "SELECT", "ventas.line", `{"id": 10}`)
		s.User("ana", "V")
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1)`, north)
		s.App("CREATE POLICY for_etl ON ventas.sale TO etl USING (true)")
		s.Reconcile()
		s.App("CREATE POLICY wide ON ventas.sale FOR DELETE USING (true); CREATE POLICY wide ON ventas.line USING (true)")
		s.Reconcile("DELETE on ventas.sale is withdrawn", "foreign policy wide on ventas.line")
		ana := s.Login("ana")
		ana.Refused("DELETE FROM ventas.sale")
		ana.Refused(lines)
		ana.Sees(sales, "1")
		s.Editor().Sees("SELECT count(*) FROM pg_policy WHERE polname IN ('wide', 'for_etl')", "3")
	})
}

func TestOpenConnectionLosesAProfile(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		s.Allow("NORTH", "SELECT", "ventas.sale", north)
		s.Allow("WIDE", "SELECT", "ventas.sale")
		s.User("ana", "NORTH", "WIDE")
		s.Admin().Exec("CREATE ROLE pool LOGIN")
		s.Edit("UPDATE setting SET value = 'pool' WHERE name = 'gateway'")
		s.Reconcile()
		switched, pooled := s.Login("ana"), s.Login("pool")
		_ = switched.Try("SET ROLE ps_wide") // 14 and 15 allow it
		pooled.Sees("SET ROLE ana; PREPARE q AS "+sales+"; EXECUTE q", "1", "2", "3", "4")

		s.Edit("DELETE FROM usuario_perfiles WHERE fperfil = 'WIDE'")
		s.Reconcile()
		pooled.Sees("EXECUTE q", "1")
		if rows, err := switched.TryRows(sales); s.Major < 16 && err == nil || s.Major >= 16 && len(rows) != 1 {
			t.Errorf("the open connection sees %v, with error %v", rows, err)
		}
	})
}

func TestOrdinaryUserLearnsAndChangesNothing(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", `{"zone": {"$user": "zone"}}`)
		s.Allow("V", "SELECT", "missing")
		s.User("ana", "V")
		s.User("bob", "V")
		s.Edit(`UPDATE usuario SET fatributos = jsonb_build_object('zone', fcodigo || '-secret')`)
		s.Reconcile("does not exist")
		ana := s.Login("ana")
		ana.Sees(`SELECT relname FROM pg_class WHERE relnamespace = 'permsync'::regnamespace AND relkind IN ('r', 'v')
			AND has_table_privilege(oid, CASE WHEN relname ^@ 'observed_' THEN '' ELSE 'SELECT, ' END || 'INSERT, UPDATE, DELETE, TRUNCATE, TRIGGER')
			ORDER BY 1`, "my_user", "my_value", "password_change", "problems", "renaming")
		for _, view := range ana.Rows("SELECT relname FROM pg_class WHERE relnamespace = 'permsync'::regnamespace AND relname ^@ 'observed_'") {
			ana.Refused("TABLE permsync." + view) // each of these checks its reader
		}
		ana.Sees(`SELECT proname FROM pg_proc WHERE pronamespace = 'permsync'::regnamespace AND has_function_privilege(oid, 'EXECUTE') ORDER BY 1`,
			"caller", "caller", "caller_login", "caller_value", "caller_value", "caller_without_role", "can", "describe", "detach", "fence", "fingerprint",
			"isolate_copy", "may_observe", "me", "reads_whole", "rename_column", "rename_table", "sees_whole", "set_password", "use_datastore",
			"wait", "worker_is_running")
		ana.Sees(`SELECT proname FROM pg_proc WHERE pronamespace = 'permsync'::regnamespace AND prosecdef
			AND NOT 'search_path=pg_catalog, pg_temp' = ANY (coalesce(proconfig, '{}'))`)
		ana.Sees("TABLE permsync.problems")
		s.Editor().Sees("SELECT count(*) FROM problems", "1")
		ana.Exec(`CREATE FUNCTION pg_temp.spy(v text) RETURNS bool COST 0.0001 LANGUAGE plpgsql AS
			$$ BEGIN IF v LIKE 'bob%' THEN RAISE 'saw %', v; END IF; RETURN true; END $$`)
		ana.Sees("SELECT value FROM permsync.my_value WHERE pg_temp.spy(value)", "ana-secret")
		ana.Refused("SELECT permsync.detach('ventas.sale')")
		ana.Refused("CREATE TEMP TABLE mine (); SELECT permsync.detach('mine')")
		ana.Refused("INSERT INTO permsync.password_change VALUES ('bob', 'x')")
	})
}

func TestPatternSkipsAViewThatItsFixedFilterCannotBind(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("CREATE SCHEMA app; CREATE TABLE app.sale AS TABLE ventas.sale; CREATE VIEW app.raw AS TABLE ventas.sale")
		s.Allow("V", "SELECT", "app.*")
		s.User("ana", "V")
		s.Edit("INSERT INTO objeto_restricciones VALUES ('app.*', 'ALL', $1)", north)
		s.Reconcile()
		s.Login("ana").Sees("SELECT id FROM app.sale", "1")
		s.Login("ana").Refused("TABLE app.raw")
	})
}

func TestUserCannotBlockTheirOwnRevocation(t *testing.T) {
	s := once(t)
	s.CreateDatabase("corp")
	s.Edit("INSERT INTO base VALUES ('corp', 'corp')")
	s.Allow("V", "SELECT", "ventas.sale", north)
	s.User("ana", "V")
	s.User("bob")
	s.Reconcile()
	verifier, err := account.Verifier("secret")
	if err != nil {
		t.Fatal(err)
	}
	bob := s.Login("bob")
	bob.Exec("SELECT permsync.set_password('bob', $1)", verifier)
	bob.Exec("BEGIN; GRANT USAGE ON SCHEMA permsync TO PUBLIC; SELECT permsync.set_password('bob', $1)", verifier)
	s.Edit("DELETE FROM usuario_perfiles")
	s.HasProblems(s.Pass().Problems)
	s.Login("ana").Refused(sales)
}

func TestDetachLocksNothingUnderAView(t *testing.T) {
	s := once(t)
	s.User("ana")
	s.Reconcile()
	s.Admin().Exec("CREATE VIEW mine AS TABLE ventas.product; GRANT ALL ON mine TO PUBLIC; GRANT ALL ON ventas.product TO ana; ALTER VIEW mine OWNER TO ana")
	s.Login("ana").Exec("BEGIN; SELECT permsync.detach('mine')")
	s.Owner().Sees("SET lock_timeout = '5s'; "+products, "tea")
}

func TestHistoryNamesTheUserBehindAProfile(t *testing.T) {
	s := once(t)
	s.Allow("ADMIN", "INSERT", "permsync.usuario")
	s.User("boss", "ADMIN")
	s.Reconcile()
	boss := s.Login("boss")
	_ = boss.Try("SET ROLE ps_admin") // 14 and 15 allow it
	boss.Exec("INSERT INTO permsync.usuario VALUES ('ana')")
	s.Editor().Sees("SELECT login FROM history ORDER BY id DESC LIMIT 1", "boss")
}
