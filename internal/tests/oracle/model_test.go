package oracle

import (
	"flag"
	"os"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// plainCases is the length of a plain run, and of the shortest run that must reach every kind of case.
const plainCases = 4

// TestMain makes a plain run short and repeatable. Any -rapid flag makes it draw new cases.
func TestMain(m *testing.M) {
	flag.Parse()
	// A case takes seconds, so shrinking it is of use only when given minutes by -rapid.shrinktime.
	defaults := map[string]string{"rapid.checks": strconv.Itoa(plainCases), "rapid.nofailfile": "true", "rapid.seed": "1", "rapid.shrinktime": "1ns"}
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
	if reached["cases"] < plainCases {
		return // someone is repeating one case
	}
	for _, name := range reached.missing() {
		t.Errorf("the cases had no %s", name)
	}
}
