package stories

import (
	"errors"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/internal/transfer"
)

var (
	recipeParts = regexp.MustCompile("(?s)```sql\n(.*?)```.*```yaml\n(.*?)```.*```console\n(.*?)```")
	prompt      = regexp.MustCompile(`(?m)^(\w+)=> (.*)\n`)
)

// TestCookbook runs each recipe of the manual from its text.
func TestCookbook(t *testing.T) {
	t.Parallel()
	page, err := os.ReadFile("../../../docs/cookbook.md")
	if err != nil {
		t.Fatal(err)
	}
	recipes := strings.Split(string(page), "\n## ")[1:]
	if listed := strings.Count(string(page), "\n| ["); listed == 0 || listed != len(recipes) {
		t.Fatalf("the page lists %d recipes and has %d", listed, len(recipes))
	}
	for _, recipe := range recipes {
		title, _, _ := strings.Cut(recipe, "\n")
		t.Run(title, func(t *testing.T) {
			t.Parallel()
			parts := recipeParts.FindStringSubmatch(recipe)
			if parts == nil || strings.Count(recipe, "```") != 6 {
				t.Fatal("a recipe has three blocks: sql, yaml and console")
			}
			s := scenario.New(t)
			s.App(parts[1])
			importModel(t, s, parts[2])
			s.Reconcile()
			if strings.Contains(recipe, "permsync serve") {
				s.Serve()
			}
			replay(t, s, parts[3])
		})
	}
}

func importModel(t *testing.T, s *scenario.Scenario, yaml string) {
	files, err := transfer.ReadFiles([]string{"-"}, strings.NewReader(yaml), transfer.FileOptions{})
	if err == nil {
		_, err = transfer.Import(t.Context(), s.Pool, files, transfer.ImportOptions{})
	}
	if err != nil {
		t.Fatal(err)
	}
}

// replay runs each statement of a transcript as the user in its prompt, and expects the lines that follow it.
func replay(t *testing.T, s *scenario.Scenario, transcript string) {
	outputs := prompt.Split(transcript, -1)
	if len(outputs) < 2 || outputs[0] != "" {
		t.Fatal("the transcript does not start with a prompt")
	}
	for i, step := range prompt.FindAllStringSubmatch(transcript, -1) {
		session := s.Login(step[1])
		if got := printed(t, session, step[2]); got != outputs[i+1] {
			t.Errorf("%s got: %swant: %s", step[0], got, outputs[i+1])
		}
		session.Close()
	}
}

// printed is a statement's error, or else its rows, or else its command tag.
func printed(t *testing.T, session *pgtest.Session, sql string) string {
	result := session.Conn.PgConn().ExecParams(t.Context(), sql, nil, nil, nil, nil).Read()
	if refusal, ok := errors.AsType[*pgconn.PgError](result.Err); ok {
		return "ERROR:  " + refusal.Message + "\n"
	} else if result.Err != nil {
		t.Fatal(result.Err)
	}
	var lines []string
	for _, row := range result.Rows {
		columns := make([]string, len(row))
		for i, value := range row {
			columns[i] = string(value)
		}
		lines = append(lines, strings.Join(columns, "|"))
	}
	if !result.CommandTag.Select() && lines == nil {
		lines = append(lines, result.CommandTag.String())
	}
	return strings.Join(append(lines, ""), "\n")
}
