package doctor_test

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestTheRepairKeepsWhatASuperuserRuns(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.SuperuserWorker(false))
	admin := s.Admin()
	admin.Exec(`CREATE SCHEMA audit; CREATE TABLE audit.log (what text); CREATE TABLE sale (); CREATE VIEW sales AS TABLE sale;
		CREATE FUNCTION audit.stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
		CREATE TRIGGER stamp BEFORE INSERT ON audit.log FOR EACH ROW EXECUTE FUNCTION audit.stamp();
		CREATE FUNCTION audit.write() RETURNS void BEGIN ATOMIC INSERT INTO audit.log VALUES ('ddl'); END;
		CREATE FUNCTION on_ddl() RETURNS event_trigger LANGUAGE plpgsql
			AS 'BEGIN IF current_user = ''postgres'' THEN PERFORM audit.write(); END IF; END';
		CREATE EVENT TRIGGER on_ddl ON ddl_command_end EXECUTE FUNCTION on_ddl();
		CREATE FUNCTION audit."Odd Helper"() RETURNS int RETURN 1;
		CREATE FUNCTION mighty() RETURNS int LANGUAGE sql SECURITY DEFINER AS 'SELECT audit."Odd Helper"()';
		CREATE FUNCTION slurp(text) RETURNS text LANGUAGE internal AS 'pg_read_file_all';
		CREATE FUNCTION plain() RETURNS int RETURN 1`)
	s.Allow("P", "SELECT", "sale")
	s.User("ana", "P")
	repair(t, s, "a superuser owns function public.plain(), table public.sale")
	admin.Sees(`SELECT name FROM (
			SELECT relname, relowner FROM pg_class WHERE relnamespace::regnamespace::text IN ('public', 'audit')
			UNION ALL SELECT proname, proowner FROM pg_proc WHERE pronamespace::regnamespace::text IN ('public', 'audit')
			UNION ALL SELECT nspname, nspowner FROM pg_namespace WHERE nspname = 'audit') o(name, owner)
		WHERE pg_has_role('worker', owner, 'MEMBER') ORDER BY 1`, "plain", "sale", "sales")
	s.Reconcile()
	s.Login("ana").Sees("TABLE sale")
}

func TestTheRepairNeverJoinsAPowerfulOwner(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.SuperuserWorker(false))
	admin := s.Admin()
	admin.Exec(`CREATE ROLE dba IN ROLE postgres; CREATE ROLE loader LOGIN IN ROLE pg_execute_server_program; CREATE ROLE auditor;
		CREATE TABLE a (); CREATE TABLE b (); CREATE TABLE c ();
		CREATE FUNCTION on_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END';
		ALTER TABLE a OWNER TO dba; ALTER TABLE b OWNER TO loader; ALTER TABLE c OWNER TO auditor; ALTER FUNCTION on_ddl OWNER TO auditor;
		CREATE TABLE theirs (); ALTER TABLE theirs OWNER TO app_owner`)
	repair(t, s, "dba is a member of postgres, which is a superuser", "can run programs", "it can replace public.on_ddl()")
	admin.Sees(`SELECT r FROM unnest('{postgres,dba,loader,auditor}'::name[]) r WHERE pg_has_role('worker', r, 'MEMBER')`)
	s.Login("loader").Sees("TABLE b")
	s.Login("loader").Refused("TABLE theirs")
	s.Allow("P", "SELECT", "*")
	s.User("ana", "P")
	s.Reconcile()
	s.Login("ana").Sees("TABLE a UNION ALL TABLE b UNION ALL TABLE c")
}

// The administrator of a managed service is no superuser, and has made everything.
func TestAnAdministratorCanRunTheRepair(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t, pgtest.SuperuserWorker(false)))
	s.Admin().Exec(`DROP ROLE worker; CREATE ROLE rds_superuser; GRANT pg_signal_backend TO rds_superuser WITH ADMIN OPTION;
		CREATE ROLE master LOGIN CREATEROLE CREATEDB IN ROLE rds_superuser; REASSIGN OWNED BY app_owner TO master;
		ALTER SCHEMA public OWNER TO rds_superuser;
		CREATE ROLE rdsadmin SUPERUSER; CREATE SCHEMA rds_tools AUTHORIZATION rdsadmin CREATE TABLE secrets ()`)
	master := s.Login("master")
	master.Exec(`CREATE ROLE worker LOGIN; CREATE SCHEMA shop; CREATE TABLE shop.sale (id serial)`)
	report := examine(t, s)
	expect(t, report, doctor.Failed, "rds_superuser, which stands in for a superuser")
	if _, err := s.Psql("master", "postgres", report.String()); err != nil {
		t.Fatalf("%v\n%s", err, report)
	}
	expectHealthy(t, s)
	expect(t, examine(t, s), doctor.Note, "what the managed service owns: schema rds_tools")
	migrate(t, s)
	s.Allow("P", "ALL", "shop.sale")
	s.User("ana", "P")
	s.Reconcile()
	s.Login("ana").Exec("INSERT INTO shop.sale DEFAULT VALUES")
	master.Sees("SELECT id, pg_has_role('worker', 'rds_superuser', 'MEMBER') FROM shop.sale", "1|f")
}

func TestNoRepairMakesAUserOrGatewayTheWorker(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	for _, login := range []string{"ana", "pool"} {
		report, err := doctor.Examine(t.Context(), s.Cluster.Pool(login, pgtest.Database), s.Options)
		if err != nil {
			t.Fatal(err)
		}
		expect(t, report, doctor.Failed, "not the worker")
		if strings.Contains(report.String(), "ROLE") || strings.Contains(report.String(), "GRANT") {
			t.Errorf("the report for %s has a repair:\n%s", login, report)
		}
	}
}

func TestNoAdminOnARoleThatReachesASuperuser(t *testing.T) {
	t.Parallel()
	s := newLogin(t, scenario.NewShop(t, pgtest.Major(19), pgtest.SuperuserWorker(false)))
	s.Admin().Exec(`GRANT postgres TO ana`)
	report := examine(t, s)
	expect(t, report, doctor.Failed, "ana is a member of postgres")
	if strings.Contains(report.String(), "WITH ADMIN") {
		t.Errorf("the repair gives ADMIN:\n%s", report)
	}
}

func TestLoginRolesAndOutsideRoles(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	s.Admin().Exec(`CREATE ROLE rds_iam; CREATE ROLE staff`)
	s.Edit(`INSERT INTO setting VALUES ('outside_roles', 'staff, pg_read_all_data')`)
	expect(t, examine(t, s), doctor.Note, "joined rds_iam, its line for that role would also apply to pool, worker",
		"a line for +staff", "no ADMIN on staff", "pg_read_all_data can read all data")
	s.Admin().Exec(`GRANT rds_iam TO ana`)
	expect(t, examine(t, s), doctor.Failed, "+rds_iam also applies to pool, worker, through the membership of ana")
}

func TestANewLoginCanTakeOutsideRolesBack(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	s.Admin().Exec(`GRANT pg_monitor TO worker WITH ADMIN TRUE, INHERIT FALSE, SET FALSE`)
	s.Edit(`INSERT INTO setting VALUES ('outside_roles', 'pg_monitor')`)
	s.Allow("OPS", "MEMBER", "pg_monitor")
	s.User("ana", "OPS")
	s.Reconcile()
	s = newLogin(t, s)
	if _, err := s.Psql(pgtest.Superuser, "postgres", examine(t, s).String()); err != nil {
		t.Fatal(err)
	}
	repair(t, s, "cannot take pg_monitor back, because former granted it")
	s.Admin().Exec(`DROP ROLE former`)
	s.Login("ana").Exec("SHOW data_directory")
	s.Edit(`DELETE FROM usuarioperfil_objetos`)
	s.Reconcile()
	s.Login("ana").Refused("SHOW data_directory")
}
