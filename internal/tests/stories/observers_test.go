package stories

import (
	"errors"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/audit/report"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// A worker's table that a new query reads needs a view: add it to a call of permsync.let_observe.
func TestWhoeverReadsTheNineTablesGetsTheWorkersAnswers(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t)
	for _, table := range schema.Tables() {
		s.Allow("AUDITOR", "SELECT", "permsync."+table)
		s.Allow("BRANCH", "SELECT", "permsync."+table, map[string]string{"usuario": `{"fcodigo": {"$user": "login"}}`}[table])
	}
	s.Admin().Exec(`CREATE DATABASE corp OWNER app_owner`)
	s.OwnerOf("corp").Exec(`CREATE SCHEMA books; CREATE TABLE books.entry (id int)`)
	s.Edit(`INSERT INTO base VALUES ('corp', 'corp')`)
	s.Allow("READER", "SELECT", "books.entry", `{"id": 1}`)
	s.User("audrey", "AUDITOR")
	s.User("brenda", "BRANCH")
	s.Admin().Exec(`CREATE TABLE shop.unreachable (id int)`)
	s.Allow("READER", "SELECT", "shop.unreachable")
	s.Pass()
	s.User("pending")
	audrey := s.Cluster.Pool("audrey", pgtest.Database)

	state, err := sync.Read(t.Context(), audrey, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(s.Plan().String(), sqlgen.Resolve(state).Plan(sqlgen.Options{}).String()); diff != "" {
		t.Errorf("the worker (-) and audrey (+) plan differently:\n%s", diff)
	}
	if status, err := sync.ReadStatus(t.Context(), audrey, s.Options); err != nil || status.Pending != 1 {
		t.Errorf("audrey's status: %+v, %v", status, err)
	}
	want, err := report.Gather(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	got, err := report.Gather(t.Context(), audrey, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(want.Findings, got.Findings); diff != "" || len(got.Changes) != len(want.Changes) {
		t.Errorf("the worker (-) and audrey (+) report %d and %d changes, and these findings:\n%s", len(want.Changes), len(got.Changes), diff)
	}
	if _, err := sync.Reconcile(t.Context(), audrey, s.Options); !errors.Is(err, migrations.ErrNotOwner) {
		t.Errorf("audrey's reconcile: %v", err)
	}

	views := s.Admin().Rows(`SELECT oid::regclass FROM pg_class WHERE starts_with(relname, $1)`, observer.ViewPrefix)
	for _, user := range []string{"ana", "brenda"} {
		if _, err := sync.Read(t.Context(), s.Cluster.Pool(user, pgtest.Database), s.Options); !errors.Is(err, observer.ErrRefused) {
			t.Errorf("%s reads: %v", user, err)
		}
		session := s.Login(user)
		for _, view := range views {
			session.Refused("TABLE " + view)
		}
	}
	s.Login("audrey").Fails("SELECT verifier FROM permsync.observed_password", "does not exist")
	s.Login("audrey").Fails("SELECT token FROM permsync.observed_lease", "does not exist")
	s.Login("audrey").Refused("DELETE FROM permsync.observed_history")

	s.Allow("AUDITOR", "SELECT", "permsync.history", `{"table_name": "accion"}`)
	s.Pass()
	s.Login("audrey").Refused("TABLE permsync.observed_history")
}
