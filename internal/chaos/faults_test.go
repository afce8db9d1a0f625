//go:build unix

package chaos

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/pgtest"
	"github.com/permsync/permsync/internal/scenario"
)

// fleet is two workers, each behind a relay of its own, and the faults that befall them.
type fleet struct {
	*scenario.Scenario
	t       *testing.T
	random  *rand.Rand
	admin   *pgtest.Session
	relays  [2]*Relay
	workers [2]*process
	leader  int
	counts  map[string]int
}

func newFleet(t *testing.T, s *scenario.Scenario, seed uint64) *fleet {
	f := &fleet{Scenario: s, t: t, random: rand.New(rand.NewPCG(seed, 99)), admin: s.Admin(), counts: map[string]int{}}
	for i := range f.workers {
		f.relays[i] = NewRelay(t, s.Cluster)
		f.launch(i)
	}
	return f
}

// launch waits until the worker has connected: one that cannot connect at its start exits, by design.
func (f *fleet) launch(i int) {
	f.workers[i] = start(f.t, f.relays[i].URL(), "serve", "--interval", "2s")
	f.workers[i].awaitLog(`"message"`)
}

// awaitProgress waits until a worker has applied what was committed before, so each fault hits one at work.
func (f *fleet) awaitProgress() {
	oldest := f.admin.Rows(`SELECT coalesce(array_agg(xid), '{}') FROM permsync.pending`)[0]
	pgtest.Eventually(f.t, "a worker leads and applies the queue", func() bool {
		for i, w := range f.workers {
			if !w.running() {
				f.t.Fatalf("a worker exited by itself:\n%s", w.log())
			} else if w.holds(f.admin) {
				f.leader = i
				return len(f.admin.Rows(fmt.Sprintf(`SELECT xid FROM permsync.pending WHERE xid = ANY ('%s')`, oldest))) == 0
			}
		}
		return false
	})
}

// deck deals faults in fixed proportions, so that a short run has every kind.
func (f *fleet) deck() []func() string {
	deck := []func() string{f.kill, f.kill, f.kill, f.endBackends, f.endBackends, f.endBackends, f.mute, f.mute, f.restart, f.crash}
	f.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	return deck
}

func (f *fleet) inject(n int) {
	for done := 0; done < n && !f.t.Failed(); {
		for _, fault := range f.deck()[:min(10, n-done)] {
			f.awaitProgress()
			time.Sleep(time.Duration(f.random.IntN(200)) * time.Millisecond)
			f.counts[fault()]++
			done++
		}
	}
	f.awaitProgress()
}

// hurryTakeover mostly expires the lease by hand. That saves three seconds, and is the harder case:
// the next leader starts while the last one's transaction may still be running.
func (f *fleet) hurryTakeover() {
	if f.random.IntN(16) > 0 {
		f.admin.Exec(`UPDATE permsync.lease SET expires_at = now()`)
	}
}

func (f *fleet) kill() string {
	f.workers[f.leader].kill()
	f.hurryTakeover()
	f.launch(f.leader)
	return "SIGKILL"
}

func (f *fleet) endBackends() string {
	f.admin.Exec(fmt.Sprintf(`SELECT pg_terminate_backend(pid) FROM (
		SELECT pid FROM pg_stat_activity WHERE application_name = 'permsync' ORDER BY query_start DESC LIMIT %d) latest`, 1+f.random.IntN(5)))
	return "backends ended"
}

// mute keeps the leader's link silent until the other has taken over and applied newer changes. What
// the old leader sent meanwhile then arrives.
func (f *fleet) mute() string {
	relay, other := f.relays[f.leader], f.workers[1-f.leader]
	relay.MuteAt(pick(f.random, "CALL permsync.fence", "CALL permsync.fence", "COMMIT", "ROLLBACK"))
	pgtest.Eventually(f.t, "the relay goes silent", relay.Muted)
	f.hurryTakeover()
	pgtest.Eventually(f.t, "the other worker takes over", func() bool { return other.holds(f.admin) })
	f.awaitProgress()
	relay.Unmute()
	return "link muted"
}

func (f *fleet) restart() string {
	f.admin.Close()
	if err := f.Server.Restart(f.t.Context()); err != nil {
		f.t.Fatal(err)
	}
	f.admin = f.Admin()
	return "server restarted"
}

func (f *fleet) crash() string {
	f.Server.Crash()
	f.restart()
	return "server crashed"
}
