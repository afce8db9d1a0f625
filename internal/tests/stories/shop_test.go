package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// shop is the application that most stories use.
func shop(s *scenario.Scenario) {
	s.T.Helper()
	s.App(`
		CREATE SCHEMA ventas;
		CREATE TABLE ventas.sale (id serial PRIMARY KEY, store int, seller text, zone text, total numeric, cost numeric);
		INSERT INTO ventas.sale (store, seller, zone, total, cost)
		VALUES (5, 'ana', 'north', 100, 60), (8, 'bob', 'south', 2000, 900), (9, 'ana', 'south', 30, 10), (NULL, NULL, NULL, NULL, NULL);
		CREATE TABLE ventas.line (id int, sale_id int);
		INSERT INTO ventas.line VALUES (10, 1), (20, 2), (30, 3), (40, NULL);
		CREATE TABLE ventas.product (id int, name text);
		INSERT INTO ventas.product VALUES (1, 'tea');
		CREATE TABLE user_store (user_id int, store_id int);
		INSERT INTO user_store VALUES (6, 5), (6, 8), (7, 9);
		CREATE SCHEMA rrhh;
		CREATE TABLE rrhh.payroll (employee text, salary int);
		INSERT INTO rrhh.payroll VALUES ('ana', 1000)`)
}

const (
	sales    = "SELECT id FROM ventas.sale ORDER BY id"
	lines    = "SELECT id FROM ventas.line ORDER BY id"
	products = "SELECT name FROM ventas.product"
	payroll  = "SELECT salary FROM rrhh.payroll"

	north     = `{"zone": "north"}`
	south     = `{"zone": "south"}`
	ownStores = `{"store": {"$linked": {"table": "user_store", "column": "store_id", "user": "user_id"}}}`
)

// story runs a story about the shop, by reconcile and by psql.
func story(t *testing.T, tell func(t *testing.T, s *scenario.Scenario), options ...pgtest.Option) {
	t.Helper()
	scenario.Run(t, func(t *testing.T, s *scenario.Scenario) {
		shop(s)
		tell(t, s)
	}, options...)
}

// once is for stories in which a pass meets what no dry-run can foresee.
func once(t *testing.T, options ...pgtest.Option) *scenario.Scenario {
	t.Helper()
	t.Parallel()
	s := scenario.New(t, options...)
	shop(s)
	return s
}

// hasRole checks whether a role exists.
func hasRole(s *scenario.Scenario, name string, want bool) {
	s.T.Helper()
	if got := len(s.Editor().Rows("SELECT 1 FROM pg_roles WHERE rolname = $1::text", name)) == 1; got != want {
		s.T.Errorf("role %q exists: %t, want %t", name, got, want)
	}
}
