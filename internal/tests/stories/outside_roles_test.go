package stories

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// listOutside lets the model hand out some roles.
func listOutside(s *scenario.Scenario, roles string) {
	s.Edit(`INSERT INTO setting VALUES ('outside_roles', $1) ON CONFLICT (name) DO UPDATE SET value = excluded.value`, roles)
}

// letWorkerGrant gives the worker the ADMIN that it needs from PostgreSQL 16 on.
func letWorkerGrant(s *scenario.Scenario, roles string) {
	if s.Major >= 16 && !s.WorkerIsSuperuser {
		s.Admin().Exec("GRANT " + roles + " TO worker WITH ADMIN TRUE, INHERIT FALSE, SET FALSE")
	}
}

func askWhy(t *testing.T, s *scenario.Scenario, q sqlgen.Question) (allowed bool, why string) {
	t.Helper()
	a, err := s.Target().Can(q)
	if err != nil {
		t.Fatal(err)
	}
	for _, chain := range a.Chains {
		a.Missing = append(a.Missing, chain...)
	}
	return a.Allowed, strings.Join(a.Missing, "; ")
}

func TestMemberHandsOutAnOutsideRole(t *testing.T) {
	scenario.Run(t, func(t *testing.T, s *scenario.Scenario) {
		const readsSettings = "SHOW data_directory"
		s.Admin().Exec(`CREATE ROLE "Night Shift"; CREATE ROLE ldap LOGIN`)
		s.App(`CREATE TABLE rota (id int); INSERT INTO rota VALUES (1); GRANT SELECT ON rota TO "Night Shift"`)
		s.Allow("OPS", "member", "PG_Monitor")
		s.Allow("OPS", "MEMBER", `"Night Shift"`)
		s.Edit(`INSERT INTO usuario (fcodigo, fexterno) VALUES ('ldap', true); INSERT INTO usuarioperfil (fcodigo, fdescripcion, fsuper) VALUES ('ROOT', '', true)`)
		s.User("ana", "OPS")
		s.User("ldap", "OPS")
		s.User("bob", "ROOT")
		s.Reconcile("outside_roles does not list")
		s.Login("ana").Refused(readsSettings)

		listOutside(s, "pg_monitor, Night Shift")
		if s.Major >= 16 && !s.WorkerIsSuperuser {
			s.Reconcile(`GRANT pg_monitor TO worker WITH ADMIN TRUE`, `unless pg_hba.conf has a line for +Night Shift`)
		}
		letWorkerGrant(s, `pg_monitor, "Night Shift"`)
		s.Reconcile()
		ana, ldap := s.Login("ana"), s.Login("ldap")
		ana.Exec(readsSettings)
		ana.Sees("TABLE rota", "1")
		s.Login("bob").Refused(readsSettings)
		const questions = `SELECT permsync.can('member', 'PG_Monitor'), permsync.can('MEMBER', '"Night Shift"'), permsync.can('MEMBER', 'nobody'),
			jsonb_path_query_array(permsync.describe(), '$.actions[*] ? (@.action == "MEMBER").object')`
		ana.Sees(questions, `t|t|f|["\"Night Shift\"", "pg_monitor"]`)
		s.Login("bob").Sees(questions, "f|f|f|[]")
		for q, want := range map[sqlgen.Question]string{
			{User: "ana", Action: "MEMBER", Object: "pg_read_all_stats"}: "pg_monitor is a member of pg_read_all_stats",
			{User: "ana", Action: "SELECT", Object: "rota"}:              `role "Night Shift" has SELECT`,
			{Profile: "OPS", Action: "SELECT", Object: "rota"}:           `role "Night Shift" has SELECT`,
		} {
			if allowed, why := askWhy(t, s, q); !allowed || !strings.Contains(why, want) {
				t.Errorf("%+v: got %t, %s", q, allowed, why)
			}
		}
		if who, err := s.Target().Who(sqlgen.Question{Action: "MEMBER", Object: "pg_monitor"}); err != nil || len(who) != 2 {
			t.Errorf("who: want ana and ldap, got %v, %v", who, err)
		}

		// Before 16 a connection can switch to the role, and would keep it.
		_ = ldap.Try("SET ROLE pg_monitor")
		listOutside(s, "Night Shift")
		s.Reconcile("does not list")
		if ldap.Try(readsSettings) == nil {
			t.Error("an open connection keeps pg_monitor")
		}
		s.Login("ana").Refused(readsSettings)

		if result, err := sync.Uninstall(context.Background(), s.Pool, s.Options); err != nil || len(result.Problems) > 0 {
			t.Fatalf("uninstall: %v, %v", err, result.Problems)
		}
		s.Login("ldap").Refused("TABLE rota")
	})
}

func TestAnOutsideRoleThatGainsPowersIsTakenBack(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	admin := s.Admin()
	admin.Exec(`CREATE ROLE inner_role; CREATE ROLE team NOINHERIT IN ROLE inner_role; CREATE ROLE pool LOGIN; CREATE ROLE spare`)
	admin.Exec(`CREATE DATABASE other`)
	s.App(`CREATE TABLE sale (who text); INSERT INTO sale VALUES ('ana'), ('bob'); CREATE VIEW all_sales AS TABLE sale; CREATE TABLE note ()`)
	s.Allow("P", "SELECT", "sale", `{"who": {"$user": "login"}}`)
	s.Allow("P", "MEMBER", "team")
	s.User("ana", "P")
	s.Edit(`UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	listOutside(s, "team")
	letWorkerGrant(s, "team")
	if plan := s.Plan().String(); !strings.Contains(plan, "a line for +team in pg_hba.conf will also apply to pool") {
		t.Errorf("the plan does not warn:\n%s", plan)
	}
	const isMember = "SELECT pg_has_role('ana', 'team', 'MEMBER')"
	for _, c := range []struct{ database, do, undo, problem string }{
		{"app", "ALTER ROLE inner_role SUPERUSER", "ALTER ROLE inner_role NOSUPERUSER", "team is a member of inner_role, which is a superuser"},
		{"app", "ALTER ROLE team CREATEROLE", "ALTER ROLE team NOCREATEROLE", "team has CREATEROLE"},
		{"app", "ALTER ROLE team BYPASSRLS", "ALTER ROLE team NOBYPASSRLS", "has BYPASSRLS"},
		{"app", "ALTER ROLE team REPLICATION", "ALTER ROLE team NOREPLICATION", "has REPLICATION"},
		{"app", "GRANT pg_read_all_data TO inner_role", "REVOKE pg_read_all_data FROM inner_role", "can read all data"},
		{"app", "GRANT pg_execute_server_program TO team", "REVOKE pg_execute_server_program FROM team", "can run programs"},
		{"app", "GRANT app_owner TO team", "REVOKE app_owner FROM team", "app_owner, which owns objects"},
		{"app", "GRANT spare TO team WITH ADMIN OPTION", "REVOKE spare FROM team", "can grant a role to others"},
		{"other", "CREATE TABLE t (); ALTER TABLE t OWNER TO inner_role", "DROP TABLE t", "inner_role, which owns objects"},
		{"app", "GRANT SELECT (who) ON sale TO team", "REVOKE ALL ON sale FROM team", "round the filters and guards of public.sale"},
		{"app", "GRANT SELECT ON all_sales TO inner_role", "REVOKE ALL ON all_sales FROM inner_role", "round the filters and guards of public.sale"},
		{"app", "CREATE POLICY open ON sale TO team USING (true)", "DROP POLICY open ON sale", "the foreign policy open for team"},
		{"app", "GRANT UPDATE ON permsync.setting TO team", "REVOKE ALL ON permsync.setting FROM team", "which no row may give"},
	} {
		s.Reconcile()
		admin.Sees(isMember, "t")
		there := s.LoginTo(pgtest.Superuser, c.database)
		there.Exec(c.do)
		s.Reconcile(c.problem)
		admin.Sees(isMember, "f")
		s.Login("ana").Sees("TABLE sale", "ana")
		there.Exec(c.undo)
	}
}

func TestMemberInOneDatastore(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.CreateDatabase("north")
	listOutside(s, "pg_monitor, ghost")
	letWorkerGrant(s, "pg_monitor")
	s.User("ana", "OPS")
	s.Edit(`INSERT INTO base VALUES ('north', 'north'); INSERT INTO usuario (fcodigo) VALUES ('bob');
		INSERT INTO usuario_perfiles VALUES ('bob', 'OPS', 'north');
		INSERT INTO usuarioperfil_objetos (fperfil, faccion, fobjeto, fbase) VALUES ('OPS', 'MEMBER', 'pg_monitor', 'north')`)
	s.Allow("OPS", "MEMBER", "ghost")
	s.Allow("BAD", "MEMBER", "pg_monitor", `{"id": 1}`)
	s.Allow("BAD", "MEMBER", "pg_*")
	s.HasProblems(s.Pass().Problems, "there is no role ghost", "a role has no columns or rows", `does not list "pg_*"`)
	s.Login("ana").Refused("SHOW data_directory")
	s.LoginTo("bob", "north").Exec("SHOW data_directory")
}

func TestACustomActionCalledMemberKeepsItsMeaning(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Edit(`INSERT INTO accion (fcodigo) VALUES ('member')`)
	listOutside(s, "pg_monitor")
	s.Allow("P", "member", "pg_monitor")
	s.User("ana", "P")
	s.Reconcile()
	s.Login("ana").Sees(`SELECT permsync.can('member', 'pg_monitor'), pg_has_role('pg_monitor', 'MEMBER')`, "t|f")
}

// imitateRDS makes every member of rds_iam fail to log in, as one who has only a password does there.
func imitateRDS(t *testing.T, s *scenario.Scenario) {
	t.Helper()
	rules := "host all postgres 127.0.0.1/32 trust\nhost all +rds_iam 127.0.0.1/32 reject\nhost all all 127.0.0.1/32 trust\n"
	if err := os.WriteFile(filepath.Join(s.Server.DataDir(), "pg_hba.conf"), []byte(rules), 0o600); err != nil {
		t.Fatal(err)
	}
	s.Admin().Exec(`CREATE ROLE rds_iam; CREATE ROLE probe LOGIN IN ROLE rds_iam; CREATE ROLE pool LOGIN; SELECT pg_reload_conf()`)
	pgtest.Eventually(t, "the rules are loaded", func() bool { _, err := s.TryLogin("probe", "", pgtest.Database); return err != nil })
	listOutside(s, "rds_iam")
	s.Allow("IAM", "MEMBER", "rds_iam")
	s.User("ana", "IAM")
}

func TestALoginRoleNeverCatchesTheWorker(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	imitateRDS(t, s)
	s.Admin().Exec(`CREATE ROLE master LOGIN; GRANT worker TO master WITH ADMIN TRUE, INHERIT FALSE, SET FALSE`)
	s.Reconcile("would count master, worker as in rds_iam")
	s.Login("master")

	// What works: a role of the DBA's own in rds_iam, as an external user.
	s.App(`CREATE TABLE sale ()`)
	s.Edit(`DELETE FROM usuarioperfil_objetos; INSERT INTO usuario (fcodigo, fexterno) VALUES ('probe', true);
		UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Allow("P", "SELECT", "sale")
	s.User("probe", "P")
	s.Reconcile()
	s.Login("pool").Sees(`SELECT has_table_privilege('probe', 'sale', 'SELECT')`, "t")
	s.Login(pgtest.Worker)
}

func TestALoginRoleNeverCatchesAGateway(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.SuperuserWorker(true))
	imitateRDS(t, s)
	s.Edit(`UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Reconcile("would count pool as in rds_iam")
	s.Login("pool").Exec("SET ROLE ana")

	s.Edit(`UPDATE setting SET value = '' WHERE name = 'gateway'`)
	s.Reconcile()
	s.CannotLogin("ana", pgtest.Database)

	// Whichever comes second is refused.
	s.Edit(`UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Reconcile("so pool is no gateway")
	s.Login("pool").Refused("SET ROLE ana")
	s.CannotLogin("ana", pgtest.Database)

	s.Admin().Exec(`GRANT rds_iam TO pool`)
	s.Reconcile()
	s.Admin().Sees(`SELECT pg_has_role('pool', 'ana', 'MEMBER')`, "t")
}

// The settings are those of Supabase's supautils, which refuses a grant to a reserved role unless the
// grantor inherits from the privileged one.
func TestAGatewayThatIsAReservedRole(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.SuperuserWorker(false),
		pgtest.Setting("supautils.reserved_roles", "anon, authenticator*"), pgtest.Setting("supautils.privileged_role", "privileged"))
	admin := s.Admin()
	admin.Exec(`CREATE ROLE authenticator LOGIN NOINHERIT; CREATE ROLE privileged; CREATE ROLE dba LOGIN CREATEROLE IN ROLE privileged`)
	const grantor = `SELECT grantor::regrole FROM pg_auth_members WHERE member = 'authenticator'::regrole`
	s.User("ana")
	s.Edit(`UPDATE setting SET value = 'authenticator' WHERE name = 'gateway'`)
	s.Reconcile("lets only privileged grant to authenticator")

	first, second, _ := strings.Cut(strings.TrimPrefix(s.Plan().Problems[0].Fix, "as the worker, "), "; then as dba, ")
	s.Login(pgtest.Worker).Exec(first)
	s.Login("dba").Exec(second)
	s.Reconcile()
	s.Login("authenticator").Exec("SET ROLE ana")

	s.Login("dba").Exec(`REVOKE "ps:gateway" FROM authenticator`)
	admin.Exec(`GRANT privileged TO worker`)
	s.Reconcile()
	admin.Sees(grantor, "worker")
	s.Login("authenticator").Exec("SET ROLE ana")

	s.Edit(`UPDATE setting SET value = '' WHERE name = 'gateway'`)
	s.Reconcile()
	admin.Sees(grantor)
}
