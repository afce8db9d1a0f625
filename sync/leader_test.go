package sync_test

import (
	"fmt"
	"os"
	"strings"
	gosync "sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"github.com/permsync/permsync/internal/tests/chaos"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

// connectedBy is the same scenario with a worker that uses another connection string.
func connectedBy(t *testing.T, s *scenario.Scenario, url string) *scenario.Scenario {
	pool, err := pgxpool.New(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	other := scenario.On(t, s.Cluster)
	other.Pool, other.Options = pool, s.Options
	return other
}

// withItem has a table that profile P may read, and a user ana who does not hold P. No timer will help its worker.
func withItem(t *testing.T, options ...pgtest.Option) *scenario.Scenario {
	t.Parallel()
	s := scenario.New(t, options...)
	s.Options.Interval = time.Hour
	s.App(`CREATE TABLE item (id int); INSERT INTO item VALUES (1)`)
	s.Allow("P", "SELECT", "item")
	s.User("ana")
	return s
}

func awaitPhase(t *testing.T, w *sync.Worker, phase sync.Phase) {
	t.Helper()
	pgtest.Eventually(t, "the worker is "+string(phase), func() bool { return w.Health().Phase == phase })
}

// capturedLog sends the scenario's log to a file, and returns a function that reads it.
func capturedLog(t *testing.T, s *scenario.Scenario) func() string {
	file, err := os.Create(t.TempDir() + "/log")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	s.Options.Logger = zerolog.New(file)
	return func() string { return contentOf(t, file.Name()) }
}

func contentOf(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestManyWorkersAndRunsApplyEachChangeOnce(t *testing.T) {
	s := withItem(t)
	var workers []*sync.Worker
	for range 3 {
		w, _ := s.Serve()
		workers = append(workers, w)
	}
	const rounds = 3
	for round := range rounds {
		s.User(fmt.Sprint("user", round), "P")
		var runs gosync.WaitGroup
		for range 2 {
			runs.Go(func() {
				if _, err := sync.Reconcile(t.Context(), s.Pool, s.Options); err != nil {
					t.Errorf("a one-shot run failed: %v", err)
				}
			})
		}
		runs.Wait()
		s.Login(fmt.Sprint("user", round)).Sees("TABLE item", "1")
	}
	s.User("last", "P")
	s.Wait()
	s.Login("last").Sees("TABLE item", "1")
	pgtest.Eventually(t, "one leads and two stand by", func() bool {
		phases := map[sync.Phase]int{}
		for _, w := range workers {
			phases[w.Health().Phase]++
		}
		return phases[sync.Leading] == 1 && phases[sync.Standby] == 2
	})
	if log := contentOf(t, s.Server.LogFile); strings.Contains(log, "already exists") || strings.Contains(log, "tuple concurrently") {
		t.Error("two processes applied at once")
	}
}

func TestSilentLeaderIsReplacedAndAppliesNothingStale(t *testing.T) {
	s := withItem(t)
	relay := chaos.NewRelay(t, s.Cluster)
	old, _ := connectedBy(t, s, relay.URL()+"&application_name=old").Serve()
	next, _ := s.Serve()
	admin := s.Admin()
	checkTakenAtExpiry := chaos.WatchLease(admin)

	relay.MuteAt("SET LOCAL permsync.applying", 0)
	s.User("ana", "P")
	pgtest.Eventually(t, "the leader's GRANT is held on its way", relay.Muted)
	backends := admin.Rows(`SELECT array_agg(pid) FROM pg_stat_activity WHERE application_name = 'old'`)[0]
	s.Edit(`DELETE FROM usuario_perfiles`)
	awaitPhase(t, next, sync.Leading)
	checkTakenAtExpiry()

	relay.Unmute()
	awaitPhase(t, old, sync.Standby)
	pgtest.Eventually(t, "the old leader's backends have run all they were sent", func() bool {
		return len(admin.Rows(`SELECT pid FROM pg_stat_activity WHERE pid = ANY ($1::text::int[])`, backends)) == 0
	})
	s.Login("ana").Refused("TABLE item")
}

// The server has run the start of a pipeline, which locks the lease, and no timeout ends its wait for the rest.
func TestLeaderThatHangsHoldingTheLeasesLockIsReplaced(t *testing.T) {
	s := withItem(t)
	relay := chaos.NewRelay(t, s.Cluster)
	connectedBy(t, s, relay.URL()).Serve()
	next, _ := s.Serve()
	checkTakenAtExpiry := chaos.WatchLease(s.Admin())

	// The worker prepares its statements, so a value marks the place: this one is bound after the fence.
	relay.MuteAt(`"section":"Memberships"`, 0)
	s.User("ana", "P")
	pgtest.Eventually(t, "the link dies in the middle of a transaction", relay.Muted)
	s.Edit(`DELETE FROM usuario_perfiles`)
	awaitPhase(t, next, sync.Leading)
	checkTakenAtExpiry()
	s.Wait()
	s.Login("ana").Refused("TABLE item")
}

func TestWorkerDoesNotWaitForItsOwnLease(t *testing.T) {
	s := withItem(t)
	log := capturedLog(t, s)
	s.Serve()
	admin := s.Admin()
	// As when its link is gone, the worker cannot release the lease.
	admin.Exec(`CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		CREATE TRIGGER keep BEFORE DELETE ON permsync.lease FOR EACH ROW EXECUTE FUNCTION keep()`)
	admin.Exec(`SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE application_name = 'permsync'`)
	s.User("ana", "P")
	s.Wait()
	s.Login("ana").Sees("TABLE item", "1")
	if strings.Contains(log(), "standing by") {
		t.Errorf("the only worker stood by:\n%s", log())
	}
}
