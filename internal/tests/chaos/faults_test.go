//go:build unix

package chaos

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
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

// awaitProgress waits until a worker has applied what was committed before.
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

// deck deals faults in fixed proportions, so that a short run has every kind. The slow ones are rarer.
func (f *fleet) deck() []func() string {
	type faults = []func() string
	deck := slices.Concat(slices.Repeat(faults{f.endBackends}, 12), slices.Repeat(faults{f.kill}, 4), faults{f.mute, f.mute, f.restart, f.crash})
	f.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	return deck
}

// inject deals faults in bursts, so that some hit a worker at work and some one that is recovering.
func (f *fleet) inject(n int) {
	const burst = 4
	var deck []func() string
	for i := 0; i < n && !f.t.Failed(); i++ {
		if len(deck) == 0 {
			deck = f.deck()
		}
		if i%burst == 0 {
			f.awaitProgress()
		}
		time.Sleep(time.Duration(f.random.IntN(300)) * time.Millisecond)
		f.counts[deck[0]()]++
		if deck = deck[1:]; i%100 == 99 {
			f.t.Logf("%d faults so far", i+1)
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
	if f.workers[1-f.leader].holds(f.admin) {
		f.leader = 1 - f.leader
	}
	f.workers[f.leader].kill()
	f.hurryTakeover()
	f.launch(f.leader)
	return "SIGKILL"
}

// endBackends ends one to three of the workers' connections, the busiest first.
func (f *fleet) endBackends() string {
	sql := fmt.Sprintf(`SELECT pid FROM (
		SELECT pid FROM pg_stat_activity WHERE application_name = 'permsync' ORDER BY xact_start, query_start DESC LIMIT %d) busiest
		WHERE pg_terminate_backend(pid)`, 1+f.random.IntN(3))
	pgtest.Eventually(f.t, "a worker has a backend to end", func() bool { return len(f.admin.Rows(sql)) > 0 })
	return "backends ended"
}

// mute keeps the leader's link silent until the other has taken over and applied newer changes. What
// the old leader sent meanwhile then arrives.
func (f *fleet) mute() string {
	// Which worker leads can change at any moment, so both relays wait for a few of a leader's transactions.
	text, skip := pick(f.random, "CALL permsync.fence", "SET LOCAL permsync.applying"), f.random.IntN(6)
	for _, relay := range f.relays {
		relay.MuteAt(text, skip)
	}
	pgtest.Eventually(f.t, "a relay goes silent", func() bool { return slices.ContainsFunc(f.relays[:], (*Relay).Muted) })
	silent := slices.IndexFunc(f.relays[:], (*Relay).Muted)
	f.relays[1-silent].Unmute()
	relay, other := f.relays[silent], f.workers[1-silent]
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
