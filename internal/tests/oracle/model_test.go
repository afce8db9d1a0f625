package oracle

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// TestMain makes a plain run short and repeatable. Any -rapid flag makes it draw new cases.
func TestMain(m *testing.M) {
	flag.Parse()
	defaults := map[string]string{"rapid.checks": "8", "rapid.nofailfile": "true", "rapid.seed": "1"}
	flag.Visit(func(f *flag.Flag) {
		if delete(defaults, f.Name); f.Name == "rapid.checks" {
			delete(defaults, "rapid.seed")
		}
	})
	for name, value := range defaults {
		if err := flag.Set(name, value); err != nil {
			panic(err)
		}
	}
	os.Exit(m.Run())
}

// tally counts what the cases reached.
type tally map[string]int

func (c tally) String() string {
	return strings.Join(each(slices.Sorted(maps.Keys(c)), func(name string) string { return fmt.Sprintf("%s: %d", name, c[name]) }), "\n")
}

// hardPaths gives, for what the cases must reach, a text that the SQL of a pass then holds.
func hardPaths() map[string]string {
	return map[string]string{
		"passes with bridge roles": `CREATE ROLE "ps:old:`,
		"passes with guard roles":  `GRANT "ps:select:`,
		"passes with $visible":     "EXISTS (SELECT FROM",
		"passes with $linked":      `FROM permsync."link:`,
		"passes with PROMOTE":      "SECURITY DEFINER",
	}
}

func TestModel(t *testing.T) {
	reached, cases := tally{}, scripts(pgtest.New(t).Major)
	rapid.Check(t, func(t *rapid.T) {
		reached["cases"]++
		s := cases.Draw(t, "script")
		r := start(t, s, reached)
		for i, step := range s.steps {
			r.run(i, step)
		}
	})
	t.Logf("reached:\n%s", reached)
	if reached["cases"] < 8 {
		return // someone is repeating one case
	}
	for _, path := range append(slices.Collect(maps.Keys(hardPaths())), "incremental passes", "crashes") {
		if reached[path] == 0 {
			t.Errorf("the cases had no %s", path)
		}
	}
}
