package sqlgen_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
)

// flaw is one way to spoil the clean model. Its SQL runs as a superuser, with the permission tables in reach.
type flaw struct {
	name  string
	spoil string
	// want has the start of each finding, as "severity code subject [details]".
	want []string
	// shows proves what the findings claim, as a real login.
	shows func(s *scenario.Scenario)
	// mend leaves no finding. FIX stands for the SQL that the first one offers.
	mend string
	// undo returns to the clean model.
	undo string
}

const (
	cleanSchema = `
		REVOKE CREATE ON SCHEMA public FROM PUBLIC;
		CREATE TABLE sale (id int, seller text, total int) PARTITION BY LIST (id);
		CREATE TABLE sale_all PARTITION OF sale DEFAULT;
		CREATE INDEX ON sale (seller);
		INSERT INTO sale VALUES (1, 'ana', 10), (2, 'bob', 20);
		CREATE TABLE item (id int, hidden bool);
		INSERT INTO item VALUES (1, false), (2, true)`
	ownRows = `{"seller": {"$user": "login"}}`
	asOwner = `SET ROLE app_owner; `
)

// allow and disallow are SQL that adds a permission and takes away those on an object.
func allow(profile, action, object string, filter ...string) string {
	return fmt.Sprintf(`RESET ROLE; INSERT INTO permsync.usuarioperfil_objetos (fperfil, faccion, fobjeto, ffiltro)
		VALUES ('%s', '%s', '%s', nullif('%s', '')::jsonb); `, profile, action, object, strings.Join(filter, ""))
}

func disallow(where string) string { return `DELETE FROM usuarioperfil_objetos WHERE ` + where + `; ` }

func sees(user, sql string, rows ...string) func(*scenario.Scenario) {
	return func(s *scenario.Scenario) {
		session := s.Login(user)
		defer session.Close()
		session.Sees(sql, rows...)
	}
}

func cleanModel(t *testing.T) *scenario.Scenario {
	s := scenario.New(t)
	s.App(cleanSchema)
	s.Allow("SALES", "SELECT", "sale", ownRows)
	s.Allow("SALES", "SELECT", "item")
	s.User("ana", "SALES")
	s.Reconcile()
	s.Login("ana").Sees("SELECT id FROM sale", "1")
	return s
}

func hasFindings(t *testing.T, findings []sqlgen.Finding, want ...string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		got = append(got, fmt.Sprintf("%s %s %s %v", f.Severity, f.Code, f.Subject, f.Details))
		if f.Reason == "" || f.Fix == "" {
			t.Errorf("a finding lacks its reason or fix: %+v", f)
		}
	}
	if !slices.EqualFunc(got, want, strings.HasPrefix) {
		t.Fatalf("findings:\n got: %q\nwant: %q\n%+v", got, want, findings)
	}
}

func tryFlaws(t *testing.T, flaws []flaw) {
	t.Parallel()
	s := cleanModel(t)
	admin := s.Admin()
	admin.Exec("SET search_path = public, permsync")
	after := func(sql string) []sqlgen.Finding {
		admin.Exec(sql + "; RESET ROLE")
		problems := s.Pass().Problems
		return s.Target().Check(problems...)
	}
	hasFindings(t, after(""))
	for _, f := range flaws {
		t.Log(f.name) // each starts where the last ended, so they are no subtests
		findings := after(f.spoil)
		hasFindings(t, findings, f.want...)
		if f.shows != nil {
			f.shows(s)
		}
		if f.mend != "" {
			hasFindings(t, after(strings.Replace(f.mend, "FIX", findings[0].Fix, 1)))
		}
		admin.Exec(f.undo + ";")
	}
	hasFindings(t, after(""))
}

func TestCheckSeesWhatIsNotInForce(t *testing.T) {
	t.Parallel()
	s := cleanModel(t)
	failed := sqlgen.Problem{Subject: "item", Message: "a statement failed", Fix: "look into it", Delayed: true}
	hasFindings(t, s.Target().Check(failed))

	s.Allow("SALES", "INSERT", "item")
	hasFindings(t, s.Target().Check(failed), "warning not-in-force", "warning problem item")
	s.App("GRANT DELETE ON item TO ana")
	hasFindings(t, s.Target().Check(), "error not-in-force")
	s.Login("ana").Exec("DELETE FROM item")
	s.Reconcile()
	hasFindings(t, s.Target().Check())
}

func TestCheckCoversEveryDatastore(t *testing.T) {
	t.Parallel()
	s := cleanModel(t)
	s.CreateDatabase("north")
	north := s.OwnerOf("north")
	north.Exec(`REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE TABLE stock (id int); CREATE TABLE secret AS SELECT 7 AS n; GRANT SELECT ON secret TO PUBLIC`)
	s.Edit(`INSERT INTO base VALUES ('north', 'north')`)
	s.Allow("SALES", "SELECT", "public.st*")
	s.Reconcile()
	findings := s.Target().Check()
	hasFindings(t, findings, "warning public-access public.secret")
	if findings[0].Datastore != "north" {
		t.Errorf("the finding is in %q, want north", findings[0].Datastore)
	}
	s.LoginTo("ana", "north").Sees("SELECT n FROM secret", "7")
	s.LoginTo(pgtest.Superuser, "north").Exec(findings[0].Fix)
	hasFindings(t, s.Target().Check())
}
