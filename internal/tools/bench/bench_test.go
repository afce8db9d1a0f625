package main

import (
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
)

func testMajor() int {
	major, _ := strconv.Atoi(os.Getenv("PERMSYNC_TEST_POSTGRES")) // "installed" and nothing both mean zero
	return major
}

func TestTheWorkloadHasItsStatedSize(t *testing.T) {
	for scale, want := range map[float64]string{1: "1000 tables, 201 profiles, 5000 users", 10: "10000 tables, 2001 profiles, 50000 users"} {
		w := newWorkload(scale)
		if w.String() != want {
			t.Errorf("scale %g has %s, want %s", scale, w, want)
		}
		// Five privileges and two schemas for each profile; a login and three profiles for each user.
		if got, want := len(w.facts()), 7*len(w.profiles)+4*len(w.users); got != want {
			t.Errorf("scale %g has %d distinct facts, want %d", scale, got, want)
		}
	}
	if first, second := newWorkload(1).modelSQL(), newWorkload(1).modelSQL(); first != second {
		t.Error("the workload differs from run to run")
	}
}

func TestRowsAreJudgedByTheirTargets(t *testing.T) {
	times := samples{4 * time.Millisecond, time.Millisecond, time.Second, 2 * time.Millisecond}
	for want, r := range map[string]row{
		"| a | 3.00 ms | b: 500 µs | 6× | 8× | met |":       timeRow("a", times.median(), "b", 500*time.Microsecond, 8),
		"| a | 1.00 s | b: 20.00 ms | 50× | 40× | missed |": timeRow("a", times.quantile(0.99), "b", 20*time.Millisecond, 40),
		"| a | 1.00 s | b: 2.00 s | 0.5× |  |  |":           timeRow("a", time.Second, "b", 2*time.Second, 0),
		"| a | 60.5 MiB |  |  | 60.0 MiB | missed |":        {name: "a", unit: mebibytes, measured: 60.5, target: 60},
	} {
		if r.String() != want {
			t.Errorf("got  %s\nwant %s", r, want)
		}
	}
}

func TestWorkThatWasNotDoneIsNoticed(t *testing.T) {
	t.Parallel()
	b := newBench(settings{scale: 0.001}, testMajor())
	s, err := b.newSite(t.Context(), b.standard)
	if err != nil {
		t.Fatal(err)
	}
	defer s.close()
	held := s.users[0].profiles[0].role()
	for _, step := range []struct{ sql, want string }{
		{"", "was not done"},
		{s.floorSQL(), ""},
		{"REVOKE " + held + " FROM u00000", "u00000 holds " + held},
		{"GRANT " + held + " TO u00000; REVOKE DELETE ON s000.t49 FROM ps_g0000", "ps_g0000 DELETE s000 on 49 tables"},
	} {
		if err := s.exec(t.Context(), step.sql); err != nil {
			t.Fatal(err)
		}
		if err := s.verify(t.Context()); (err == nil) != (step.want == "") || err != nil && !strings.Contains(err.Error(), step.want) {
			t.Errorf("after %.50q: got %v, want %q", step.sql, err, step.want)
		}
	}
}

func TestFiguresComeFromTheRealBinary(t *testing.T) {
	t.Parallel()
	var out strings.Builder
	s := settings{majors: strconv.Itoa(testMajor()), patterns: "assignment,user,permission,burst", scale: 0.001, runs: 1}
	if err := run(t.Context(), s, &out, io.Discard); err != nil {
		t.Fatal(err)
	}
	if rows := regexp.MustCompile(`(?m)in force.* \| [1-9].*× \| (met|missed) \|$`).FindAllString(out.String(), -1); len(rows) != 5 {
		t.Errorf("want 5 judged rows in:\n%s", &out)
	}
}
