package triggers_test

import (
	"slices"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/triggers"
)

func installEvent(t testing.TB, s *scenario.Scenario) {
	if result, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil || !result.EventTrigger {
		t.Fatalf("migrate as a superuser: %+v, %v", result, err)
	}
}

func TestWhatTheEventTriggerAnnounces(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	installEvent(t, s)
	listener := s.Admin()
	listener.Exec("LISTEN " + triggers.Channel)
	for _, step := range []struct {
		sql       string
		announced bool
	}{
		{`CREATE TABLE item (id int); CREATE MATERIALIZED VIEW total AS SELECT 1`, true},
		{`GRANT SELECT ON item TO PUBLIC`, true},
		{`ALTER TABLE item RENAME TO thing`, true},
		{`CREATE TEMP TABLE scratch (id serial PRIMARY KEY); DROP TABLE scratch`, false},
		{`REFRESH MATERIALIZED VIEW total`, false},
		{`DROP TABLE thing`, true},
	} {
		s.App(step.sql)
		s.App("NOTIFY " + triggers.Channel + ", 'end'")
		var heard []string
		for !slices.Contains(heard, "end") {
			n, err := listener.Conn.WaitForNotification(t.Context())
			if err != nil {
				t.Fatal(err)
			}
			heard = append(heard, n.Payload)
		}
		if slices.Contains(heard, triggers.PayloadDDL) != step.announced {
			t.Errorf("%s: heard %q", step.sql, heard)
		}
	}
}

func TestEventTriggerNeverFailsDDL(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	installEvent(t, s)
	const ddl = `CREATE TABLE item (); GRANT SELECT ON item TO PUBLIC; DROP TABLE item`
	s.Edit(`BEGIN; LOCK installation, setting, pending, history, lease`)
	s.App(`SET lock_timeout = '1ms'; SET exit_on_error = on;` + ddl)
	s.Edit(`ROLLBACK`)
	s.Admin().Exec(`REVOKE ALL ON SCHEMA permsync FROM PUBLIC; REVOKE ALL ON FUNCTION pg_notify FROM PUBLIC; REVOKE ALL ON LANGUAGE plpgsql FROM PUBLIC`)
	s.App(ddl)
	s.Admin().Exec(`REVOKE ALL ON FUNCTION pg_event_trigger_ddl_commands, pg_event_trigger_dropped_objects FROM PUBLIC`)
	s.App(`RESET exit_on_error;` + ddl)

	twoPhase := scenario.New(t, pgtest.Setting("max_prepared_transactions", "1"))
	installEvent(t, twoPhase)
	twoPhase.App(`BEGIN;` + ddl + `; PREPARE TRANSACTION 'x'`)
}

func TestBrokenEventTriggerIsReported(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	for _, damage := range []string{`ALTER EVENT TRIGGER permsync_ddl DISABLE`, `DROP EVENT TRIGGER permsync_drop`} {
		installEvent(t, s)
		s.Reconcile()
		s.Admin().Exec(damage)
		s.Reconcile("event trigger permsync_ddl")
	}
	s.Admin().Exec(`DROP FUNCTION permsync.notice_ddl, permsync.close_ddl, permsync.close_others_ddl CASCADE`)
	s.Reconcile()
}

// BenchmarkEventTrigger times a cheap DDL statement on two servers in turn, one without the trigger.
func BenchmarkEventTrigger(b *testing.B) {
	servers := map[string]*scenario.Scenario{"without": scenario.New(b), "with": scenario.New(b)}
	installEvent(b, servers["with"])
	took := map[string][]time.Duration{}
	for b.Loop() {
		for name, s := range servers {
			began := time.Now()
			s.App(`COMMENT ON SCHEMA public IS 'x'`)
			took[name] = append(took[name], time.Since(began))
		}
	}
	for name, all := range took {
		slices.Sort(all)
		b.ReportMetric(float64(all[len(all)/2].Microseconds()), "median-µs-"+name)
	}
}
