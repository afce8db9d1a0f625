package pgtest

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var _ = []T{testing.TB(nil), (*rapid.T)(nil)}

// recorder keeps failures in place of reporting them. Fatalf panics, to stop its caller as a real one does.
type recorder struct {
	*testing.T
	failures []string
}

func (r *recorder) Errorf(format string, args ...any) {
	r.failures = append(r.failures, fmt.Sprintf(format, args...))
}

func (r *recorder) Fatalf(format string, args ...any) {
	r.Errorf(format, args...)
	panic(r)
}

func failuresOf(t *testing.T, story func(T)) (failures string) {
	r := &recorder{T: t}
	defer func() {
		if p := recover(); p != nil && p != r {
			panic(p)
		}
		failures = strings.Join(r.failures, "\n")
	}()
	story(r)
	return ""
}

func TestSessionTellsAStory(t *testing.T) {
	c := New(t)
	c.Owner().Exec("CREATE TABLE sale (id int, note text); INSERT INTO sale VALUES ($1, $2), (2, NULL), (3, '')", 1, "it's")
	c.Admin().Exec("CREATE ROLE ana LOGIN; GRANT SELECT ON sale TO ana")

	ana := c.Login("ana")
	ana.Sees("SELECT 'first'; SELECT * FROM sale ORDER BY id; RESET ROLE", "1|it's", "2|NULL", "3|")
	ana.Sees("SELECT 'first'; SELECT * FROM sale WHERE false")
	ana.Refused("DELETE FROM sale")
	ana.Fails("SELECT 1/0", "division by zero")
	got := ana.Rows("SELECT id, note, true, ARRAY[id] FROM sale WHERE id = ANY ($1) ORDER BY id", []int{2, 3})
	if want := []string{"2|NULL|t|{2}", "3||t|{3}"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}

	c.Admin().Exec("REVOKE CONNECT ON DATABASE app FROM PUBLIC")
	c.CannotLogin("ana", Database)
}

// Every other test rests on these checks failing when they should.
func TestChecksNoticeWhatIsWrong(t *testing.T) {
	cluster := New(t)
	for want, story := range map[string]func(*Cluster){
		`got: ["1"]`:            func(c *Cluster) { c.Admin().Sees("SELECT 1", "2") },
		`want: []`:              func(c *Cluster) { c.Admin().Sees("SELECT 1") },
		`got: ["1" "2"]`:        func(c *Cluster) { c.Admin().Sees("VALUES (1), (2)", "2", "1") },
		"permission denied":     func(c *Cluster) { c.Owner().Sees("TABLE pg_authid") },
		"division by zero":      func(c *Cluster) { c.Admin().Sees("SELECT 1; SELECT 1/0", "1") },
		"success\nwant: a ref":  func(c *Cluster) { c.Admin().Refused("SELECT 1") },
		"42P01":                 func(c *Cluster) { c.Admin().Refused("TABLE misspelt") },
		"success\nwant: an err": func(c *Cluster) { c.Admin().Fails("SELECT 1", "") },
		`with "other"`:          func(c *Cluster) { c.Admin().Fails("SELECT 1/0", "other") },
		"as app_owner: oops":    func(c *Cluster) { c.Owner().Exec("oops") },
		"22012":                 func(c *Cluster) { c.Admin().Rows("SELECT 1/$1", 0) },
		"worker can log in":     func(c *Cluster) { c.CannotLogin(Worker, Database) },
		"3D000":                 func(c *Cluster) { c.CannotLogin(Worker, "misspelt") },
		"stranger cannot log":   func(c *Cluster) { c.Login("stranger") },
		"found no no_such_tool": func(c *Cluster) { c.Tool("no_such_tool") },
		"waiting for: godot":    func(c *Cluster) { eventually(c.t, "godot", time.Millisecond, func() bool { return false }) },
	} {
		if got := failuresOf(t, func(t T) { story(cluster.For(t)) }); !strings.Contains(got, want) {
			t.Errorf("got %q, want a failure with %q", got, want)
		}
	}
}
