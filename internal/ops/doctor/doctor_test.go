package doctor_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
)

func examine(t *testing.T, s *scenario.Scenario) doctor.Report {
	t.Helper()
	report, err := doctor.Examine(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// expect checks that each text is part of a finding with this status.
func expect(t *testing.T, report doctor.Report, status doctor.Status, parts ...string) {
	t.Helper()
	var findings []doctor.Finding
	for _, d := range report.Datastores {
		findings = append(findings, d.Findings...)
	}
	for _, part := range parts {
		if !slices.ContainsFunc(findings, func(f doctor.Finding) bool { return f.Status == status && strings.Contains(f.Message, part) }) {
			t.Errorf("no finding is %s with %q:\n%s", status, part, report)
		}
	}
	if status == doctor.Failed && report.Healthy {
		t.Errorf("doctor passes:\n%s", report)
	}
}

func expectHealthy(t *testing.T, s *scenario.Scenario) {
	t.Helper()
	if report := examine(t, s); !report.Healthy {
		t.Fatalf("doctor fails:\n%s", report)
	}
}

// repair expects these failures, feeds the text to psql as the superuser, and expects doctor to pass.
func repair(t *testing.T, s *scenario.Scenario, failures ...string) {
	t.Helper()
	report := examine(t, s)
	expect(t, report, doctor.Failed, failures...)
	if _, err := s.Psql(pgtest.Superuser, "postgres", report.String()); err != nil {
		t.Fatalf("%v\n%s", err, report)
	}
	expectHealthy(t, s)
}

func migrate(t *testing.T, s *scenario.Scenario) {
	t.Helper()
	if _, err := migrations.Run(t.Context(), s.Pool, migrations.Options{}); err != nil {
		t.Fatal(err)
	}
}

func TestHealthyInstallation(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t, pgtest.SuperuserWorker(false))
	before := s.State()
	report := examine(t, s)
	expect(t, report, doctor.OK, "a primary", "prefix ps_", "they arrive", "record every change", "inherits from the owners")
	expect(t, report, doctor.Note, "it is absent")
	if _, err := s.Psql(pgtest.Superuser, pgtest.Database, report.String()); err != nil || !report.Healthy || !slices.Equal(before, s.State()) {
		t.Errorf("want a healthy report that changes nothing, got %v:\n%s", err, report)
	}
}

func TestBareLoginBeforeMigrate(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t, pgtest.SuperuserWorker(false)))
	s.ShopTables()
	s.Admin().Exec(`DROP ROLE worker; CREATE ROLE worker LOGIN NOINHERIT; CREATE ROLE "o'dd ""\q; --";
		ALTER TABLE shop.staff OWNER TO "o'dd ""\q; --"; ALTER TABLE shop.price OWNER TO postgres;
		CREATE TABLE shop.U&"two\000A\005Cq" ()`)
	expect(t, examine(t, s), doctor.Note, "run `permsync migrate`")
	repair(t, s, "cannot create roles", "cannot end the connections", "inherit from app_owner", "who owns table shop.staff", "a superuser owns table shop.price, table shop.U&")
	migrate(t, s)
	s.ShopModel()
	s.Reconcile()
	s.CheckShop()
	s.CheckShopRevokes()
}

func TestEverythingBelongsToTheSuperuser(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t, pgtest.SuperuserWorker(false)))
	s.ShopTables()
	s.Admin().Exec(`CREATE FUNCTION shop.mighty() RETURNS int SECURITY DEFINER RETURN 1; REASSIGN OWNED BY app_owner TO postgres`)
	repair(t, s, "gives them to app_owner2")
	expect(t, examine(t, s), doctor.Note, "no permission can name function shop.mighty()")
	s.Admin().Sees(`SELECT pg_has_role('worker', 'postgres', 'MEMBER'), proowner::regrole FROM pg_proc WHERE proname = 'mighty'`, "f|postgres")
	migrate(t, s)
	s.ShopModel()
	s.Reconcile()
	s.CheckShop()
}

func TestTriggersAndVersion(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Edit(`DROP FUNCTION capture CASCADE`)
	repair(t, s, "dropped, disabled or edited")
	s.User("ana")
	s.Editor().Sees(`SELECT new_row ->> 'fcodigo', proowner::regrole FROM history, pg_proc WHERE proname = 'capture'`, "ana|worker")

	if _, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	expect(t, examine(t, s), doctor.OK, "it is installed")
	s.Admin().Exec(`CREATE OR REPLACE FUNCTION permsync.notice_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END'`)
	expect(t, examine(t, s), doctor.Note, "it is an older one")
	expectHealthy(t, s) // no repair gives the worker the event trigger's functions

	s.Edit(`UPDATE installation SET version = version - 1`)
	expect(t, examine(t, s), doctor.Failed, "older than this program")
	s.Edit(`UPDATE installation SET version = 999`)
	expect(t, examine(t, s), doctor.Failed, "newer than this program")
}

func TestStandbyAndPreparedTransactions(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Setting("max_prepared_transactions", "2"))
	expect(t, examine(t, s), doctor.Note, "cannot be prepared", "the event trigger stays silent")
	expect(t, examine(t, scenario.On(t, s.Standby())), doctor.Failed, "it is a standby")
	s.Edit(`UPDATE setting SET value = 'off' WHERE name = 'notify'`)
	if report := examine(t, s); !report.Healthy || strings.Contains(report.String(), "cannot be prepared") {
		t.Errorf("with notify off:\n%s", report)
	}
}

func TestEveryDatastore(t *testing.T) {
	t.Parallel()
	s, far := scenario.New(t, pgtest.SuperuserWorker(false)), pgtest.New(t, pgtest.SuperuserWorker(false))
	s.Admin().Exec(`CREATE ROLE neighbour`)
	s.Admin().Exec(`CREATE DATABASE "it's near" OWNER neighbour`)
	s.LoginTo(pgtest.Superuser, "it's near").Exec(`SET ROLE neighbour; CREATE TABLE item ()`)
	far.Admin().Exec(`ALTER ROLE worker NOCREATEROLE; SET ROLE app_owner; CREATE TABLE item ()`)
	s.Options.Getenv = func(name string) string {
		return map[string]string{"PERMSYNC_DATASTORE_FAR": far.URL(pgtest.Worker, pgtest.Database)}[name]
	}
	s.Edit(`INSERT INTO base VALUES ('near', 'it''s near'), ('far', NULL)`)

	report := examine(t, s)
	expect(t, report, doctor.Failed, "inherit from neighbour", "cannot create roles")
	if _, err := far.Psql(pgtest.Superuser, "postgres", "\\set server far\n"+report.String()); err != nil {
		t.Fatalf("%v\n%s", err, report)
	}
	repair(t, s, "inherit from neighbour")
	s.Allow("P", "SELECT", "item")
	s.Edit(`UPDATE setting SET value = 'all' WHERE name = 'datastores'; INSERT INTO usuario VALUES ('ana');
		INSERT INTO usuario_perfiles VALUES ('ana', 'P', 'near'), ('ana', 'P', 'far')`)
	s.HasProblems(s.Pass().Problems)
	s.LoginTo("ana", "it's near").Sees("TABLE item")
	far.Login("ana").Sees("TABLE item")

	s.Edit(`INSERT INTO base VALUES ('gone', 'nowhere'), ('twin', 'app')`)
	expect(t, examine(t, s), doctor.Failed, `database "nowhere" does not exist`, `already datastore "main"`)
}
