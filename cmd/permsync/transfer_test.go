package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// transferDesk runs commands against one database, with a directory for their files.
type transferDesk struct {
	t        *testing.T
	dir, url string
}

func (d transferDesk) file(name, text string) string {
	path := filepath.Join(d.dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		d.t.Fatal(err)
	}
	return path
}

func (d transferDesk) try(args ...string) (string, error) {
	out, err := os.CreateTemp(d.t.TempDir(), "out")
	if err != nil {
		d.t.Fatal(err)
	}
	defer out.Close()
	root := (&app{out: out, log: out}).rootCommand()
	root.SetArgs(append(args, "--database-url", d.url))
	failure := root.ExecuteContext(d.t.Context())
	text, err := os.ReadFile(out.Name())
	if err != nil {
		d.t.Fatal(err)
	}
	return string(text), failure
}

func (d transferDesk) prints(want string, args ...string) string {
	d.t.Helper()
	out, err := d.try(args...)
	if err != nil || !strings.Contains(out, want) {
		d.t.Fatalf("%v: got %v and %q, want %q", args, err, out, want)
	}
	return out
}

func (d transferDesk) fails(want string, args ...string) {
	d.t.Helper()
	if _, err := d.try(args...); err == nil || !strings.Contains(err.Error(), want) {
		d.t.Errorf("%v: got %v, want %q", args, err, want)
	}
}

func TestImportAndExport(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App("CREATE TABLE sale (id int); INSERT INTO sale VALUES (1), (2)")
	d := transferDesk{t, t.TempDir(), s.URL(pgtest.Worker, pgtest.Database)}
	files := []string{
		"import", d.file("a.csv", "Usuario;Perfil;Desde\r\nana;ventas;03/04/2020\r\n"), "../../testdata/inputs/perfiles-excel.csv",
		d.file("m.json", `{"version": 1, "users": [{"code": "ana", "name": "Ana\u001b[2J"}]}`),
		d.file("p.txt", "profile\tobject\taction\tfilter\nVENTAS\tsale\tSELECT\t{\"id\": 2}\n"),
	}
	d.fails("a.csv:2: Desde is \"03/04/2020\": this may be 2020-04-03 or 2020-03-04: say which with --date-order", files...)
	files = append(files, "--date-order", "dmy", "--timezone", "America/Bogota")

	readOnly := transferDesk{t, d.dir, d.url + "&default_transaction_read_only=on"}
	preview := readOnly.prints("+ assignment ana VENTAS: from=2020-04-03T05:00:00Z\n", append(files, "--dry-run")...)
	s.Editor().Sees("SELECT count(*) FROM history", "0")
	d.prints(`+ user ana: name="Ana\x1b[2J"`, files...)
	if _, sql, _ := strings.Cut(preview, "Nothing was written.\n\n"); sql != s.Plan().String() || !strings.Contains(sql, "CREATE POLICY") {
		t.Errorf("the dry run showed other SQL than follows: %s", cmp.Diff(sql, s.Plan().String()))
	}
	s.Reconcile()
	s.Login("ana").Sees("TABLE sale", "2")

	model, sheets := filepath.Join(d.dir, "model.yaml"), filepath.Join(d.dir, "sheets")
	readOnly.prints("", "export", "-o", model)
	readOnly.prints("", "export", "--format", "csv", "-o", sheets)
	d.prints("ana,VENTAS,main,2020-04-03T05:00:00Z,\n", "export", "--format", "csv", "--table", "assignments")
	d.prints("No row changes.", "import", "--replace", model)
	d.prints("No row changes.", "import", "--replace", sheets)

	var report struct {
		Changes []struct {
			Operation, Table string
			Row              struct{ Fcodigo string }
		}
		Plan struct{ Hash string }
	}
	out := d.prints("DROP ROLE", "import", "--replace", "--dry-run", "--format", "json", d.file("u.csv", "fcodigo,fnombre\n"))
	if err := json.Unmarshal([]byte(out), &report); err != nil || len(report.Changes) != 2 || report.Changes[1].Row.Fcodigo != "ana" || report.Plan.Hash == "" {
		t.Errorf("got %v from %s", err, out)
	}
	d.prints("leaves out what happens inside datastore corp", "import", "--dry-run",
		d.file("b.csv", "fcodigo,fdatabase\ncorp,corp\n"), d.file("c.csv", "fusuario,fperfil,fbase\nana,VENTAS,corp\n"))
	d.fails(exitProblems.Error(), "import", "--dry-run", d.file("x.csv", "fperfil,fobjeto,faccion\nVENTAS,missing,SELECT\n"))
	d.fails("none.csv: ", "import", filepath.Join(d.dir, "none.csv"))
	d.fails("unknown time zone", "import", model, "--timezone", "UTC+2")
	d.fails("name a directory", "export", "--format", "csv")
}

func TestAdoptNeedsNoInstallationButImportDoes(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	c.Admin().Exec("CREATE TABLE sale (id int); CREATE ROLE ana LOGIN; GRANT SELECT, TRIGGER ON sale TO ana")
	d := transferDesk{t, t.TempDir(), c.URL(pgtest.Worker, pgtest.Database)}
	d.prints("- {object: public.sale, action: SELECT}\nusers:\n  - code: ana\n    external: true\n", "adopt")
	d.prints(`"what": "TRIGGER"`, "adopt", "--format", "json")
	model := filepath.Join(d.dir, "model.yaml")
	d.prints("Wrote 1 profile, 1 permission and 1 user", "adopt", "-o", model)
	d.fails("run `permsync migrate`", "import", model)
}
