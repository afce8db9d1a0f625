package stories

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestDriftOnManagedRolesIsRevoked(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE ROLE etl LOGIN")
		s.App("CREATE TYPE ventas.mood AS ENUM (); GRANT SELECT ON rrhh.payroll TO etl; SELECT lo_create(77)")
		s.Allow("V", "SELECT", "ventas.product")
		s.Edit("INSERT INTO usuarioperfil_objetos VALUES ('V', 'ventas.sale', 'SELECT', '{id}')")
		s.User("ana", "V")
		s.User("bob")
		s.Reconcile()
		s.App(`GRANT ALL ON ventas.product, ventas.sale, rrhh.payroll TO ps_v WITH GRANT OPTION; GRANT ALL ON SCHEMA rrhh, ventas TO ana, ps_v;
			GRANT SELECT (cost) ON ventas.sale TO ana; GRANT USAGE ON TYPE ventas.mood TO ana; GRANT CREATE ON DATABASE app TO ana;
			GRANT SELECT ON LARGE OBJECT 77 TO ana; ALTER DEFAULT PRIVILEGES IN SCHEMA ventas GRANT SELECT ON TABLES TO ana`)
		s.Editor().Exec("GRANT SELECT ON permsync.usuario TO ana")
		s.Admin().Exec(`SET ROLE ps_v; GRANT SELECT ON ventas.product TO bob; RESET ROLE; ALTER ROLE ps_v LOGIN; ALTER ROLE ana CREATEROLE NOINHERIT`)
		s.Reconcile()
		s.Editor().Sees(`SELECT pg_describe_object(classid, objid, objsubid) FROM pg_shdepend WHERE refobjid IN ('ana'::regrole, 'bob'::regrole)`)
		ana := s.Login("ana")
		ana.Sees(products, "tea")
		ana.Sees(sales, "1", "2", "3", "4")
		ana.Sees(`SELECT privilege_type, is_grantable FROM pg_class, aclexplode(relacl) -- ALL had MAINTAIN too, on 17+
			WHERE oid = 'ventas.product'::regclass AND grantee = 'ps_v'::regrole`, "SELECT|f")
		for _, sql := range []string{payroll, "SELECT cost FROM ventas.sale", "CREATE ROLE mine", "CREATE TABLE ventas.mine ()"} {
			ana.Refused(sql)
		}
		s.CannotLogin("ps_v", "app")
		s.Owner().Sees(payroll, "1000")
		s.Editor().Sees("SELECT has_table_privilege('etl', 'rrhh.payroll', 'SELECT')", "t")
	})
}

func TestDriftBySuperuser(t *testing.T) {
	const drift = `CREATE ROLE etl LOGIN; GRANT ps_v TO etl, bob; GRANT ps_v TO ana WITH ADMIN OPTION; GRANT pg_read_all_data TO bob;
		ALTER ROLE ana BYPASSRLS; GRANT SELECT (rolpassword) ON pg_authid TO ana; GRANT EXECUTE ON FUNCTION pg_read_file(text) TO ps_v;
		GRANT USAGE ON SCHEMA rrhh TO etl; GRANT SELECT ON rrhh.payroll TO etl WITH GRANT OPTION; SET ROLE etl; GRANT SELECT ON rrhh.payroll TO ps_v`
	begin := func(s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", north)
		s.Allow("GONE", "SELECT", "ventas.product")
		s.User("ana", "V", "GONE")
		s.User("bob")
		s.Reconcile()
		s.Admin().Exec(drift)
		s.Edit("DELETE FROM usuario_perfiles WHERE fperfil = 'GONE'")
	}
	t.Run("a superuser worker revokes it", func(t *testing.T) {
		story(t, func(_ *testing.T, s *scenario.Scenario) {
			begin(s)
			s.Reconcile()
			ana := s.Login("ana")
			ana.Sees(sales, "1")
			ana.Sees("SELECT has_table_privilege(oid, 'SELECT') FROM pg_class WHERE relname = 'payroll'", "f")
			for _, sql := range []string{"GRANT ps_v TO bob", "SELECT rolpassword FROM pg_authid", "SELECT pg_read_file('PG_VERSION')"} {
				ana.Refused(sql)
			}
			s.Login("bob").Refused(sales)
			s.Login("etl").Refused(sales)
		}, pgtest.SuperuserWorker(true))
	})
	t.Run("another worker reports what it cannot, and goes on", func(t *testing.T) {
		s := once(t, pgtest.SuperuserWorker(false))
		begin(s)
		problems := []string{"NOBYPASSRLS failed", "ana keeps SELECT", "ps_v keeps EXECUTE", "as etl, or after SET ROLE to it, REVOKE SELECT ON TABLE rrhh.payroll FROM ps_v"}
		if s.Major >= 16 {
			problems = append(problems, "REVOKE ps_v FROM bob GRANTED BY postgres", "postgres granted it")
		}
		s.HasProblems(s.Pass().Problems, problems...)
		s.Login("ana").Refused(products)
	})
}

func TestMembershipWithOtherOptionsIsRepaired(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.product")
		s.User("ana", "V")
		s.Reconcile()
		drift := "GRANT ps_v TO ana WITH ADMIN OPTION"
		if s.Major >= 16 {
			drift = `GRANT ps_v TO ana WITH INHERIT FALSE, SET TRUE GRANTED BY "ps:keeper:groups:1"`
		}
		s.Admin().Exec(drift)
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees(products, "tea")
		ana.Sees("SELECT pg_has_role('ps_v', 'USAGE WITH ADMIN OPTION')", "f")
		if s.Major >= 16 {
			ana.Refused("SET ROLE ps_v")
		}
	})
}

func TestPublicsPartOfThePermsyncSchemaIsRepaired(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", `{"zone": {"$user": "zone"}}`)
		s.User("ana", "V")
		s.Edit(`UPDATE usuario SET fatributos = '{"zone": "north"}'`)
		const acls = `SELECT name, a.privilege_type FROM (
			SELECT relname, relacl FROM pg_class WHERE relnamespace = 'permsync'::regnamespace
			UNION ALL SELECT attname, attacl FROM pg_attribute WHERE attrelid = 'permsync.usuario'::regclass
			UNION ALL SELECT proname, coalesce(proacl, acldefault('f', proowner)) FROM pg_proc WHERE pronamespace = 'permsync'::regnamespace
			UNION ALL SELECT nspname, nspacl FROM pg_namespace WHERE nspname = 'permsync') o(name, acl), aclexplode(acl) a
			WHERE a.grantee = 0 ORDER BY 1, 2`
		installed := s.Editor().Rows(acls)
		for _, drift := range []string{
			"SELECT",
			`GRANT ALL ON SCHEMA permsync TO PUBLIC; GRANT ALL ON ALL TABLES IN SCHEMA permsync TO PUBLIC;
			 GRANT ALL ON ALL SEQUENCES IN SCHEMA permsync TO PUBLIC; GRANT ALL ON ALL ROUTINES IN SCHEMA permsync TO PUBLIC`,
			"GRANT UPDATE (fatributos) ON usuario TO PUBLIC",
			`REVOKE ALL ON SCHEMA permsync FROM PUBLIC; REVOKE ALL ON ALL TABLES IN SCHEMA permsync FROM PUBLIC;
			 REVOKE ALL ON ALL ROUTINES IN SCHEMA permsync FROM PUBLIC`,
		} {
			s.Edit(drift)
			s.Reconcile()
			s.Editor().Sees(acls, installed...)
			s.Login("ana").Sees(sales, "1")
			s.Login("ana").Refused("INSERT INTO permsync.usuario_perfiles VALUES ('ana', 'V')")
		}

		s.Edit("GRANT SELECT ON usuario, password TO PUBLIC; UPDATE setting SET value = 'keep' WHERE name = 'public'")
		s.Reconcile("REVOKE ALL ON TABLE permsync.usuario FROM PUBLIC")
		s.Admin().Exec("CREATE ROLE screens LOGIN")
		s.Edit("UPDATE setting SET value = 'named' WHERE name = 'public'")
		s.Reconcile("GRANT SELECT ON TABLE permsync.usuario TO screens")
		s.Login("screens").Sees("SELECT fcodigo FROM permsync.usuario", "ana")
		s.Login("screens").Refused("TABLE permsync.password")
	})
}

func TestPublicOnAPermsyncTableOutOfTheWorkersReachIsReported(t *testing.T) {
	s := once(t, pgtest.SuperuserWorker(false))
	s.Admin().Exec("ALTER TABLE permsync.usuario_perfiles OWNER TO postgres; GRANT ALL ON permsync.usuario_perfiles TO worker, PUBLIC")
	s.Reconcile("PUBLIC keeps SELECT, INSERT")
}

func TestEditedPoliciesAndDroppedRolesAreRepaired(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", ownStores)
		s.User("ana", "V")
		s.Edit("UPDATE usuario SET fclave = '7'")
		s.Reconcile()
		for _, tamper := range []string{
			"ALTER POLICY {policy} ON ventas.sale USING (true)",
			"ALTER POLICY {policy} ON ventas.sale TO PUBLIC",
			"ALTER POLICY {policy} ON ventas.sale RENAME TO mine",
			"DROP POLICY {policy} ON ventas.sale",
			"ALTER TABLE ventas.sale DISABLE ROW LEVEL SECURITY",
			"CREATE OR REPLACE VIEW {link} AS SELECT store_id AS value FROM user_store",
			"DROP VIEW {link} CASCADE",
			"UPDATE permsync.user_value SET value = '6'",
			"DROP ROLE ana",
		} {
			s.Admin().Exec(strings.NewReplacer(
				"{policy}", s.Editor().Rows("SELECT quote_ident(polname) FROM pg_policy WHERE polname LIKE 'permsync:select:%'")[0],
				"{link}", s.Editor().Rows("SELECT 'permsync.' || quote_ident(relname) FROM pg_class WHERE relname LIKE 'link:%'")[0]).Replace(tamper))
			s.Reconcile()
			s.Login("ana").Sees(sales+" -- after "+tamper, "3")
			s.Editor().Sees("SELECT count(*) FROM pg_policies WHERE tablename = 'sale' AND policyname NOT LIKE '%outside%' AND roles = '{ps:profiles}'", "1")
			s.Editor().Sees("SELECT count(*) FROM pg_policies WHERE policyname NOT LIKE '%outside%'", "1")
		}
	})
}

func TestPlanDoesNotDependOnSessionSettings(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App("ALTER TABLE ventas.sale ADD at timestamptz DEFAULT '2027-03-04 10:00Z'")
		s.Allow("V", "SELECT", "ventas.sale", `{"at": "2027-03-04 10:00", "seller": "ana", "zone.$ne": "a\\b"}`)
		s.User("ana", "V")
		s.Reconcile()
		s.Admin().Exec(`ALTER ROLE worker SET timezone = 'Asia/Tokyo'; ALTER ROLE worker SET datestyle = 'German';
			ALTER ROLE worker SET search_path = ventas, permsync; ALTER ROLE worker SET client_min_messages = error`)
		if plan := s.Plan(); plan.Len() > 0 {
			s.T.Errorf("settings changed the plan:\n%s", plan)
		}
		s.Login("ana").Sees(sales, "1", "3")
	})
}
