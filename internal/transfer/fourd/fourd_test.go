package fourd_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/fourd"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

func sample(t *testing.T, name string) string {
	data, err := os.ReadFile("../../../testdata/inputs/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func imports(t *testing.T, s *scenario.Scenario, text string, openUnset bool) *transfer.Report {
	t.Helper()
	input, err := transfer.ReadFiles([]string{"-"}, strings.NewReader(text), transfer.FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	report, err := transfer.Import(t.Context(), s.Pool, input, transfer.ImportOptions{
		Options: modelstore.Options{Replace: true}, Roles: fourd.Options{Schema: "public", OpenUnset: openUnset},
	})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func notes(t *testing.T, report *transfer.Report, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if all := fmt.Sprint(report.Notes); !strings.Contains(all, part) {
			t.Errorf("no note says %q: %s", part, all)
		}
	}
}

func TestTheLibrary(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(sample(t, "library.sql") + `INSERT INTO book (title, cost) VALUES ('Emma', 7); INSERT INTO "Member" (name) VALUES ('ana');
		INSERT INTO notice (body) VALUES ('hush')`)
	roles := sample(t, "roles.json")
	notes(t, imports(t, s, roles, false), "stdin:95: attribute Book.loans grants nothing", "no level sets drop on Member, loan, notice",
		"stdin:78: drop on Book also needs read", `becomes the profile "auditor (privilege)"`)
	s.User("desk", "Front Desk")
	s.User("buyer", "Buyer")
	s.User("auditor", "Auditor")
	s.User("both", "browse", "seeCosts")
	s.User("volunteer", "Volunteer")
	s.Admin().Exec("CREATE ROLE pool LOGIN")
	s.Edit("UPDATE setting SET value = 'pool' WHERE name = 'gateway'")
	s.Reconcile()

	const lend, overdue, login = "INSERT INTO loan (book_id) VALUES (1)", "SELECT loan_overdue()", "SELECT authentify('ana')"
	refused := func(who *pgtest.Session, statements ...string) {
		t.Helper()
		for _, sql := range statements {
			who.Refused(sql)
		}
	}
	desk := s.Login("desk")
	desk.Sees("SELECT id, title FROM book", "1|Emma")
	desk.Sees("SELECT body FROM notice", "hush")
	desk.Exec(lend)
	desk.Sees(overdue, "1")
	refused(desk, "SELECT cost FROM book", "TABLE loan", `TABLE "Member"`)

	buyer := s.Login("buyer")
	buyer.Sees("TABLE book", "1|Emma|7")
	refused(buyer, lend, overdue)

	auditor := s.Login("auditor")
	auditor.Sees("SELECT book_id, body FROM loan, notice", "1|hush")
	refused(auditor, "SELECT id FROM book", "SELECT cost FROM book", "DELETE FROM book", overdue)

	s.Login("both").Sees("SELECT cost FROM book", "7")

	volunteer := s.Login("volunteer")
	volunteer.Sees("SELECT body FROM notice", "hush")
	volunteer.Sees(login, "t")
	refused(volunteer, "SELECT id FROM book", "TABLE loan", `TABLE "Member"`, lend, overdue, "DELETE FROM notice", "UPDATE notice SET body = ''")

	visitor := s.Login("pool")
	visitor.Exec(`SET ROLE "ps:anon"`)
	visitor.Sees(login, "t")
	refused(visitor, `TABLE "Member"`, "TABLE notice", overdue)

	if again := imports(t, s, roles, false); len(again.Changes) > 0 {
		t.Errorf("once the functions are promoted, the same file changes %v", again.Changes)
	}

	imports(t, s, roles, true)
	s.Reconcile()
	volunteer.Exec("UPDATE notice SET body = 'open'; INSERT INTO book (title) VALUES ('Persuasion')")
	refused(volunteer, "UPDATE book SET title = ''", lend)
	s.Login("desk").Exec("UPDATE book SET title = ''")
	refused(s.Login("desk"), "UPDATE book SET cost = 0")
	refused(visitor, "INSERT INTO notice (body) VALUES ('')")
}

func TestWhatHasNoCounterpartGivesLess(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`CREATE TABLE "order" (id int, unit_cost int, memo text); CREATE TABLE order_line (id int); CREATE VIEW everything AS TABLE "order";
		CREATE SEQUENCE counter;
		CREATE FUNCTION order_line_total() RETURNS int RETURN 1; CREATE FUNCTION order_ship() RETURNS int RETURN 1;
		CREATE FUNCTION ids_next() RETURNS int RETURN 1; CREATE FUNCTION ids_reset() RETURNS int RETURN 1;
		CREATE FUNCTION powerful() RETURNS int SECURITY DEFINER RETURN 1; CREATE FUNCTION plain() RETURNS int RETURN 1`)
	report := imports(t, s, `{"privileges": [
		{"privilege": "a", "includes": ["b"]}, {"privilege": "b", "includes": ["a"]}, {"privilege": "w"}, {"privilege": "x"}, {}],
	"roles": [{"role": "Guest", "privileges": ["A", "w", "ghost"]}],
	"restrictedByDefault": true,
	"permissions": {"allowed": [
		{"applyTo": "ds", "type": "datastore", "read": ["a"], "execute": ["a"], "promote": ["x"]},
		{"applyTo": "Order", "type": "dataclass", "read": ["x"]},
		{"applyTo": "ORDER", "type": "dataclass", "update": ["w"], "execute": ["w"], "describe": ["guest"]},
		{"applyTo": "OrderLine", "type": "dataclass", "read": ["x"]},
		{"applyTo": "Order.unitCost", "type": "attribute", "read": ["ghost"]},
		{"applyTo": "Order.memo", "type": "attribute", "drop": ["x"]},
		{"applyTo": "Ids", "type": "singleton", "execute": ["x"]},
		{"applyTo": "Ids.next", "type": "singletonMethod", "execute": ["guest"]},
		{"applyTo": "Gone", "type": "dataclass", "read": ["guest"]}]}}`, true)
	notes(t, report, "would close a cycle", `"ghost" is not declared`, "promote on the datastore", "stdin:7: the entry for Order on line 8 replaces",
		"OrderLine may mean public.order_line", "dataclass Gone grants nothing", "view public.everything has no entry", "is SECURITY DEFINER", "drop on the attribute")

	var got []string
	for _, c := range report.Changes {
		if c.Row.Table.KeyLength() == 0 {
			got = append(got, c.Row.String())
		}
	}
	want := []string{
		`permission "guest (privilege)" public.ids_next() EXECUTE`,
		`permission x public.ids_reset() EXECUTE`,
		`permission Guest public.order_line_total() EXECUTE`, // of Order or of order_line, so it needs both
		`permission w public.order_ship() EXECUTE`,
		`permission a public.plain() EXECUTE`,
		`permission a public."order" SELECT`,
		`permission Guest public."order" UPDATE`,
		`permission "guest (privilege)" public."order" DESCRIBE`,
		`permission nobody public.powerful() EXECUTE`,
		`guard public."order" unit_cost SELECT`,
		`guard public."order" unit_cost UPDATE`,
		`guard public."order" memo UPDATE profile=x`,
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	s.User("ana", "Guest")
	s.Reconcile()
	ana := s.Login("ana")
	ana.Exec(`UPDATE "order" SET id = ids_next()`)
	for _, sql := range []string{"SELECT powerful()", "TABLE everything", "TABLE order_line", "TABLE counter", `SELECT unit_cost FROM "order"`, `UPDATE "order" SET memo = NULL`} {
		ana.Refused(sql)
	}
	s.Editor().Sees("SELECT fcodigo FROM usuarioperfil WHERE fanonimo", "guest (privilege)")
}

func TestFaultsNameTheLine(t *testing.T) {
	const start = "{\"permissions\": {\"allowed\": [\n"
	for text, want := range map[string]string{
		start + "{},\n]}}":    "stdin:3: not valid JSON",
		start + "{":           "stdin:2: not valid JSON",
		`{"name": "package"}`: "stdin:1: not a 4D roles.json",
		start + `{"applyTo": "A", "type": "dataclass", "read": "a"}]}}`:   "stdin:2: read must be a list, not text",
		start + `{"applyTo": "A", "type": "dataclass", "raed": ["a"]}]}}`: `stdin:2: there is no action "raed"`,
		start + `{"applyTo": "A", "type": "table", "read": ["a"]}]}}`:     "stdin:2: type must be",
		start + `{"applyTo": "A", "type": "attribute", "read": ["a"]}]}}`: "stdin:2: applyTo must have the form Class.name",
		start + `{"type": "dataclass", "read": ["a"]}]}}`:                 "stdin:2: the entry needs applyTo",
		"{\"privileges\": [],\n\"forceLogin\": \"true\"}":                 "stdin:2: forceLogin must be true or false",
		start + strings.Repeat("[", 1e6):                                  "stdin:2: nested deeper than the limit",
	} {
		if _, err := transfer.ReadFiles([]string{"-"}, strings.NewReader(text), transfer.FileOptions{}); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.90q: got %v, want %s", text, err, want)
		}
	}
}
