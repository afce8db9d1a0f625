package triggers_test

import (
	"slices"
	"strings"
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

func eventState(t *testing.T, session *pgtest.Session) triggers.EventState {
	t.Helper()
	state, err := triggers.CheckEvent(t.Context(), session.Conn)
	if err != nil {
		t.Fatal(err)
	}
	return state
}

func TestAnOlderEventTriggerIsToldApartAndUpdated(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.SuperuserWorker(false))
	admin, worker := s.Admin(), s.Editor()
	for _, change := range []string{
		`DROP FUNCTION permsync.close_ddl, permsync.close_others_ddl CASCADE`, // as the first version left it
		`CREATE OR REPLACE FUNCTION permsync.close_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END'`,
		`ALTER FUNCTION permsync.close_others_ddl RESET search_path`,
	} {
		installEvent(t, s)
		if state := eventState(t, worker); state != triggers.EventWorking {
			t.Fatalf("just installed, it is %s", state)
		}
		admin.Exec(change)
		if works, err := triggers.InstallEvent(t.Context(), worker.Conn); err != nil || !works || eventState(t, worker) != triggers.EventOlder {
			t.Errorf("after %s: the worker's own try gives %t, %v and leaves it %s", change, works, err, eventState(t, worker))
		}
	}
}

// Stock PostgreSQL has no such role, so this one is a superuser only while it installs. On an open
// connection it does not look like one, as the administrator of a managed service does not.
func TestAnAdministratorWhoIsNoSuperuserInstallsIt(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.SuperuserWorker(false))
	s.Admin().Exec(`CREATE ROLE cloud_admin LOGIN IN ROLE worker`)
	admin := s.Login("cloud_admin")
	if works, err := triggers.InstallEvent(t.Context(), admin.Conn); works || err != nil || eventState(t, admin) != triggers.EventAbsent {
		t.Fatalf("without the right: got %t, %v", works, err)
	}
	s.Admin().Exec(`ALTER ROLE cloud_admin SUPERUSER`)
	if works, err := triggers.InstallEvent(t.Context(), admin.Conn); !works || err != nil || admin.Conn.PgConn().ParameterStatus("is_superuser") != "off" {
		t.Fatalf("with the right: got %t, %v", works, err)
	}
	s.Admin().Exec(`ALTER ROLE cloud_admin NOSUPERUSER`)
	fillWorld(s)
	s.App(`CREATE OR REPLACE VIEW m.report AS TABLE m.f`)
	s.Login("ana").Refused(`TABLE m.report`)
	s.Login("ana").Refused(`TABLE m.theirs`)
}

func TestEveryDatastoreGetsTheEventTrigger(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.CreateDatabase("far")
	s.CreateDatabase("fresh")
	owner := s.OwnerOf("far")
	owner.Exec(`CREATE TABLE item AS SELECT generate_series(1, 2) AS id`)
	s.Allow("P", "SELECT", "item", `{"id": 1}`)
	s.Edit(`INSERT INTO base VALUES ('far', 'far'); INSERT INTO usuario VALUES ('ana'); INSERT INTO usuario_perfiles VALUES ('ana', 'P', 'far')`)
	s.Pass()
	s.Edit(`INSERT INTO base VALUES ('fresh', 'fresh'), ('gone', 'gone')`)

	events, err := migrations.InstallEventTriggers(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), func(string) string { return "" }, "")
	if err != nil || len(events) != 4 {
		t.Fatalf("got %+v, %v", events, err)
	}
	for i, want := range []string{"main working", "far working", "fresh no pass has made", "gone cannot connect"} {
		if got := events[i].Datastore + " " + string(events[i].State) + events[i].Error; !strings.HasPrefix(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	s.Edit(`DELETE FROM base WHERE fcodigo IN ('fresh', 'gone')`)
	s.Reconcile()
	ana := s.LoginTo("ana", "far")
	ana.Sees(`TABLE item`, "1")
	owner.Exec(`ALTER TABLE item DISABLE ROW LEVEL SECURITY`)
	ana.Refused(`TABLE item`)
}

// BenchmarkEventTrigger times DDL on two servers in turn, one without the trigger. Both have 1,000 tables
// of ten columns, all filtered and granted to ten profiles.
func BenchmarkEventTrigger(b *testing.B) {
	servers := map[string]*scenario.Scenario{"without": scenario.New(b), "with": scenario.New(b)}
	installEvent(b, servers["with"])
	for _, s := range servers {
		s.Admin().Exec(`CREATE ROLE reports`)
		s.App(`CREATE SCHEMA m; DO $$ BEGIN FOR i IN 1 .. 1000 LOOP
			EXECUTE format('CREATE TABLE m.t%s (org int, a int, b int, c int, d int, e int, f int, g int, h int, i int)', i); END LOOP; END $$`)
		for _, profile := range strings.Split("A B C D E F G H I J", " ") {
			s.Allow(profile, "ALL", "m.*")
		}
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('m.*', 'ALL', '{"org": {"$user": "org"}}')`)
		s.Pass()
		s.Admin().Exec(`VACUUM ANALYZE`)
	}
	for _, ddl := range []struct{ name, sql string }{
		{"comment", `COMMENT ON TABLE m.t1 IS 'x'`},
		{"create", `CREATE TABLE m.fresh (org int)`},
		{"alter", `ALTER TABLE m.t1 ADD extra int`},
		{"grant", `GRANT SELECT ON m.t1 TO reports`},
		{"close", `ALTER TABLE m.t1 DISABLE ROW LEVEL SECURITY`},
		{"grant-all", `GRANT SELECT ON ALL TABLES IN SCHEMA m TO reports`},
	} {
		b.Run(ddl.name, func(b *testing.B) {
			took := map[string][]time.Duration{}
			for b.Loop() {
				for name, s := range servers {
					s.App("BEGIN")
					began := time.Now()
					s.App(ddl.sql)
					took[name] = append(took[name], time.Since(began))
					s.App("ROLLBACK")
				}
			}
			for name, all := range took {
				slices.Sort(all)
				b.ReportMetric(float64(all[len(all)/2].Microseconds()), "median-µs-"+name)
			}
		})
	}
}
