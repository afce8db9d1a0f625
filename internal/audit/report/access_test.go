package report

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/scenario"
)

func shop(t *testing.T) *scenario.Scenario {
	s := scenario.New(t)
	s.App(`CREATE SCHEMA v; CREATE TABLE v.sale (seller text, total int, cost int); INSERT INTO v.sale VALUES ('ana', 1, 1), ('bob', 2, 2);
		CREATE TABLE v.item AS SELECT 1 AS id; CREATE TABLE pay AS SELECT 1 AS id; CREATE FUNCTION vat() RETURNS int RETURN 21`)
	s.Allow("SALES", "SELECT", "v.sale", `{"seller": {"$user": "login"}}`)
	s.Allow("BASE", "SELECT", "v.item")
	s.Allow("HR", "ALL", "pay")
	s.Edit(`INSERT INTO usuarioperfil_incluye VALUES ('SALES', 'BASE'); INSERT INTO objeto_columnas VALUES ('v.sale', 'cost', 'SELECT', 'HR')`)
	s.User("ana", "SALES")
	s.User("bob", "SALES", "HR")
	s.Reconcile()
	return s
}

func gather(t *testing.T, s *scenario.Scenario) *Report {
	t.Helper()
	r, err := Gather(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// cells spells each row as "subject object" and "privileges, limits, differences".
func cells(r *Report, by By) map[string]string {
	all := map[string]string{}
	for row := range r.rows(by) {
		text := row.Privileges
		for _, part := range [][2]string{{" in ", row.Columns}, {" rows ", row.Filtered}, {" +", row.Extra}, {" -", row.Missing}, {" ~", row.Outside}} {
			if part[1] != "" {
				text += part[0] + part[1]
			}
		}
		all[strings.TrimPrefix(row.Datastore+":", "main:")+row.Subject+" "+row.Object] = strings.TrimSpace(text)
	}
	return all
}

// agreesWithLogins tries, as each user, to read each table, and compares the outcome with the report.
func agreesWithLogins(t *testing.T, s *scenario.Scenario, r *Report) {
	t.Helper()
	claims := map[string]string{}
	for row := range r.rows(ByUser) {
		if strings.Contains(row.Filtered, "SELECT") {
			claims[row.Subject+row.Object] = "some"
		} else if strings.Contains(row.Privileges, "SELECT") {
			claims[row.Subject+row.Object] = "all"
		}
	}
	for _, user := range []string{"ana", "bob"} {
		session, refused := s.TryLogin(user, "", "app")
		for table, size := range map[string]int{"v.sale": 2, "v.item": 1, "public.pay": 1} {
			var rows []string
			if refused == nil {
				rows, _ = session.TryRows("SELECT FROM " + table) // a refusal is no rows
			}
			if read := map[int]string{1: "some", size: "all"}[len(rows)]; read != claims[user+table] {
				t.Errorf("%s reads %q of %s, and the report says %q", user, read, table, claims[user+table])
			}
		}
		if refused == nil {
			session.Close()
		}
	}
}

func TestReportShowsWhatTheDatabaseAllows(t *testing.T) {
	t.Parallel()
	s := shop(t)
	admin := s.Admin()
	const anaSale, everything = "SELECT in SELECT (seller, total) rows SELECT", "SELECT, INSERT, UPDATE, DELETE"
	clean := map[string]string{
		"ana v.sale": anaSale, "ana v.item": "SELECT", "ana public.vat()": "EXECUTE ~EXECUTE",
		"bob v.sale": "SELECT rows SELECT", "bob v.item": "SELECT", "bob public.vat()": "EXECUTE ~EXECUTE", "bob public.pay": everything,
	}
	policy := `"` + admin.Rows("SELECT polname FROM pg_policy WHERE polname LIKE 'permsync:select:%'")[0] + `"`
	for _, c := range []struct {
		drift, undo string
		want        map[string]string // where it is not as when clean
	}{
		{"", "", nil},
		{"GRANT SELECT (cost), DELETE ON v.sale TO ana", "", map[string]string{"ana v.sale": "SELECT rows SELECT +SELECT"}}, // no policy for DELETE
		// On 16+ only a superuser can revoke what a superuser granted.
		{"GRANT ps_hr TO ana", "REVOKE ps_hr FROM ana", map[string]string{"ana public.pay": everything + " +" + everything}},
		{"GRANT SELECT, TRIGGER ON pay TO PUBLIC", "", map[string]string{"ana public.pay": "SELECT, TRIGGER +SELECT, TRIGGER", "bob public.pay": everything + ", TRIGGER +TRIGGER"}},
		{"REVOKE USAGE ON SCHEMA v FROM ps_base, ps_sales", "", map[string]string{"ana v.sale": "-SELECT", "ana v.item": "-SELECT", "bob v.sale": "-SELECT", "bob v.item": "-SELECT"}},
		{"ALTER POLICY " + policy + " ON v.sale USING (true)", "", map[string]string{"ana v.sale": "SELECT in SELECT (seller, total) +SELECT", "bob v.sale": "SELECT +SELECT"}},
		{"ALTER POLICY " + policy + " ON v.sale USING (total = 2)", "", map[string]string{"ana v.sale": anaSale + " +SELECT -SELECT", "bob v.sale": "SELECT rows SELECT +SELECT -SELECT"}},
		{"DROP POLICY " + policy + " ON v.sale", "", map[string]string{"ana v.sale": "-SELECT", "bob v.sale": "-SELECT"}},
		{"CREATE POLICY r ON v.sale AS RESTRICTIVE TO bob USING (total > 0)", "DROP POLICY r ON v.sale", map[string]string{"bob v.sale": "SELECT rows SELECT -SELECT"}},
		{"ALTER ROLE bob BYPASSRLS", "ALTER ROLE bob NOBYPASSRLS", map[string]string{"bob v.sale": "SELECT +SELECT"}},
		{"ALTER TABLE pay OWNER TO ana", "ALTER TABLE pay OWNER TO app_owner", map[string]string{
			"ana public.pay": everything + ", TRUNCATE, REFERENCES ~" + everything + ", TRUNCATE, REFERENCES", "bob public.pay": everything + " +" + everything,
		}},
		{"ALTER ROLE ana NOLOGIN", "", map[string]string{"ana v.sale": "-SELECT", "ana v.item": "-SELECT", "ana public.vat()": ""}},
	} {
		if s.WorkerIsSuperuser && strings.Contains(c.drift, "OWNER") { // which can grant on anyone's table
			delete(c.want, "bob public.pay")
		}
		admin.Exec(c.drift + ";")
		r := gather(t, s)
		got := cells(r, ByUser)
		for _, user := range []string{"ana", "bob"} {
			for _, object := range []string{"v.sale", "v.item", "public.pay", "public.vat()"} {
				key := user + " " + object
				want, differs := c.want[key]
				if !differs {
					want = clean[key]
				}
				if got[key] != want {
					t.Errorf("after %q, %s is %q, want %q", c.drift, key, got[key], want)
				}
			}
		}
		agreesWithLogins(t, s, r)
		admin.Exec(c.undo + ";")
		s.Pass()
	}
}

func TestReportCoversDatastoresAndOtherLogins(t *testing.T) {
	t.Parallel()
	s := shop(t)
	s.CreateDatabase("north")
	s.OwnerOf("north").Exec("CREATE TABLE pay ()")
	s.Admin().Exec(`CREATE ROLE bi LOGIN IN ROLE pg_read_all_data; CREATE ROLE pool LOGIN; CREATE ROLE idle LOGIN; CREATE ROLE eva LOGIN NOINHERIT IN ROLE bi`)
	s.Edit(`INSERT INTO base VALUES ('north', 'north'), ('far', NULL); UPDATE setting SET value = 'pool' WHERE name = 'gateway';
		INSERT INTO usuario (fcodigo) VALUES ('nora'); INSERT INTO usuario_perfiles VALUES ('nora', 'HR', 'north');
		UPDATE usuarioperfil SET fanonimo = true WHERE fcodigo = 'BASE'`)
	s.Reconcile("far")
	r := gather(t, s)
	got := cells(r, ByUser)
	for key, want := range map[string]string{
		"north:nora public.pay": "SELECT, INSERT, UPDATE, DELETE", "nora public.pay": "", "north:bob public.pay": "", "ps:anon v.item": "SELECT",
		"bi v.sale": "SELECT ~SELECT", "eva v.sale": "SELECT ~SELECT", "idle v.sale": "", "pool v.sale": "SELECT rows SELECT ~SELECT",
	} {
		if got[key] != want {
			t.Errorf("%s is %q, want %q", key, got[key], want)
		}
	}
	s.Login("eva").Sees("SET ROLE bi; SELECT count(*) FROM v.sale", "2")
	s.Login("pool").Sees("SET ROLE ana; SELECT count(*) FROM v.sale", "1")
	if got := cells(r, ByProfile); got["SALES v.item"] != "SELECT" || got["HR v.sale"] != "" || got["north:HR public.pay"] == "" {
		t.Errorf("by profile: %v", got)
	}
	var reached []string
	for _, d := range r.Datastores {
		reached = append(reached, fmt.Sprint(d.Code, " ", d.Reached))
	}
	if want := []string{"main true", "far false", "north true"}; !slices.Equal(reached, want) {
		t.Errorf("datastores: %q, want %q", reached, want)
	}
}

func TestCSVAndJSONSayTheSameAndHoldNoFormula(t *testing.T) {
	t.Parallel()
	s := shop(t)
	s.User("=1+1", "SALES")
	s.Edit(`UPDATE usuario SET fnombre = E'@SUM(A1)' WHERE fcodigo = '=1+1'; UPDATE usuario SET fnombre = E'\tx;=2' WHERE fcodigo = 'bob'`)
	s.Reconcile()
	r := gather(t, s)
	var sheet, document bytes.Buffer
	if r.WriteCSV(&sheet, ByUser) != nil || r.WriteJSON(&document, ByUser) != nil {
		t.Fatal("cannot write")
	}
	var parsed struct{ Access []map[string]string }
	lines, err := csv.NewReader(bytes.NewReader(bytes.TrimPrefix(sheet.Bytes(), []byte("\ufeff")))).ReadAll()
	if err != nil || json.Unmarshal(document.Bytes(), &parsed) != nil || len(parsed.Access) != len(lines)-1 {
		t.Fatalf("%d lines and %d objects: %v", len(lines), len(parsed.Access), err)
	}
	for i, line := range lines[1:] {
		for j, cell := range line {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 || strings.Contains(cell, ";=") {
				t.Errorf("cell %q could run", cell)
			} else if text := parsed.Access[i][lines[0][j]]; cell != text && !strings.HasPrefix(cell, "'") {
				t.Errorf("the CSV has %q where the JSON has %q", cell, text)
			}
		}
	}
	want := []string{"main", "'=1+1", "user", "'@SUM(A1)", "", "v.sale", "table", "SELECT", "SELECT (seller, total)", "SELECT",
		`usuarioperfil_objetos (SALES, v.sale, SELECT): {"seller":{"$user":"login"}}`, "SALES", "", "", ""}
	if diff := cmp.Diff(want, lines[3]); diff != "" {
		t.Error(diff)
	}
}

func TestReportShowsSchemasAndHandedOutRoles(t *testing.T) {
	t.Parallel()
	s := shop(t)
	s.Admin().Exec("CREATE ROLE auditors; GRANT auditors TO worker WITH ADMIN OPTION")
	s.App("CREATE SCHEMA tools; CREATE TABLE notes (); GRANT SELECT ON notes TO auditors")
	s.Edit("INSERT INTO setting VALUES ('outside_roles', 'auditors') ON CONFLICT (name) DO UPDATE SET value = excluded.value")
	s.Allow("HR", "MEMBER", "auditors")
	s.Allow("HR", "USAGE", "tools.")
	s.Reconcile()
	s.Login("bob").Sees("TABLE notes")
	all := cells(gather(t, s), ByUser)
	for cell, want := range map[string]string{"bob tools": "USAGE", "ana tools": "", "bob public.notes": "SELECT ~SELECT", "ana public.notes": ""} {
		if all[cell] != want {
			t.Errorf("%s: got %q, want %q", cell, all[cell], want)
		}
	}
}
