package stories

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// saboteur makes the server refuse one statement, by overwriting it on its way with one of the same length.
type saboteur struct {
	victim atomic.Pointer[string]
	hits   atomic.Int32
}

type sabotagedConn struct {
	net.Conn
	*saboteur
}

func (c sabotagedConn) Write(message []byte) (int, error) {
	if victim := c.victim.Load(); victim != nil && bytes.Contains(message, []byte("\n"+*victim+";")) {
		c.hits.Add(1)
		message = bytes.ReplaceAll(message, []byte("\n"+*victim+";"), fmt.Appendf(nil, "\n%-*s;", len(*victim), "SELECT 1/0"))
	}
	return c.Conn.Write(message)
}

func (b *saboteur) pool(t *testing.T, s *scenario.Scenario) *pgxpool.Pool {
	config := s.Pool.Config()
	dial := config.ConnConfig.DialFunc
	config.ConnConfig.DialFunc = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return sabotagedConn{conn, b}, nil
	}
	pool, err := pgxpool.NewWithConfig(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(pool.Close)
	return pool
}

const emptyModel = `DELETE FROM usuarioperfil_objetos; DELETE FROM usuario_perfiles; DELETE FROM objeto_columnas; DELETE FROM objeto_restricciones;
	DELETE FROM accion;`

const modelBefore = emptyModel + `
	DELETE FROM usuario WHERE fcodigo = 'newcomer'; DELETE FROM usuarioperfil WHERE fcodigo = 'COSTS';
	INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('NORTH', ''), ('SOUTH', ''), ('STAFF', ''), ('PAY', ''), ('GONE', '') ON CONFLICT DO NOTHING;
	INSERT INTO usuario (fcodigo) VALUES ('mover'), ('fired'), ('demoted'), ('deleted'), ('stayer') ON CONFLICT DO NOTHING;
	UPDATE usuario SET fhabilitado = true, fatributos = '{"store": 5}';
	INSERT INTO usuario_perfiles VALUES ('mover', 'NORTH'), ('fired', 'STAFF'), ('demoted', 'PAY'), ('deleted', 'GONE'), ('stayer', 'STAFF');
	INSERT INTO usuarioperfil_objetos (fperfil, faccion, fobjeto, ffiltro) VALUES
		('NORTH', 'SELECT', 'ventas.sale', '{"store": {"$user": "store"}}'), ('NORTH', 'SELECT', 'ventas.line', '{"id": 10}'),
		('STAFF', 'SELECT', 'ventas.product', NULL), ('PAY', 'SELECT', 'rrhh.payroll', NULL), ('STAFF', 'MENU', 'Old', NULL);`

// modelAfter gives a plan with every kind of statement: roles, transition roles, guards, links, values, a promotion and bookkeeping.
const modelAfter = emptyModel + `
	DELETE FROM usuario WHERE fcodigo = 'deleted'; DELETE FROM usuarioperfil WHERE fcodigo = 'GONE';
	INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('COSTS', ''); INSERT INTO usuario (fcodigo) VALUES ('newcomer');
	UPDATE usuario SET fhabilitado = fcodigo <> 'fired', fatributos = '{"store": 8}', fclave = '6';
	INSERT INTO accion (fcodigo) VALUES ('print');
	INSERT INTO usuario_perfiles VALUES ('mover', 'SOUTH'), ('fired', 'STAFF'), ('stayer', 'STAFF'), ('newcomer', 'PAY');
	INSERT INTO usuarioperfil_objetos (fperfil, faccion, fobjeto, ffiltro) VALUES
		('SOUTH', 'SELECT', 'ventas.sale', '{"store": {"$user": "store"}, "zone": "south"}'), ('SOUTH', 'SELECT', 'ventas.line', '{"id": 20}'),
		('NORTH', 'SELECT', 'ventas.sale', '` + ownStores + `'), ('PAY', 'SELECT', 'rrhh.payroll', NULL), ('PAY', 'PROMOTE', 'rrhh.total', NULL),
		('STAFF', 'SELECT', 'user_store', NULL), ('STAFF', 'print', 'New', NULL);
	INSERT INTO objeto_columnas (fobjeto, fcolumna, faccion, fperfil) VALUES ('ventas.sale', 'cost', 'SELECT', 'COSTS');`

// outcome is a part of modelAfter that must come about unless the statement that fails is one of its own.
type outcome struct {
	sql  string
	owns func(failing string) bool
}

func outcomes() []outcome {
	naming := func(words ...string) func(string) bool {
		return func(failing string) bool {
			// On 16+ every statement about a role needs the switch to its keeper.
			return strings.HasPrefix(failing, "SET LOCAL ROLE") || slices.ContainsFunc(words, func(w string) bool { return strings.Contains(failing, w) })
		}
	}
	return []outcome{
		{"NOT (SELECT rolcanlogin FROM pg_roles WHERE rolname = 'fired')", naming("ALTER ROLE fired")},
		{"NOT has_table_privilege('demoted', 'rrhh.payroll', 'SELECT')", naming("REVOKE ps_pay FROM")},
		{"NOT has_table_privilege('stayer', 'ventas.product', 'SELECT')", naming("ventas.product")},
		{"has_table_privilege('stayer', 'user_store', 'SELECT')", naming("ON TABLE public.user_store", "public.user_store TO")},
		{"to_regrole('deleted') IS NULL", naming("DROP ROLE deleted")},
		{"(SELECT has_table_privilege(oid, 'rrhh.payroll', 'SELECT') FROM pg_roles WHERE rolname = 'newcomer')", naming("newcomer", "marks")},
	}
}

func TestNoFailingStatementHoldsUpTheRest(t *testing.T) {
	s := once(t)
	s.App(`CREATE FUNCTION rrhh.total() RETURNS bigint LANGUAGE sql AS 'SELECT sum(salary) FROM rrhh.payroll'`)
	admin, b := s.Admin(), &saboteur{}
	pool := b.pool(t, s)
	prepare := func() {
		s.Edit(modelBefore)
		s.HasProblems(s.Pass().Problems)
		s.App("GRANT EXECUTE ON FUNCTION rrhh.total TO PUBLIC; RESET ALL")
		s.Edit("DELETE FROM closed_public;" + modelAfter)
	}
	prepare()
	var statements []string
	for _, tx := range s.Plan().Transactions {
		for _, statement := range tx.Statements {
			if !slices.Contains(statements, statement.SQL) {
				statements = append(statements, statement.SQL)
			}
		}
	}
	checkRich(t, statements)

	for _, failing := range statements {
		b.victim.Store(&failing)
		b.hits.Store(0)
		fired := s.Login("fired")
		result, err := sync.Reconcile(t.Context(), pool, s.Options)
		if err != nil || b.hits.Load() == 0 {
			t.Fatalf("%s\nfailed %d times, and the pass ended with: %v", failing, b.hits.Load(), err)
		}
		for _, o := range outcomes() {
			if !o.owns(failing) && admin.Rows("SELECT " + o.sql)[0] != "t" {
				t.Errorf("%s\nheld up: %s\nproblems: %v", failing, o.sql, result.Problems)
			}
		}
		if !strings.Contains(failing, "permsync.evict()") {
			pgtest.Eventually(t, "the disabled user's connection ends, although this fails: "+failing, func() bool { return fired.Try("SELECT") != nil })
		}
		fired.Close()
		if len(result.Problems) == 0 && s.Plan().Len() > 0 {
			t.Errorf("%s\nleft work undone, and no problem says so", failing)
		}
		checkNoLeak(t, s, failing, result.Problems)
		prepare()
	}
}

func checkRich(t *testing.T, statements []string) {
	for _, kind := range []string{
		"CREATE ROLE", `CREATE ROLE "ps:old:`, "NOLOGIN", "REVOKE SELECT", "FROM PUBLIC", "CREATE POLICY", "CREATE OR REPLACE VIEW", "SECURITY DEFINER",
		"user_value", "known_action", "permsync.answer", "watched_table", "closed_public", "promoted_routine", "eviction", "permsync:flush", "DROP ROLE",
	} {
		if !slices.ContainsFunc(statements, func(sql string) bool { return strings.Contains(sql, kind) }) {
			t.Errorf("the plan has no statement with %s", kind)
		}
	}
}

// checkNoLeak asks for what neither model gives the user who changes profile and store.
func checkNoLeak(t *testing.T, s *scenario.Scenario, failing string, problems []sqlgen.Problem) {
	mover, err := s.TryLogin("mover", "", pgtest.Database)
	if err != nil {
		return
	}
	defer mover.Close()
	for _, forbidden := range []string{
		"SELECT id FROM ventas.sale WHERE id > 2", "SELECT cost FROM ventas.sale WHERE id = 2", "SELECT id FROM ventas.line WHERE id > 20",
	} {
		if rows, _ := mover.TryRows(forbidden); len(rows) > 0 {
			t.Errorf("%s\nopened: %s\nproblems: %v", failing, forbidden, problems)
		}
	}
}
