package apps

import (
	"os"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
)

const ownOrg = `{"org": {"$user": "org"}}`

// recipe returns the code blocks under one heading of the manual's page.
func recipe(t testing.TB, heading string) (blocks []string) {
	t.Helper()
	page, err := os.ReadFile("../../../docs/migrations.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for _, block := range regexp.MustCompile("(?s)```\\w+\n(.*?)```").FindAllStringSubmatch(section, -1) {
		blocks = append(blocks, block[1])
	}
	if blocks == nil {
		t.Fatalf("the page has no code under the heading %q", heading)
	}
	return blocks
}

// newApp has an owner who can log in, and the user ana of org 1 with the profile ANALYST. In every
// test, her rows say "mine" and all that she must not see says "secret".
func newApp(t testing.TB, withEventTrigger bool, options ...pgtest.Option) *scenario.Scenario {
	t.Helper()
	s := scenario.New(t, options...)
	s.Admin().Exec(`ALTER ROLE app_owner LOGIN CREATEDB`)
	if withEventTrigger {
		if _, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil {
			t.Fatal(err)
		}
	}
	s.User("ana", "ANALYST")
	s.Edit(`UPDATE usuario SET fatributos = '{"org": 1}'`)
	return s
}

func asOwner(s *scenario.Scenario, script string) {
	s.T.Helper()
	if _, err := s.Psql(pgtest.Owner, pgtest.Database, script); err != nil {
		s.T.Fatalf("%s\nfailed: %v", script, err)
	}
}

// reader repeats some queries as ana. The first should give "mine", and none may ever give "secret".
type reader struct {
	t      testing.TB
	rounds atomic.Int64
	isMine atomic.Bool // in the last round

	mu           sync.Mutex
	leaks        map[string]bool // the queries that gave "secret"
	longestWrong time.Duration   // from one right answer to the next, with only wrong ones between
}

func startReader(t testing.TB, s *scenario.Scenario, queries ...string) *reader {
	r, ana, done := &reader{t: t, leaks: map[string]bool{}}, s.Login("ana"), make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for lastRight := time.Now(); ; r.rounds.Add(1) {
			select {
			case <-done:
				return
			case <-time.After(time.Millisecond):
			}
			isMine := r.read(ana, queries)
			r.mu.Lock()
			if isMine && !r.isMine.Load() && r.rounds.Load() > 0 {
				r.longestWrong = max(r.longestWrong, time.Since(lastRight))
			}
			r.mu.Unlock()
			if r.isMine.Store(isMine); isMine {
				lastRight = time.Now()
			}
		}
	})
	t.Cleanup(func() { close(done); running.Wait() })
	r.awaitMine()
	return r
}

func (r *reader) read(ana *pgtest.Session, queries []string) (isMine bool) {
	for i, query := range queries {
		rows, _ := ana.TryRows(query) // a refusal, or a table that is missing just now, gives no rows
		text := strings.Join(rows, " ")
		isMine = isMine || i == 0 && text == "mine"
		if strings.Contains(text, "secret") {
			r.mu.Lock()
			r.leaks[query] = true
			r.mu.Unlock()
		}
	}
	return isMine
}

// awaitMine returns once a round that began after the call has given ana her rows.
func (r *reader) awaitMine() {
	r.t.Helper()
	from := r.rounds.Load()
	pgtest.Eventually(r.t, "ana sees her own rows", func() bool { return r.rounds.Load() > from+1 && r.isMine.Load() })
}

// check fails the test unless ana has her rows again and has never seen others.
func (r *reader) check(after string) {
	r.t.Helper()
	r.awaitMine()
	r.mu.Lock()
	defer r.mu.Unlock()
	for query := range r.leaks {
		r.t.Errorf("%s\nshowed ana a forbidden row through: %s", after, query)
	}
	clear(r.leaks)
}
