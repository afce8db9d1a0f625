package stories

import (
	"regexp"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

var statementInFix = regexp.MustCompile(`\b(CREATE ROLE|REASSIGN OWNED|DROP OWNED|REVOKE|ALTER ROLE) [^;]*`)

// runFixes runs the statements in the fix of every problem, of which there must be one.
func runFixes(t *testing.T, s *scenario.Scenario, as *pgtest.Session) {
	t.Helper()
	problems := s.Pass().Problems
	if len(problems) == 0 {
		t.Fatal("there is no problem to fix")
	}
	for _, p := range problems {
		for _, sql := range statementInFix.FindAllString(p.Fix, -1) {
			as.Exec(sql)
		}
	}
	s.Reconcile()
}

func TestThePrintedFixesWorkAndGiveNoMore(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	admin := s.Admin()
	s.App(`CREATE TABLE salary (id int, amount int)`)
	s.User("ana")
	s.User("bob")
	s.User("eva", "P")
	s.Reconcile()

	admin.Exec(`CREATE TABLE theirs ()`)
	s.Allow("P", "SELECT", "theirs")
	if problems := s.Plan().Problems; len(problems) != 1 || strings.Contains(problems[0].Fix, "GRANT") {
		t.Errorf("want one problem that does not advise joining the superuser, got %v", problems)
	}
	s.Edit(`DELETE FROM usuarioperfil_objetos`)

	// A user who is deleted leaves a table, a definer function, a user mapping and default privileges.
	admin.Exec(`CREATE FOREIGN DATA WRAPPER w; CREATE SERVER far FOREIGN DATA WRAPPER w; CREATE USER MAPPING FOR ana SERVER far;
		CREATE TABLE notes AS SELECT 1; ALTER TABLE notes OWNER TO ana; ALTER DEFAULT PRIVILEGES FOR ROLE ana REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
		CREATE FUNCTION peek() RETURNS bigint LANGUAGE sql SECURITY DEFINER AS 'SELECT count(*) FROM salary'; ALTER FUNCTION peek OWNER TO ana`)
	s.Edit(`DELETE FROM usuario WHERE fcodigo = 'ana'`)
	runFixes(t, s, admin)
	hasRole(s, "ana", false)
	admin.Sees("TABLE notes", "1")
	s.Login("bob").Refused("SELECT peek()")

	// Someone else made a user a member, with the right to pass it on, and the user did.
	admin.Exec(`CREATE ROLE friend; GRANT pg_monitor TO bob WITH ADMIN OPTION; GRANT pg_monitor TO friend GRANTED BY bob`)
	runFixes(t, s, admin)
	admin.Sees(`SELECT pg_has_role('bob', 'pg_monitor', 'MEMBER'), pg_has_role('friend', 'pg_monitor', 'MEMBER')`, "f|f")

	// A role that the worker cannot become granted a column.
	admin.Exec(`CREATE ROLE hr LOGIN; GRANT SELECT, UPDATE ON salary TO hr WITH GRANT OPTION`)
	hr := s.Login("hr")
	hr.Exec(`GRANT SELECT (amount), UPDATE (amount) ON salary TO eva`)
	runFixes(t, s, hr)
	s.Login("eva").Refused("SELECT amount FROM salary")
}
