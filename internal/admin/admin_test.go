package admin

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/schema"
)

type fixture struct {
	*testing.T
	s *scenario.Scenario
	Admin
}

func newFixture(t *testing.T) fixture {
	t.Parallel()
	s := scenario.New(t)
	return fixture{t, s, Admin{Pool: s.Pool}}
}

func (f fixture) apply(d *Draft, err error) *Receipt {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
	receipt, err := f.Apply(f.Context(), d)
	if err != nil {
		f.Fatal(err)
	}
	return receipt
}

// dump has every column of every row, fid included, and tells JSON's null from SQL's.
func (f fixture) dump() (rows []string) {
	for _, table := range append(schema.Tables(), "setting") {
		rows = append(rows, f.s.Editor().Rows("SELECT t::text FROM "+table+" t ORDER BY 1")...)
	}
	return rows
}

// commit runs SQL as one transaction and returns its number.
func (f fixture) commit(sql string) int64 {
	f.Helper()
	f.s.Edit(sql)
	return f.newest()
}

func (f fixture) newest() int64 {
	number, _ := strconv.ParseInt(f.s.Editor().Rows("SELECT coalesce(max(id), 0) FROM history")[0], 10, 64)
	return number
}

func randomEdit(r *rand.Rand) string {
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	user, profile := func() string { return pick("'u'", "'v'", "'U'") }, func() string { return pick("'A'", "'B'", "'C'") }
	filter := func() string { return pick("NULL", "'null'", `'{"a": 1.50}'`) }
	return pick(
		fmt.Sprintf("INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES (%s, %s)", profile(), user()),
		fmt.Sprintf("INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES (%s, %s)", profile(), user()),
		fmt.Sprintf("INSERT INTO usuario (fcodigo, fatributos) VALUES (%s, %s)", user(), pick("NULL", `'{"n": null}'`)),
		fmt.Sprintf("INSERT INTO usuario_perfiles VALUES (%s, %s, 'main', %s)", user(), profile(), pick("NULL", "'-infinity'", "now()")),
		"INSERT INTO usuario_perfiles SELECT u.fcodigo, p.fcodigo FROM usuario u, usuarioperfil p ORDER BY 2 DESC ON CONFLICT DO NOTHING",
		fmt.Sprintf("INSERT INTO usuarioperfil_incluye VALUES (%s, %s)", profile(), profile()),
		fmt.Sprintf("INSERT INTO usuarioperfil_objetos VALUES (%s, 't', 'SELECT', %s, %s)", profile(), pick("NULL", `'{a,"b c"}'`), filter()),
		fmt.Sprintf("INSERT INTO objeto_columnas VALUES ('t', 'c', 'SELECT', %s)", profile()),
		fmt.Sprintf("INSERT INTO objeto_restricciones VALUES ('t', 'ALL', %s)", filter()),
		"UPDATE usuarioperfil_objetos SET ffiltro = "+filter(),
		fmt.Sprintf("UPDATE usuario SET fcodigo = %s WHERE fcodigo = %s", user(), user()),
		fmt.Sprintf("UPDATE usuarioperfil SET ftipo = %s WHERE fcodigo = %s", pick("NULL", "'GUEST'", "'DIRECTOR'"), profile()),
		"UPDATE setting SET value = "+pick("'all'", "'keep'")+" WHERE name = 'public'",
		"DELETE FROM usuarioperfil WHERE fcodigo = "+profile(),
		"DELETE FROM usuario WHERE fcodigo = "+user(),
		"DELETE FROM "+pick("usuario_perfiles", "objeto_columnas", "objeto_restricciones", "usuarioperfil_incluye"),
	)
}

func TestUndoRestoresAnyTransactionExactly(t *testing.T) {
	f := newFixture(t)
	f.s.Edit("SET TimeZone = 'Asia/Kathmandu'")
	r, undone := rand.New(rand.NewPCG(1, 8)), 0
	for range 40 {
		before, last, script := f.dump(), f.newest(), ""
		for range 8 {
			script += "BEGIN " + randomEdit(r) + "; EXCEPTION WHEN integrity_constraint_violation THEN NULL; END;\n"
		}
		number := f.commit("DO $$ BEGIN " + script + " END $$")
		if number == last {
			continue
		}
		after := f.dump()
		undoing := f.apply(f.Undo(t.Context(), number))
		if diff := cmp.Diff(before, f.dump()); diff != "" {
			t.Fatalf("after undoing\n%s%s", script, diff)
		}
		if undoing.Transaction != 0 {
			f.apply(f.Undo(t.Context(), undoing.Transaction))
			undone++
		}
		if diff := cmp.Diff(after, f.dump()); diff != "" {
			t.Fatalf("after undoing the undo of\n%s%s", script, diff)
		}
	}
	if undone < 30 {
		t.Errorf("only %d transactions were undone", undone)
	}
}

func TestUndoRefusesWhereALaterChangeConflicts(t *testing.T) {
	f := newFixture(t)
	for _, c := range []struct{ edit, later, want string }{
		{"UPDATE usuario SET fnombre = 'Ana'", "UPDATE usuario SET fnombre = 'Anna'", "user ana: name has changed from Ana to Anna (transaction"},
		{"UPDATE usuario SET fnombre = 'Ana'", "DELETE FROM usuario", "user ana: it no longer exists (transaction"},
		{"INSERT INTO usuario VALUES ('bea')", "INSERT INTO usuario_perfiles VALUES ('bea', 'P')", "assignment bea P: it is newer, and needs the user"},
		{"INSERT INTO usuarioperfil VALUES ('Q', 'q')", "INSERT INTO objeto_columnas VALUES ('t', 'c', 'ALL', 'Q')", "it is newer, and needs the profile"},
		{"DELETE FROM usuario", "INSERT INTO usuario VALUES ('ana')", "user ana: it exists by now"},
		{"DELETE FROM usuario", "DELETE FROM usuarioperfil", "assignment ana P: profile P no longer exists"},
		{"TRUNCATE objeto_columnas; INSERT INTO objeto_columnas VALUES ('t', 'c', 'ALL')", "SELECT", "it truncated permsync.objeto_columnas"},
	} {
		f.s.Edit("DELETE FROM usuario; DELETE FROM usuarioperfil")
		f.s.User("ana", "P")
		number := f.commit(c.edit)
		f.s.Edit(c.later)
		if _, err := f.Undo(t.Context(), number); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s, then %s: got %v, want %s", c.edit, c.later, err, c.want)
		}
	}
	number := f.commit("UPDATE usuario SET fnombre = 'Ana'")
	f.s.Edit("UPDATE usuario SET fhabilitado = false")
	f.apply(f.Undo(t.Context(), number))
	f.s.Editor().Sees("SELECT fnombre, fhabilitado FROM usuario", "NULL|f")
}

func TestApplyLosesNeithersWork(t *testing.T) {
	f := newFixture(t)
	f.s.User("ana", "P")
	f.s.Profile("Q")
	rename, _ := f.EditUsers(t.Context(), []string{"ana"}, UserEdit{Name: new("Ana")})
	renameToo, _ := f.EditUsers(t.Context(), []string{"ana"}, UserEdit{Name: new("Anna")})
	disable, _ := f.EditUsers(t.Context(), []string{"ana"}, UserEdit{Enabled: new(false)})
	f.apply(rename, nil)
	f.apply(disable, nil)
	remove, _ := f.RemoveUsers(t.Context(), []string{"ana"})
	f.apply(f.Assign(t.Context(), "ana", []string{"q"}, Terms{}))
	for _, stale := range []*Draft{renameToo, remove} {
		if _, err := f.Apply(t.Context(), stale); !errors.As(err, new(modelstore.Conflicts)) {
			t.Errorf("%v: got %v, want a conflict", stale.Changes, err)
		}
	}
	f.s.Editor().Sees("SELECT fnombre, fhabilitado, (SELECT count(*) FROM usuario_perfiles) FROM usuario", "Ana|f|2")
}

func TestPeriodsAndListing(t *testing.T) {
	f := newFixture(t)
	f.s.User("ana", "BOSS", "P")
	f.s.Edit("INSERT INTO usuarioperfil_incluye VALUES ('BOSS', 'P')")
	const period = "SELECT fhasta - fdesde, fhasta FROM usuario_perfiles WHERE fperfil = 'P'"
	f.apply(f.Assign(t.Context(), "ana", []string{"P"}, Terms{From: "2997-03-26", Through: "2997-03-26", TimeZone: "Europe/Madrid"}))
	f.s.Editor().Sees(period, "23:00:00|2997-03-26 22:00:00+00") // the clocks change on that day
	f.apply(f.Assign(t.Context(), "ana", []string{"P"}, Terms{From: "2997-01-01 09:00", For: "1w8h30m"}))
	f.s.Editor().Sees(period, "7 days 08:30:00|2997-01-08 17:30:00+00")
	f.apply(f.Unassign(t.Context(), "ana", []string{"P"}, Terms{Through: "2998-01-01"}))
	f.s.Editor().Sees(period, "7 days 08:30:00|2997-01-08 17:30:00+00")
	d, err := f.Unassign(t.Context(), "ana", []string{"P"}, Terms{Through: "2997-01-01"})
	f.apply(d, err)
	f.s.Editor().Sees(period, "15:00:00|2997-01-02 00:00:00+00")
	if !strings.Contains(fmt.Sprint(d.Notes), "still holds P, because BOSS includes it") {
		t.Errorf("notes: %v", d.Notes)
	}

	f.s.Edit("INSERT INTO usuario (fcodigo, fhabilitado) SELECT 'u' || n, n % 2 = 0 FROM generate_series(1, 2400) n")
	for want, q := range map[int]UserQuery{2401: {}, 1200: {Enabled: new(false)}, 1500: {Limit: 1500}, 1000: {Limit: 1000}, 1: {Search: "U2400"}} {
		seen := map[string]bool{}
		if err := f.EachUser(t.Context(), q, func(u User) error { seen[u.Code] = true; return nil }); err != nil || len(seen) != want {
			t.Errorf("%+v: %d users, %v", q, len(seen), err)
		}
	}
}

func TestAnAdministratorWithOnlySomeColumns(t *testing.T) {
	f := newFixture(t)
	f.s.Profile("P")
	f.s.Admin().Exec(`CREATE ROLE clerk LOGIN; GRANT SELECT (fcodigo, fhabilitado), INSERT (fcodigo), UPDATE (fhabilitado) ON permsync.usuario TO clerk;
		GRANT INSERT ON permsync.usuario_perfiles TO clerk`)
	f.Pool = f.s.Cluster.Pool("clerk", pgtest.Database)
	f.apply(f.AddUser(t.Context(), "ana", UserEdit{}, []string{"p"}, Terms{}))
	f.s.Edit("UPDATE usuario SET fnombre = 'secret'")
	f.apply(f.EditUsers(t.Context(), []string{"ana"}, UserEdit{Enabled: new(false)}))
	f.s.Editor().Sees("SELECT fnombre, fhabilitado, fperfil FROM usuario, usuario_perfiles", "secret|f|P")
	if u, err := f.User(t.Context(), "ana"); err != nil || u.Name != "" {
		t.Errorf("got %+v, %v", u, err)
	}
	if _, err := f.AddUser(t.Context(), "bea", UserEdit{Name: new("Bea")}, nil, Terms{}); err == nil || !strings.Contains(err.Error(), "do not allow") {
		t.Errorf("got %v", err)
	}
}

func TestQuickTerms(t *testing.T) {
	wednesday := time.Date(2027, 3, 31, 0, 0, 0, 0, time.UTC)
	for terms, want := range map[Terms]string{
		{Through: "Friday"}: "2027-04-02", {Through: "wednesday"}: "2027-03-31", {From: "mañana 9:30"}: "2027-04-01T09:30:00",
		{Until: "Saturday 3 April 2027"}: "2027-04-03T00:00:00", {For: "2w3d"}: "2 weeks 3 days",
		{Until: "03/04/2027"}: "write the year first", {Through: "2027-04-03 10:00"}: "takes a day", {For: "8"}: "--for takes",
		{For: "8h", Until: "friday"}: "only one of", {From: "soon"}: `--from is "soon"`,
	} {
		if iso, err := terms.parse(wednesday); !strings.Contains(fmt.Sprint(iso, err), want) {
			t.Errorf("%+v: got %v, %v; want %s", terms, iso, err, want)
		}
	}
}

func TestQuickAMalformedAssertionIsNeverRun(t *testing.T) {
	for test, want := range map[string]string{
		"{user: ana, canot: SELECT, object: t}":                 "did you mean cannot?",
		"{user: ana, profile: P, can: SELECT, object: t}":       "exactly one of user, profile and only",
		"{user: ana, object: t}":                                "exactly one of can, cannot and rows",
		"{user: ana, cannot: SELECT}":                           "needs an object",
		"{user: ana, cannot: SELECT, object: t, column: }":      "column takes one value",
		"{user: ana, cannot: SELECT, object: t, where: {a: 1}}": "where goes with rows",
		"{only: [P], cannot: SELECT, object: t}":                "only goes with can",
		"{profile: P, object: t, rows: 0}":                      "rows goes with a user",
		"{user: ana, object: t, rows: -1}":                      "whole number",
		"{user: ana, object: t, rows: 0, where: {a: {$ne: 1}}}": "no operators",
		"{user: ana, object: t, rows: 0, where: {a: []}}":       "empty list",
		"{user: ana, can: SELECT, object: t, user: bea}":        "there twice",
		"ana can SELECT t":                                      "keys and values",
	} {
		_, err := ReadAssertions([]string{"-"}, strings.NewReader("version: 1\ntests:\n  - "+test+"\n"))
		if err == nil || !strings.HasPrefix(err.Error(), "stdin:3: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", test, err, want)
		}
	}
	if _, err := ReadAssertions([]string{"-"}, strings.NewReader("version: 1\ntests: []\n")); err == nil {
		t.Error("a file with no tests would pass")
	}
}

func TestAssertionsSeeWhatProfilesAddUpTo(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	s.Allow("BASE", "SELECT", "shop.staff")
	s.Edit("UPDATE usuarioperfil SET fpublico = true WHERE fcodigo = 'BASE'")
	run := func(a Admin, want map[string]Status) {
		for test, status := range want {
			assertions, err := ReadAssertions([]string{"-"}, strings.NewReader("version: 1\ntests: ["+test+"]\n"))
			if err != nil {
				t.Fatal(err)
			}
			if results, err := a.Test(t.Context(), assertions, TestOptions{}); err != nil || results[0].Status != status {
				t.Errorf("%s: got %+v, %v; want %s", test, results, err, status)
			}
		}
	}
	run(Admin{Pool: s.Pool}, map[string]Status{
		"{profile: CLERK, cannot: SELECT, object: shop.staff}":           Failed, // through the public profile
		"{only: [COSTS], can: SELECT, object: shop.sale, column: cost}":  Passed,
		"{only: [], can: SELECT, object: shop.sale, column: cost}":       Failed, // bob adds up two profiles
		"{only: [CLERK, READER, COSTS], can: DELETE, object: shop.sale}": Failed,
		"{user: ana, cannot: EXECUTE, object: shop.sale}":                Broken,
	})
	// A gateway may not read the model, and can still count.
	run(Admin{Pool: s.Cluster.Pool("pool", pgtest.Database)}, map[string]Status{
		"{user: ana, object: shop.sale, rows: 1}":                    Passed,
		"{user: ana, object: shop.sale, rows: 2}":                    Failed,
		"{user: ana, object: shop.staff, rows: 0}":                   Passed, // the public profile is not in force yet
		"{user: ana, object: shop.sale, where: {cost: 10}, rows: 0}": Broken, // she sees the row, but not the column
		"{user: ana, object: shop.sail, rows: 0}":                    Broken,
		"{user: anna, object: shop.sale, rows: 0}":                   Broken,
	})
}
