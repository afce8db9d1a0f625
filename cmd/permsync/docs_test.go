package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func readDoc(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join("../../docs", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// runShell runs a script with this permsync, a psql that stops at an error, and no other server in reach.
func runShell(t *testing.T, c *pgtest.Cluster, script string) (dir string, err error) {
	t.Helper()
	psql, err := c.Server.Tool(t.Context(), "psql")
	if err != nil {
		t.Fatal(err)
	}
	const preamble = `psql() { "$PSQL" -Xw -v ON_ERROR_STOP=1 "$@"; }
		trap 'for job in $(jobs -pr); do kill "$job" || true; done; wait' EXIT
		set -eo pipefail
`
	cmd := exec.CommandContext(t.Context(), "bash", "-c", preamble+strings.ReplaceAll(script, "localhost:5432", c.Server.Addr()))
	cmd.Dir = t.TempDir()
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "PSQL=" + psql, "HOME=" + cmd.Dir, "PGHOST=" + cmd.Dir}
	if out, err := cmd.CombinedOutput(); err != nil {
		return cmd.Dir, fmt.Errorf("%w: %s", err, out)
	}
	return cmd.Dir, nil
}

// The sh blocks of a page run in one shell. A text block right after one holds lines of its output, in
// which … stands for anything. Only a block whose output shows an ERROR may fail.
func TestTheFirstStepsWorkAsWritten(t *testing.T) {
	t.Parallel()
	for _, page := range []string{"getting-started.md", "primeros-pasos.md"} {
		t.Run(page, func(t *testing.T) {
			t.Parallel()
			blocks := regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:```text\n(.*?)```)?").FindAllStringSubmatch(readDoc(t, page), -1)
			var script strings.Builder
			for i, block := range blocks {
				fmt.Fprintf(&script, "{\n%s} >%d.out 2>&1", block[1], i)
				if strings.Contains(block[2], "ERROR") {
					script.WriteString(" || true")
				}
				script.WriteString("\n")
			}
			dir, err := runShell(t, pgtest.New(t, pgtest.PasswordAuth()), script.String())
			if err != nil || !strings.Contains(script.String(), "permsync serve") {
				t.Errorf("the page does not get to a running sidecar: %v", err)
			}
			for i, block := range blocks {
				out, err := os.ReadFile(filepath.Join(dir, fmt.Sprint(i, ".out")))
				if err != nil {
					break // the block before failed
				}
				t.Logf("%s%s", block[1], out)
				for line := range strings.Lines(block[2]) {
					if !regexp.MustCompile("(?m)^" + strings.ReplaceAll(regexp.QuoteMeta(line), "…", ".*")).Match(out) {
						t.Errorf("that output lacks the line %q", line)
					}
				}
			}
		})
	}
}

func TestTheCommandsPageIsComplete(t *testing.T) {
	page := readDoc(t, "commands.md")
	for _, cmd := range allCommands(new(app).rootCommand())[1:] {
		name := strings.TrimPrefix(cmd.CommandPath(), "permsync ")
		row := regexp.MustCompile("(?m)^\\|.*`" + name + "[` ].*").FindString(page)
		if row == "" {
			t.Errorf("the page lacks %s", name)
		}
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			listed := regexp.MustCompile("(?m)^\\|.*`" + name + "`.*\\| `--" + flag.Name + "[` ]").MatchString(page)
			if !listed && flag.Name != "format" && !strings.Contains(row, "| See [") {
				t.Errorf("the page lacks %s --%s", name, flag.Name)
			}
		})
	}
}

func TestTheEmbeddingPageQuotesTheExamples(t *testing.T) {
	squeeze := func(code string) string { return strings.Join(strings.Fields(code), " ") }
	examples := squeeze(readDoc(t, "examples/embed/main.go") + readDoc(t, "examples/pooled/main.go"))
	blocks := regexp.MustCompile("(?s)```go\n(.*?)```").FindAllStringSubmatch(readDoc(t, "embedding.md"), -1)
	if len(blocks) == 0 {
		t.Error("the page has no code")
	}
	for _, block := range blocks {
		if !strings.Contains(examples, squeeze(block[1])) {
			t.Errorf("no example has:\n%s", block[1])
		}
	}
}

func TestTheDeploymentFilesUseRealCommands(t *testing.T) {
	for name, pattern := range map[string]string{
		"Dockerfile": `CMD \[(.*)\]`, "compose.yaml": `command: \[(.*)\]`, "kubernetes.yaml": `args: \[(.*)\]`, "permsync.service": `bin/permsync (.*)`,
	} {
		text := readDoc(t, "deploy/"+name)
		if filepath.Ext(name) == ".yaml" {
			if err := yaml.Unmarshal([]byte(text), new(yaml.Node)); err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		var used []string
		for _, line := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			cmd, args, err := new(app).rootCommand().Find(strings.Fields(strings.NewReplacer(`"`, "", ",", "").Replace(line[1])))
			if err == nil {
				err, used = cmd.ParseFlags(args), append(used, cmd.Name())
			}
			if err != nil {
				t.Errorf("%s: %s: %v", name, line[0], err)
			}
		}
		if !slices.Contains(used, "serve") {
			t.Errorf("%s runs %v, and never serve", name, used)
		}
	}
}

func TestTheComposeFilesDatabaseSuitsTheWorker(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.PasswordAuth())
	_, err := runShell(t, c, `
		psql postgres://postgres@localhost:5432/postgres -c 'DROP DATABASE app' -c 'DROP ROLE app_owner'
		export WORKER_PASSWORD="it's @ secret"
		psql postgres://postgres@localhost:5432/postgres <<'SQL'
`+readDoc(t, "deploy/init.sql")+`SQL
		permsync migrate --owner permsync --database-url postgres://postgres@localhost:5432/app
		export PGPASSWORD=$WORKER_PASSWORD PERMSYNC_DATABASE_URL=postgres://permsync@localhost:5432/app
		psql "$PERMSYNC_DATABASE_URL" -c "INSERT INTO permsync.usuario VALUES ('ana')"
		permsync reconcile`)
	if err != nil {
		t.Fatal(err)
	}
	c.Admin().Sees("SELECT rolcanlogin FROM pg_roles WHERE rolname = 'ana'", "t")
}

// Each line of the README's second SQL block begins a line of the plan for the rows in its first.
func TestTheReadmeShowsWhatItsRowsBecome(t *testing.T) {
	t.Parallel()
	blocks := regexp.MustCompile("(?s)```sql\n(.*?)```").FindAllStringSubmatch(readDoc(t, "../README.md"), 2)
	s := scenario.New(t)
	s.App("CREATE SCHEMA ventas; CREATE TABLE ventas.sale AS SELECT unnest('{abierto,cerrado}'::text[]) AS estado")
	s.Edit(blocks[0][1])
	plan := s.Plan().String()
	for line := range strings.Lines(blocks[1][1]) {
		if start := regexp.QuoteMeta(strings.TrimRight(line, ";\n")); !regexp.MustCompile("(?m)^" + strings.ReplaceAll(start, "…", ".*")).MatchString(plan) {
			t.Errorf("the plan lacks %q:\n%s", line, plan)
		}
	}
	s.Reconcile()
	s.Login("ana").Sees("TABLE ventas.sale", "abierto")
}
