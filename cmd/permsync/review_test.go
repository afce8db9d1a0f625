package main

import (
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// reviewer runs a command, and checks its exit code and that its output, or its error, has some parts.
func reviewer(t *testing.T, url string) func(code exitCode, command string, parts ...string) string {
	return func(code exitCode, command string, parts ...string) string {
		t.Helper()
		out, err := os.Create(filepath.Join(t.TempDir(), "out"))
		if err != nil {
			t.Fatal(err)
		}
		defer out.Close()
		root := (&app{out: out, log: out}).rootCommand()
		root.SetArgs(append(strings.Fields(command), "--database-url", url))
		failure := root.ExecuteContext(t.Context())
		data, err := os.ReadFile(out.Name())
		text := string(data)
		got, reported := errors.AsType[exitCode](failure)
		if failure != nil && !reported {
			got, text = exitFailed, failure.Error()
		}
		for _, part := range append(parts, "") {
			if err != nil || got != code || !strings.Contains(text, part) || strings.Contains(text, "\x1b") {
				t.Fatalf("%s: exit %d, want %d and %q in:\n%s", command, got, code, part, text)
			}
		}
		if strings.Contains(command, "--format json") && !json.Valid(data) {
			t.Errorf("%s is not JSON:\n%s", command, text)
		}
		return text
	}
}

func TestCheckLogAndReport(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE TABLE sale ()`)
	s.Allow("SALES", "SELECT", "sale")
	s.User("ana", "SALES")
	s.Reconcile()
	run := reviewer(t, s.URL(pgtest.Worker, pgtest.Database))
	run(0, "check", "No findings.")
	run(0, "check --format json", "[]")
	s.Profile("IDLE\x1b[2J")
	run(0, "log --limit 1", "newest 1", `INSERT usuarioperfil (IDLE\x1b[2J)`, "Not yet applied.")
	s.Reconcile()
	run(exitNo, "check", `INFO unused-profile: profile IDLE\x1b[2J`, "Why: nobody holds it", "Fix: assign it", "1 finding: 0 errors")
	run(exitNo, "check --format json", `"code": "unused-profile"`)
	run(0, "check --severity warning", "No findings.")

	run(0, "log --user ana --since 1d", "worker\n  INSERT usuario_perfiles (ana, SALES)", "pass 1 applied changes", "GRANT ps_sales TO ana")
	run(0, "log --object sale --format json", `"fobjeto": "sale"`)
	run(0, "log --until 2001-01-01", "Nothing in the history matches.")
	run(exitFailed, "log --since yesterday", "--since", "2027-01-31")
	run(exitFailed, "log --since 1h --until 2h", "earlier")

	dir := t.TempDir()
	run(0, "report", "<!doctype html>", "default-src 'none'")
	run(0, "report --format json", `"subject":"ana"`)
	run(0, "report --by profiles -o "+filepath.Join(dir, "review.csv"))
	if sheet, err := os.ReadFile(filepath.Join(dir, "review.csv")); err != nil || !strings.Contains(string(sheet), "main,SALES,profile,SALES,,public.sale,table,SELECT") {
		t.Errorf("review.csv: %v\n%s", err, sheet)
	}
	run(exitFailed, "report -o "+filepath.Join(dir, "missing", "review.html"), "review.html: no such file")
	s.Edit(`INSERT INTO base VALUES ('far', NULL)`)
	run(exitProblems, "report --format csv", "public.sale", "lacks a datastore")
}

func TestRefusalsNeedNoDatabase(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "server.json")
	record := `{"timestamp":"2027-01-31 09:00:00.000 UTC","user":"a\u001b[2J","dbname":"app","ps":"SELECT","error_severity":"ERROR",` +
		`"state_code":"42501","message":"permission denied for table sale"}` + "\n"
	if err := os.WriteFile(path, []byte(record), 0o600); err != nil {
		t.Fatal(err)
	}
	run := reviewer(t, "not a connection string")
	run(0, "log --denied "+path+" --denied "+path, `2      a\x1b[2J`, "permission denied for table sale", "2 refusals in 2 records.")
	run(0, "log --format json --denied "+path, `"object": "sale"`)
	run(0, "log --user bob --denied "+path, "0 refusals in 1 record.")
	run(exitFailed, "log --profile SALES --denied "+path, "knows no profiles")
	run(exitFailed, "log --denied "+path+".gone", "reading the log")
}
