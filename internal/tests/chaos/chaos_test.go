//go:build unix

package chaos

import (
	"flag"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

var (
	faults = flag.Int("faults", 20, "how many faults TestChaos injects")
	seed   = flag.Uint64("seed", 1, "the seed of TestChaos's faults and edits")
)

// The tables that the writers change, in an order that suits their foreign keys.
func modelTables() []string {
	return []string{"usuarioperfil", "usuario", "usuario_perfiles", "usuarioperfil_objetos"}
}

func TestChaos(t *testing.T) {
	t.Parallel()
	began := time.Now()
	s := scenario.New(t, pgtest.Setting("autovacuum", "on"), pgtest.Setting("autovacuum_naptime", "5s"))
	s.App(application)
	fillModel(s)
	s.Reconcile()
	s.Admin().Exec(slowPolicies)

	clients, stopClients := startClients(t, s.Cluster, *seed)
	fleet := newFleet(t, s, *seed)
	fleet.inject(*faults)
	stopClients()
	s.Wait()
	for _, w := range fleet.workers {
		w.signal(syscall.SIGTERM)
		if code := w.wait(); code != 0 {
			t.Errorf("a worker exited with %d:\n%s", code, w.log())
		}
	}
	if plan := s.Plan(); plan.Len() > 0 {
		t.Errorf("the workers left work undone:\n%s", plan)
	}
	admin := fleet.admin
	admin.Exec(`DROP FUNCTION information_schema.dawdle CASCADE`)
	t.Logf("revocations overtook a pass %s times", admin.Rows(`SELECT count(*) FROM permsync.pass WHERE statements::text LIKE '%does not wait for the pass%'`)[0])
	checkHistory(t, admin, clients.acknowledged)
	checkEqualsFreshReconcile(t, s, admin)
	if clients.allowed.Load() == 0 || clients.refused.Load() == 0 || clients.turnedAway.Load() == 0 || len(clients.acknowledged) == 0 {
		t.Error("a watcher or the writers never got an answer")
	}
	t.Logf("PostgreSQL %d, seed %d, %s: faults %v; %s transactions committed, %s rows of history, %s passes recorded; "+
		"%d reads allowed, %d reads refused, %d logins refused", s.Major, *seed, time.Since(began).Round(time.Second), fleet.counts,
		admin.Rows("SELECT count(*) FROM journal")[0], admin.Rows("SELECT count(*) FROM permsync.history")[0],
		admin.Rows("SELECT count(*) FROM permsync.pass")[0], clients.allowed.Load(), clients.refused.Load(), clients.turnedAway.Load())
}

// checkHistory wants every committed transaction in the history and no other, and replaying the
// history must give the tables as they are.
func checkHistory(t *testing.T, admin *pgtest.Session, acknowledged []string) {
	if lost := admin.Rows(`SELECT unnest($1::text[]) EXCEPT SELECT actor FROM permsync.history`, acknowledged); len(lost) > 0 {
		t.Errorf("these transactions committed and are not in the history: %v", lost)
	}
	admin.Sees(`SELECT * FROM journal j FULL JOIN (SELECT DISTINCT actor FROM permsync.history WHERE actor IS NOT NULL) h ON h.actor = j.actor
		WHERE h.actor IS NULL OR j.actor IS NULL`)
	for _, table := range modelTables() {
		admin.Sees(fmt.Sprintf(`SELECT r, sum(n) FROM (
			SELECT r, n FROM permsync.history, LATERAL (VALUES (new_row, 1), (old_row, -1)) v(r, n) WHERE table_name = '%s' AND r IS NOT NULL
			UNION ALL SELECT to_jsonb(t), -1 FROM permsync.%[1]s t) replay GROUP BY r HAVING sum(n) <> 0`, table))
	}
}

func checkEqualsFreshReconcile(t *testing.T, s *scenario.Scenario, admin *pgtest.Session) {
	fresh := scenario.New(t)
	fresh.App(application)
	for _, table := range modelTables() {
		rows := admin.Rows("SELECT coalesce(jsonb_agg(t), '[]') FROM permsync." + table + " t")[0]
		fresh.Edit(fmt.Sprintf("INSERT INTO %s SELECT * FROM jsonb_populate_recordset(NULL::%[1]s, $1::text::jsonb)", table), rows)
	}
	fresh.Reconcile()
	if diff := cmp.Diff(access(fresh), access(s)); diff != "" {
		t.Errorf("a fresh reconcile of the same rows (-) differs from the end state (+):\n%s", diff)
	}
}

// access leaves out the owner's own entries, which a first GRANT spells out for good.
func access(s *scenario.Scenario) []string {
	state := slices.DeleteFunc(s.State(), func(line string) bool {
		return strings.HasPrefix(line, "grant ") && strings.Contains(line, " "+pgtest.Owner+"=")
	})
	admin := s.Admin()
	defer admin.Close()
	return append(state, admin.Rows(`SELECT v::text FROM permsync.user_value v ORDER BY 1`)...)
}
