package history_test

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// digest gives each entry as "author: change; … => cause".
func digest(entries []*history.Entry) (lines []string) {
	for _, e := range entries {
		var changes []string
		outcome := "no SQL"
		for _, tx := range e.Transactions {
			for _, c := range tx.Changes {
				changes = append(changes, fmt.Sprintf("%s: %s %s", c.Author(), c.Operation, c.Summary))
			}
			if tx.Pending {
				outcome = "pending"
			}
		}
		if e.Pass != nil {
			outcome = e.Pass.Cause
		}
		lines = append(lines, strings.TrimSpace(strings.Join(changes, "; ")+" => "+outcome))
	}
	return lines
}

func reads(t *testing.T, s *scenario.Scenario, q history.Query, want ...string) []*history.Entry {
	t.Helper()
	entries, err := history.Read(context.Background(), s.Pool, q)
	if got := digest(entries); err != nil || !slices.Equal(got, want) {
		t.Fatalf("%+v: %v\n got: %q\nwant: %q", q, err, got, want)
	}
	return entries
}

func sqlOf(e *history.Entry) (sql string) {
	for _, s := range e.Pass.Statements {
		sql += s.SQL + ";\n"
	}
	return sql
}

func TestChangesAreJoinedToTheirSQL(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`CREATE SCHEMA v; CREATE TABLE v.sale (); CREATE TABLE other ()`)
	s.Edit(`INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('V', 'Sales'); INSERT INTO usuario (fcodigo) VALUES ('ana'), ('Mariana')`)
	s.Reconcile()
	s.Edit(`SET LOCAL permsync.actor = 'marta'; INSERT INTO usuario_perfiles VALUES ('ana', 'V')`)
	s.Allow("V", "SELECT", "v.*")
	s.Reconcile()
	s.Edit(`UPDATE usuario SET fnombre = 'Ana' WHERE fcodigo = 'ana'`)
	s.Reconcile()
	s.App(`GRANT SELECT ON other TO "Mariana"`)
	s.Reconcile()
	s.Edit(`DELETE FROM usuario_perfiles`)
	const (
		profile  = `worker: INSERT usuarioperfil (V): fdescripcion "Sales"`
		ana      = `worker: INSERT usuario (ana)`
		mariana  = `worker: INSERT usuario (Mariana)`
		assigned = `marta (as worker): INSERT usuario_perfiles (ana, V)`
		allowed  = `worker: INSERT usuarioperfil_objetos (V, v.*, SELECT)`
		named    = `worker: UPDATE usuario (ana): fnombre null → "Ana" => no SQL`
		drift    = `=> drift`
		removed  = `worker: DELETE usuario_perfiles (ana, V) => pending`
		applied  = ` => change`
	)
	all := reads(t, s, history.Query{}, profile+"; "+ana+"; "+mariana+applied, assigned+"; "+allowed+applied, named, drift, removed)
	if sql := sqlOf(all[1]); !strings.Contains(sql, "GRANT ps_v TO ana") || !strings.Contains(sql, "GRANT SELECT ON TABLE v.sale TO ps_v") {
		t.Errorf("the second pass ran:\n%s", sql)
	}

	ofAna := reads(t, s, history.Query{User: "ANA"}, ana+applied, assigned+applied, named, removed)
	if sql := sqlOf(ofAna[1]); !strings.Contains(sql, "GRANT ps_v TO ana") || strings.Contains(sql, "v.sale") || ofAna[1].Pass.More == 0 {
		t.Errorf("the SQL about ana is:\n%s", sql)
	}
	reads(t, s, history.Query{User: "mariana"}, mariana+applied, drift)
	reads(t, s, history.Query{Profile: "v"}, profile+applied, assigned+"; "+allowed+applied, removed)
	reads(t, s, history.Query{Object: "V.SALE"}, allowed+applied)
	reads(t, s, history.Query{Object: "other"}, drift)
	reads(t, s, history.Query{Object: "w.sale"})
	reads(t, s, history.Query{By: "marta"}, assigned+applied)
	reads(t, s, history.Query{Since: all[2].At, Until: all[4].At}, named, drift)
	reads(t, s, history.Query{Limit: 4}, assigned+"; "+allowed+applied, named, drift, removed)
	if cut := reads(t, s, history.Query{Detail: 1, Until: all[1].Transactions[0].At}, profile+applied)[0]; cut.Transactions[0].More != 2 || len(cut.Pass.Statements) != 1 {
		t.Errorf("with one detail: %+v, %+v", cut.Transactions[0], cut.Pass)
	}
	s.Edit(`TRUNCATE usuario_perfiles`)
	reads(t, s, history.Query{User: "ana", Limit: 1}, "worker: TRUNCATE usuario_perfiles => pending")
}

func TestTransactionIDsMayRepeat(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	// The same id thrice, as after restores; then more rows than one fetch holds, which no SQL followed.
	s.Edit(`INSERT INTO history (xid, changed_at, table_name, operation, new_row)
		SELECT 7, make_date(2020, n, 1), 'usuario', 'INSERT', jsonb_build_object('fcodigo', 'u' || n) FROM generate_series(1, 3) n;
		INSERT INTO pass (started_at, finished_at, worker, cause, xids, statements)
		SELECT make_date(2020, n, 2), make_date(2020, n, 2), 'w', 'change', '{7}', '[]' FROM unnest('{1,3}'::int[]) n;
		INSERT INTO history (xid, changed_at, table_name, operation, new_row)
		SELECT 8, '2021-01-01', 'accion', 'INSERT', jsonb_build_object('fcodigo', n) FROM generate_series(1, 2500) n`)
	entries := reads(t, s, history.Query{Detail: 1}, "worker: INSERT usuario (u1) => change", "worker: INSERT usuario (u2) => no SQL",
		"worker: INSERT usuario (u3) => change", "worker: INSERT accion (1) => no SQL")
	if entries[0].Pass.ID != 1 || entries[2].Pass.ID != 2 || entries[3].Transactions[0].More != 2499 {
		t.Errorf("passes %d and %d, and %d more rows", entries[0].Pass.ID, entries[2].Pass.ID, entries[3].Transactions[0].More)
	}
}

func TestAPassAfterDetachAppliesNoChange(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`CREATE TABLE sale (id int)`)
	s.Allow("SALES", "SELECT", "sale", `{"id": 1}`)
	s.Reconcile()
	s.App(`SELECT permsync.detach('sale')`)
	s.Editor().Sees(`SELECT recheck FROM pending`, "t")
	s.Reconcile()
	reads(t, s, history.Query{Limit: 1}, "=> drift")
	s.Editor().Sees(`SELECT xids FROM pass WHERE cause = 'drift'`, "{}")
}

func TestAnAuditorNeedsOnlyTheHistory(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t))
	if _, err := history.Read(t.Context(), s.Pool, history.Query{}); err == nil || !strings.Contains(err.Error(), "migrate") {
		t.Errorf("without the schema: %v", err)
	}
	s = scenario.New(t)
	s.Allow("AUDIT", "SELECT", "permsync.history")
	s.Allow("AUDIT", "SELECT", "permsync.pass")
	s.User("eva", "AUDIT")
	s.User("ana")
	s.Reconcile()
	if _, err := history.Read(t.Context(), s.Cluster.Pool("ana", pgtest.Database), history.Query{}); err == nil || !strings.Contains(err.Error(), "SELECT on permsync.history") {
		t.Errorf("as an ordinary user: %v", err)
	}
	s.Pool = s.Cluster.Pool("eva", pgtest.Database)
	reads(t, s, history.Query{User: "ana"}, "worker: INSERT usuario (ana) => change")
}

func TestParseMoment(t *testing.T) {
	now := time.Date(2027, 3, 10, 12, 0, 0, 0, time.FixedZone("", -5*3600))
	for text, want := range map[string]string{
		"2027-01-31": "2027-01-31T05:00", "2027-01-31 09:30": "2027-01-31T14:30", "2027-01-31T09:30:00Z": "2027-01-31T09:30",
		"90m": "2027-03-10T15:30", "30d": "2027-02-08T17:00", "03/04/2027": "", "30": "", "-1h": "", "d": "",
	} {
		at, err := history.ParseMoment(text, now)
		if got := at.UTC().Format("2006-01-02T15:04"); (err != nil) != (want == "") || err == nil && got != want {
			t.Errorf("%q is %s (%v), want %q", text, got, err, want)
		}
	}
}
