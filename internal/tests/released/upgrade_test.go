package released

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// A restore changes the OIDs that the checksums cover. Writing them again gives the installation
// that the release left running, in which no policy counts as edited.
const asLeftRunning = `DO $$
	DECLARE p record;
	BEGIN
		FOR p IN SELECT relation, name FROM permsync.policy_seal WHERE name LIKE 'permsync:%' LOOP
			CALL permsync.seal_policies(p.relation::regclass, p.name);
		END LOOP;
		FOR p IN SELECT oid FROM pg_class WHERE relname LIKE 'link:%' LOOP
			CALL permsync.seal_link(p.oid::regclass);
		END LOOP;
	END $$`

// loadInForce restores a dump with every membership in place. PostgreSQL 16+ refuses the grantor that
// a dump of 15 names, so a plain restore leaves users without their profiles until the first pass.
func loadInForce(t *testing.T, path string) *scenario.Scenario {
	return load(t, strings.ReplaceAll(readDump(t, path), " GRANTED BY worker;", ";"))
}

func TestUpgradeInPlaceChangesNobodysAccess(t *testing.T) {
	t.Parallel()
	for _, folder := range releases(t) {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			s := loadInForce(t, filepath.Join(folder, "cluster.sql"))
			s.Admin().Exec(asLeftRunning)
			checkAccess(s)
			checkUpgrade(t, s, func() *witness { return newWitness(s) }, func() {
				s.Pass()
				s.Reconcile()
			})
		})
	}
}

// checkUpgrade migrates and then makes passes. One witness looks after each transaction, and another all the time.
func checkUpgrade(t *testing.T, s *scenario.Scenario, newWitness func() *witness, passes func()) {
	between, meanwhile := newWitness(), newWitness()
	before := between.look()
	if !strings.Contains(strings.Join(before, "\n"), "refused") {
		t.Fatalf("the witness sees no refusal, so it could not notice a leak:\n%s", before)
	}
	unchanged := func(w *witness, when string) bool {
		diff := cmp.Diff(before, w.look())
		if diff != "" {
			t.Errorf("%s, access differs from that before the upgrade (-):\n%s", when, diff)
		}
		return diff == ""
	}

	done := make(chan struct{})
	var reader sync.WaitGroup
	defer reader.Wait()
	defer close(done)
	reader.Go(func() {
		for unchanged(meanwhile, "during the upgrade") {
			select {
			case <-done:
				return
			default:
			}
		}
	})

	upgrade(t, s)
	unchanged(between, "after the migrations")
	s.Options.Progress = func(done, total int) { unchanged(between, fmt.Sprintf("after %d of %d statements", done, total)) }
	passes()
	s.Options.Progress = nil
	unchanged(between, "after the first pass")
}

// witness tries every command on every table, and every column, as each login.
type witness struct {
	sessions map[string]*pgtest.Session
	probes   []string
}

func newWitness(s *scenario.Scenario) *witness {
	w := &witness{sessions: map[string]*pgtest.Session{"ana": login(s, "ana", "ana's password")}}
	for _, user := range []string{"bob", "ldap", "root", "pool"} {
		w.sessions[user] = login(s, user, "x")
	}
	w.sessions["pool"].Exec(`SET ROLE "ps:anon"`)
	w.probes = append(columnProbes(s.Admin()), "SELECT ventas.count_sales()", "SELECT permsync.can('getSales', 'ventas.sale'), permsync.can('MENU', 'Informes')")
	return w
}

func columnProbes(admin *pgtest.Session) []string {
	return admin.Rows(`
		SELECT format(probe, c.oid::regclass, a.attname)
		FROM pg_class c JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped,
		     unnest(ARRAY['SELECT %2$I FROM %1$s ORDER BY 1',
		                  'WITH x AS (UPDATE %1$s SET %2$I = %2$I RETURNING 1) SELECT count(*) FROM x']) probe
		WHERE c.relkind = 'r' AND c.relnamespace IN (to_regnamespace('ventas'), 'public'::regnamespace)
		ORDER BY 1`)
}

func (w *witness) look() (seen []string) {
	for _, user := range slices.Sorted(maps.Keys(w.sessions)) {
		for _, probe := range w.probes {
			rows, err := w.sessions[user].TryRows(probe)
			if pgtest.SQLState(err) == "42501" {
				rows = []string{"refused"}
			} else if err != nil {
				rows = []string{err.Error()}
			}
			seen = append(seen, fmt.Sprintf("%s: %s: %v", user, probe, rows))
		}
	}
	return seen
}
