package denied

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func tally(t *testing.T, q Query, log []byte) (lines []string) {
	t.Helper()
	tally := NewTally(q)
	if err := tally.Read("log", bytes.NewReader(log)); err != nil {
		t.Fatal(err)
	}
	for _, g := range tally.Summary(0).Groups {
		lines = append(lines, fmt.Sprintf("%d %s %s %s %s %s", g.Count, g.User, g.Database, g.Kind, g.Command, g.Object))
	}
	return lines
}

// refuse has a server refuse all sorts of things, and returns the logs that it wrote, by extension.
func refuse(t *testing.T) map[string][]byte {
	c := pgtest.New(t, pgtest.PasswordAuth(), pgtest.Setting("logging_collector", "on"), pgtest.Setting("log_filename", "server.log"),
		pgtest.Setting("log_timezone", "America/Sao_Paulo"), pgtest.Setting("log_destination", "stderr,csvlog"))
	admin, extensions := c.Admin(), []string{"log", "csv"}
	if c.Major >= 15 {
		extensions = append(extensions, "json")
		admin.Exec(`ALTER SYSTEM SET log_destination = 'stderr,csvlog,jsonlog'`)
		admin.Exec(`SELECT pg_reload_conf()`)
		pgtest.Eventually(t, "the server writes a jsonlog", func() bool {
			return admin.Rows(`SELECT pg_current_logfile('jsonlog') IS NOT NULL AND current_setting('log_destination') ~ 'json'`)[0] == "t"
		})
	}
	admin.Exec(`CREATE ROLE ana LOGIN PASSWORD 'pw'; CREATE ROLE gone PASSWORD 'pw'; REVOKE CONNECT ON DATABASE postgres FROM PUBLIC;
		CREATE TABLE "pay,""roll` + "\n" + `" (); CREATE TABLE sale (id int); ALTER TABLE sale ENABLE ROW LEVEL SECURITY; GRANT INSERT ON sale TO ana`)
	ana, err := c.TryLogin("ana", "pw", pgtest.Database)
	if err != nil {
		t.Fatal(err)
	}
	for _, padding := range []string{"", `/* "a",` + "\n" + `b */`, "/*" + strings.Repeat("long\"\n", 50_000) + "*/"} {
		ana.Refused(`SELECT FROM sale ` + padding)
	}
	ana.Refused(`DELETE FROM "pay,""roll` + "\n" + `"`)
	ana.Refused(`INSERT INTO sale VALUES (1)`)
	ana.Fails(`SELECT 1/0 AS "permission denied for table sale ""state_code"":""42501"""`, "division")
	for _, login := range [][3]string{{"ana", "wrong", "app"}, {"ana", "pw", "postgres"}, {"gone", "pw", "app"}} {
		if _, err := c.TryLogin(login[0], login[1], login[2]); err == nil {
			t.Fatalf("%v logged in", login)
		}
	}
	ana.Fails(`SELECT the_last_record`, "does not exist")
	logs := map[string][]byte{}
	for _, extension := range extensions {
		pgtest.Eventually(t, "the collector has written server."+extension, func() bool {
			logs[extension], _ = os.ReadFile(filepath.Join(c.Server.DataDir(), "log", "server."+extension)) // or it is not there yet
			return bytes.Contains(logs[extension], []byte("the_last_record"))
		})
	}
	return logs
}

func TestLogsOfARealServer(t *testing.T) {
	t.Parallel()
	logs := refuse(t)
	want := []string{
		"3 ana app privilege SELECT sale", "1 ana app row-security INSERT sale", "1 ana app login  ",
		"1 ana app privilege DELETE pay,\"roll\n", "1 ana postgres login  ", "1 gone app login  ",
	}
	if err := NewTally(Query{}).Read("server.log", bytes.NewReader(logs["log"])); err == nil || !strings.Contains(err.Error(), "server.log:1: this is neither csvlog nor jsonlog") {
		t.Errorf("the stderr format: %v", err)
	}
	delete(logs, "log")
	for extension, log := range logs {
		check := func(what string, q Query, log []byte, want ...string) {
			if got := tally(t, q, log); !slices.Equal(got, want) {
				t.Errorf("%s, %s:\n got: %q\nwant: %q", extension, what, got, want)
			}
		}
		var zipped bytes.Buffer
		zip := gzip.NewWriter(&zipped)
		if _, err := zip.Write(log); err != nil || zip.Close() != nil {
			t.Fatal("cannot compress")
		}
		check("whole", Query{}, log, want...)
		check("gzipped", Query{}, zipped.Bytes(), want...)
		unfinished, _, _ := bytes.Cut(log, []byte("the_last_record"))
		check("still being written", Query{}, unfinished, want...)
		check("with CRLF", Query{User: "GONE"}, bytes.ReplaceAll(log, []byte("\n"), []byte("\r\n")), want[5])
		check("by object", Query{Object: "public.sale"}, log, want[:2]...)
		check("around now", Query{Since: time.Now().Add(-time.Hour), Until: time.Now().Add(time.Hour)}, log, want...)
		check("later", Query{Since: time.Now().Add(time.Hour)}, log)

		damaged := slices.Concat(log, []byte("no record\n"), log)
		at := fmt.Sprintf("log:%d: this is no record", bytes.Count(log, []byte("\n"))+1)
		if err := NewTally(Query{}).Read("log", bytes.NewReader(damaged)); err == nil || !strings.HasPrefix(err.Error(), at) {
			t.Errorf("%s, damaged: got %v, want %q", extension, err, at)
		}
	}
}

func csvRecord(zone, user, message, statement string) string {
	return `2027-01-31 09:00:00.000 ` + zone + `,"` + user + `","app",1,"",a.1,1,"SELECT",,,0,ERROR,42501,"` + message + `",,,,,,"` + statement + `",,,"","client backend",,0` + "\n"
}

func TestOtherLanguagesAndZones(t *testing.T) {
	log := []byte(csvRecord("XYZ", "ana", "permiso denegado a la tabla n\xf3mina", ""))
	if got := tally(t, Query{}, log); !slices.Equal(got, []string{"1 ana app privilege SELECT "}) {
		t.Errorf("in Spanish and Latin-1: %q", got)
	}
	if err := NewTally(Query{Since: time.Now()}).Read("log", bytes.NewReader(log)); err == nil || !strings.Contains(err.Error(), "set TZ") {
		t.Errorf("a filter by time in an unknown zone: %v", err)
	}
	for _, text := range []string{"a,b\n1,2\n", `{"name": 1}`, "\x00\x01", "\x1f\x8bnot gzip"} {
		if err := NewTally(Query{}).Read("log", strings.NewReader(text)); err == nil {
			t.Errorf("%q passes for a log", text)
		}
	}
	if got := tally(t, Query{}, nil); got != nil {
		t.Errorf("an empty log has %q", got)
	}
}

func TestMemoryIsBounded(t *testing.T) {
	start, end, _ := strings.Cut(csvRecord("UTC", "ana", "m", "|"), "|")
	parts, megabyte := []io.Reader{strings.NewReader(start)}, strings.Repeat("x", 1<<20)
	for range 32 {
		parts = append(parts, strings.NewReader(megabyte))
	}
	tally := NewTally(Query{})
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	err := tally.Read("log", io.MultiReader(append(parts, strings.NewReader(end))...))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; err != nil || used > 1<<20 {
		t.Errorf("a statement of 32 MiB took %d bytes: %v", used, err)
	}

	var guesses strings.Builder
	for i := range mostGroups + 10 {
		guesses.WriteString(csvRecord("UTC", fmt.Sprint("u", i), "m", ""))
	}
	err = tally.Read("log", strings.NewReader(guesses.String()))
	if s := tally.Summary(5); err != nil || len(tally.groups) != mostGroups || s.Refusals != mostGroups+11 || s.Ungrouped != s.Refusals-5 {
		t.Errorf("%d groups, %d refusals, %d ungrouped: %v", len(tally.groups), s.Refusals, s.Ungrouped, err)
	}
}
