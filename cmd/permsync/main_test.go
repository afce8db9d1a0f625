package main

import (
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/demo/localpg"
	"github.com/permsync/permsync/internal/tests/pgtest"
)

var update = flag.Bool("update", false, "rewrite the golden files in testdata/scripts")

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"permsync": main}) }

func TestScripts(t *testing.T) {
	t.Parallel()
	testscript.Run(t, testscript.Params{
		Dir: "../../testdata/scripts", UpdateScripts: *update,
		Setup: func(env *testscript.Env) error {
			env.Values[scriptKey{}] = &script{t: env.T().(testing.TB)}
			env.Setenv("PGHOST", env.WorkDir) // no socket is there, so libpq's defaults reach no one's server
			// The demo finds its PostgreSQL where the tests find theirs.
			for _, name := range []string{"HOME", "XDG_CACHE_HOME", "PERMSYNC_CACHE_DIR", "PERMSYNC_IGNORE_INSTALLED_POSTGRES"} {
				env.Setenv(name, os.Getenv(name))
			}
			env.Setenv("PGPASSFILE", env.WorkDir+"/pgpass")
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"postgres": scriptPostgres, "shutdown": scriptShutdown, "sql": scriptSQL, "exits": scriptExits,
			"json": scriptJSON, "capture": scriptCapture, "get": scriptGet,
		},
	})
}

type scriptKey struct{}

type script struct {
	t       testing.TB
	cluster *pgtest.Cluster
}

func scriptOf(ts *testscript.TestScript) *script { return ts.Value(scriptKey{}).(*script) }

// postgres [golden] starts a cluster that logs DDL and asks users for passwords, and points
// libpq's variables at it as the worker. A golden one is the same on every run of the suite.
func scriptPostgres(ts *testscript.TestScript, _ bool, args []string) {
	s := scriptOf(ts)
	options := []pgtest.Option{pgtest.PasswordAuth(), pgtest.Setting("log_statement", "ddl")}
	if len(args) > 0 {
		options = append(options, pgtest.Major(19), pgtest.SuperuserWorker(false))
	}
	s.cluster = pgtest.New(s.t, options...)
	server := s.cluster.Server
	psql, err := server.Tool(s.t.Context(), "psql")
	ts.Check(err)
	for name, value := range map[string]string{
		"PGHOST": localpg.Host, "PGPORT": strconv.Itoa(server.Port), "PGUSER": pgtest.Worker, "PGDATABASE": pgtest.Database,
		"ADDR": server.Addr(), "SERVER_LOG": server.LogFile, "PSQL": psql,
	} {
		ts.Setenv(name, value)
	}
}

func scriptShutdown(ts *testscript.TestScript, _ bool, _ []string) {
	scriptOf(ts).cluster.Server.Shutdown()
}

// sql ROLE SQL... prints the rows of the last query, or the error. SQL may be the name of a .sql file.
// Its session is the superuser's, become ROLE, so that users need no password.
func scriptSQL(ts *testscript.TestScript, negated bool, args []string) {
	session := scriptOf(ts).cluster.Admin()
	defer session.Close()
	session.Exec("SET SESSION AUTHORIZATION " + args[0] + "; SET search_path = public, permsync")
	sql := strings.Join(args[1:], " ")
	if strings.HasSuffix(sql, ".sql") {
		sql = ts.ReadFile(sql)
	}
	rows, err := session.TryRows(sql)
	for _, row := range rows {
		fmt.Fprintln(ts.Stdout(), row)
	}
	if err != nil {
		fmt.Fprintln(ts.Stderr(), err)
	}
	if (err != nil) != negated {
		ts.Fatalf("got error %v", err)
	}
}

// exits CODE PROGRAM ARGS... is exec with an exact exit code.
func scriptExits(ts *testscript.TestScript, _ bool, args []string) {
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); !ok || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// json FILE checks that a file is one or more JSON values and nothing else.
func scriptJSON(ts *testscript.TestScript, _ bool, args []string) {
	decoder := json.NewDecoder(strings.NewReader(ts.ReadFile(args[0])))
	for first := true; first || decoder.More(); first = false {
		ts.Check(decoder.Decode(new(json.RawMessage)))
	}
}

// capture VARIABLE FILE REGEXP keeps the first group of a match. It waits for one in a file that is being written.
func scriptCapture(ts *testscript.TestScript, _ bool, args []string) {
	pattern := regexp.MustCompile(args[2])
	var match []string
	if args[1] == "stdout" {
		match = pattern.FindStringSubmatch(ts.ReadFile("stdout"))
	} else {
		pgtest.Eventually(scriptOf(ts).t, args[1]+" has "+args[2], func() bool {
			text, _ := os.ReadFile(ts.MkAbs(args[1])) // it may not be there yet
			match = pattern.FindStringSubmatch(string(text))
			return match != nil
		})
	}
	if match == nil {
		ts.Fatalf("no match for %s", pattern)
	}
	ts.Setenv(args[0], match[1])
}

// get URL waits for status 200, and prints the body.
func scriptGet(ts *testscript.TestScript, _ bool, args []string) {
	pgtest.Eventually(scriptOf(ts).t, args[0]+" answers 200", func() bool {
		response, err := http.Get(args[0])
		ts.Check(err)
		defer response.Body.Close()
		if response.StatusCode == http.StatusOK {
			_, err = io.Copy(ts.Stdout(), response.Body)
			ts.Check(err)
		}
		return response.StatusCode == http.StatusOK
	})
}

func allCommands(parent *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{parent}
	for _, child := range parent.Commands() {
		all = append(all, allCommands(child)...)
	}
	return all
}

func TestEveryCommandHasAnExampleWithRealFlags(t *testing.T) {
	root := new(app).rootCommand()
	for _, cmd := range allCommands(root) {
		if cmd.Short == "" || !strings.Contains(cmd.Example, cmd.CommandPath()+" ") && !strings.Contains(cmd.Example+"\n", cmd.CommandPath()+"\n") {
			t.Errorf("%s lacks a summary or an example of itself", cmd.CommandPath())
		}
		for _, example := range regexp.MustCompile(`permsync ([^|&<>#\n]*)`).FindAllStringSubmatch(cmd.Example, -1) {
			shown, args, err := new(app).rootCommand().Find(strings.Fields(example[1]))
			if err == nil {
				err = shown.ParseFlags(args)
			}
			if err != nil {
				t.Errorf("the example %q: %v", example[0], err)
			}
		}
	}
}
