package apps

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func TestRetypingAndRenaming(t *testing.T) {
	t.Parallel()
	s := newApp(t, true)
	s.App(`CREATE SCHEMA ventas; CREATE TABLE ventas.sale (store int, note text, cost text);
		INSERT INTO ventas.sale VALUES (1, 'mine', 'secret'), (2, 'secret', 'secret')`)
	s.Allow("ANALYST", "SELECT", "ventas.sale", `{"store": {"$user": "org"}}`)
	s.Edit(`INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT')`)
	s.Serve()
	s.Wait()
	reader := startReader(t, s, `SELECT note FROM ventas.sale`, `SELECT cost FROM ventas.sale`, `SELECT purchase_price FROM ventas.sale`)
	asOwner(s, recipe(t, "Changing a column that a filter reads")[0])
	reader.check("retyping")

	asOwner(s, recipe(t, "Renaming")[0])
	ana := s.Login("ana")
	ana.Sees(`SELECT note FROM ventas.sold`, "mine")
	s.Wait()
	ana.Refused(`SELECT purchase_price FROM ventas.sold`)

	s.App(`ALTER TABLE ventas.sold RENAME TO sale`)
	s.App(`SELECT permsync.wait()`)
	s.Owner().Sees(`SELECT count(*) > 0 FROM permsync.problems`, "t")
	s.App(`SELECT permsync.rename_table('ventas.sold', 'sale')`)
	s.Wait()
	reader.check("renaming")
}

func TestALoaderThatSwapsTables(t *testing.T) {
	t.Parallel()
	blocks := recipe(t, "A loader that swaps tables")
	swap, widenFilter := blocks[0], blocks[1]
	s := newApp(t, true)
	s.App(`CREATE SCHEMA raw; CREATE TABLE raw.fact (org int, note text); INSERT INTO raw.fact VALUES (1, 'mine'), (2, 'secret');
		CREATE SCHEMA mart; CREATE TABLE mart.fact AS TABLE raw.fact`)
	s.Allow("ANALYST", "SELECT", "mart.*")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('mart.fact', 'ALL', $1)`, ownOrg)
	s.Edit(widenFilter)
	s.Serve()
	s.Wait()
	reader := startReader(t, s, `SELECT note FROM mart.fact`, `SELECT note FROM mart.fact__dbt_tmp`, `SELECT note FROM mart.fact__dbt_backup`)
	create, rest, _ := strings.Cut(swap, "\n")
	for _, script := range []string{swap, create + "SELECT permsync.wait();" + rest, swap + swap} {
		asOwner(s, script)
		reader.check(script)
	}
	s.Wait()
}

func TestPgPartman(t *testing.T) {
	t.Parallel()
	maintenance := recipe(t, "pg_partman")[0]
	s := newApp(t, true, pgtest.Installed()) // the extension comes from the system's packages
	s.Admin().Exec(`CREATE SCHEMA partman AUTHORIZATION app_owner; CREATE EXTENSION pg_partman SCHEMA partman;
		GRANT ALL ON ALL TABLES IN SCHEMA partman TO app_owner`)
	s.App(`CREATE SCHEMA m; CREATE TABLE m.event (id int NOT NULL, org int, note text) PARTITION BY RANGE (id);
		SELECT partman.create_parent(p_parent_table => 'm.event', p_control => 'id', p_interval => '10', p_premake => 1,
			p_type => CASE WHEN extversion LIKE '4.%' THEN 'native' ELSE 'range' END) FROM pg_extension WHERE extname = 'pg_partman';
		INSERT INTO m.event VALUES (1, 2, 'secret'), (11, 1, 'mine')`)
	s.Allow("ANALYST", "SELECT", "m.*")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('m.event', 'ALL', $1)`, ownOrg)
	s.Serve()
	s.Wait()
	reader := startReader(t, s, `SELECT note FROM m.event`, `SELECT note FROM m.event_p0`, `SELECT note FROM m.event_p20`, `SELECT note FROM m.event_p30`)

	asOwner(s, maintenance+`INSERT INTO m.event VALUES (21, 2, 'secret'); SELECT permsync.wait();`)
	reader.check("a new partition")

	// One transaction, so that the partition has its row from the moment when it has the copied grants.
	asOwner(s, `UPDATE partman.part_config SET inherit_privileges = true; BEGIN;`+maintenance+`INSERT INTO m.event VALUES (31, 2, 'secret'); COMMIT;`)
	reader.check("a new partition with copied grants")

	asOwner(s, `UPDATE partman.part_config SET retention = '15', retention_keep_table = true;`+maintenance+`SELECT permsync.wait();`)
	s.Owner().Sees(`SELECT relispartition FROM pg_class WHERE relname = 'event_p0'`, "f")
	reader.check("a detached partition")
}
