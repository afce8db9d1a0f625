package stories

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestFilterOperators(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE FUNCTION same(a text, b text) RETURNS bool STABLE RETURN a IS NOT DISTINCT FROM b;
			CREATE FUNCTION above(n numeric, floor int) RETURNS bool IMMUTABLE RETURN n > floor`)
		// What each filter shows to ana, and to bob, who has no attributes and a key with no links.
		cases := []struct{ filter, ana, bob string }{
			{`{"zone": "south", "total": {"$lt": 1000}}`, "3", "3"},
			{`{"total": {"$gte": 30, "$lte": 100}}`, "1 3", "1 3"},
			{`{"total.$gt": 100}`, "2", "2"},
			{`{"zone.$ne": "north"}`, "2 3 4", "2 3 4"},
			{`{"$not": {"zone": "north"}}`, "2 3", "2 3"},
			{`{"store": {"$in": [5, 9]}}`, "1 3", "1 3"},
			{`{"store": {"$notIn": [5, 9]}}`, "2 4", "2 4"},
			{`{"store": {"$in": []}}`, "", ""},
			{`{"zone": {"$empty": true}}`, "4", "4"},
			{`{"zone": null}`, "4", "4"},
			{`{"total": {"$gt": {"$col": "cost"}}, "ZONE": {"$empty": false}}`, "1 2 3", "1 2 3"},
			{`{"seller": {"$user": "login"}}`, "1 3", "2"},
			{`{"$or": [{"seller": {"$user": "login"}}, {"zone": {"$user": "zone"}}]}`, "1 2 3", "2"},
			{`{"zone": {"$ne": {"$user": "zone"}}}`, "1 4", ""},
			{`{"$not": {"zone": {"$user": "zone"}}}`, "1", ""},
			{`{"store": {"$in": {"$user": "stores"}}}`, "2 3", ""},
			{`{"store": {"$notIn": {"$user": "stores"}}}`, "1 4", ""},
			{`{"store": {"$lt": {"$user": "key"}}}`, "1", ""},
			{ownStores, "1 2", ""},
			{`{"$not": ` + ownStores + `}`, "3", "1 2 3"},
			{`{"$fn": "above", "args": [{"$col": "total"}, 50]}`, "1 2", "1 2"},
			{`{"$fn": "same", "args": [{"$col": "zone"}, {"$user": "zone"}]}`, "2 3", ""},
		}
		for i, c := range cases {
			s.App(fmt.Sprintf("CREATE TABLE t%d AS TABLE ventas.sale", i))
			s.Allow("V", "SELECT", fmt.Sprint("t", i), c.filter)
		}
		s.User("ana", "V")
		s.User("bob", "V")
		s.Edit(`UPDATE usuario SET fclave = '6', fatributos = '{"zone": "south", "stores": [8, "9"]}' WHERE fcodigo = 'ana';
			UPDATE usuario SET fclave = '0' WHERE fcodigo = 'bob'; UPDATE setting SET value = 'all' WHERE name = 'public'`)
		s.Reconcile()
		ana, bob := s.Login("ana"), s.Login("bob")
		for i, c := range cases {
			query := fmt.Sprintf("SELECT id FROM t%d ORDER BY id -- %s", i, c.filter)
			ana.Sees(query, strings.Fields(c.ana)...)
			bob.Sees(query, strings.Fields(c.bob)...)
		}
	})
}

func TestFilterValuesOfEachTypeIgnoreSessionSettings(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE EXTENSION citext")
		s.App(`CREATE TYPE mood AS ENUM ('ok', 'bad'); CREATE DOMAIN feeling AS mood; CREATE DOMAIN code AS varchar(4);
			CREATE TABLE typed (b bool, u uuid, d date, ts timestamp, tz timestamptz, t time, f real, c char(4), m feeling, k code, ci citext, ip inet);
			INSERT INTO typed VALUES (true, 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '2027-03-04', '2027-03-04 10:00', '2027-03-04 10:00Z',
				'10:00', 0.1, 'ab', 'ok', 'x', 'MiXed', '10.0.0.1')`)
		values := `{"b": true, "u": "A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11", "d": "2027-03-04", "ts": "2027-03-04T10:00:00", "tz": "2027-03-04 10:00",
			"t": "10:00", "f": 0.1, "c": "ab", "m": "ok", "k": "x", "ci": "mixed", "ip": "10.0.0.1"}`
		s.Allow("LITERAL", "SELECT", "typed", values)
		s.Allow("OWN", "SELECT", "typed", regexp.MustCompile(`"(\w+)": [^,}]+`).ReplaceAllString(values, `"$1": {"$$user": "$1"}`))
		s.User("ana", "LITERAL")
		s.User("bob", "OWN")
		s.Edit("UPDATE usuario SET fatributos = $1", values)
		s.Reconcile()
		for _, user := range []string{"ana", "bob"} {
			s.Login(user).Sees("SET timezone = 'Asia/Tokyo'; SET datestyle = 'SQL, DMY'; SELECT count(*) FROM typed", "1")
		}
	})
}

func TestFilterBindsItsOwnActionAndTheNewRow(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale")
		for _, action := range []string{"INSERT", "UPDATE", "DELETE"} {
			s.Allow("V", action, "ventas.sale", south)
		}
		s.User("ana", "V")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees(sales, "1", "2", "3", "4")
		ana.Refused("INSERT INTO ventas.sale (zone) VALUES ('north')")
		ana.Refused("UPDATE ventas.sale SET zone = 'north'")
		ana.Sees("UPDATE ventas.sale SET total = 0 RETURNING id", "2", "3")
		ana.Sees("DELETE FROM ventas.sale RETURNING id", "2", "3")
		ana.Sees("INSERT INTO ventas.sale (zone) VALUES ('south') RETURNING zone", "south")
	})
}

func TestDetailRowsFollowTheirParent(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		const follows = `{"sale_id": {"$visible": "ventas.sale.id"}}`
		s.Allow("V", "SELECT", "ventas.sale", south)
		s.Allow("V", "SELECT", "ventas.line", follows)
		s.Allow("BLIND", "SELECT", "ventas.line", follows)
		s.User("ana", "V")
		s.User("bob", "BLIND")
		s.Reconcile("ventas.sale.id, which profile BLIND cannot")
		s.Login("ana").Sees(lines, "20", "30")
		s.Login("bob").Refused(lines)
		s.Login("bob").Refused(sales)

		s.Edit(`DELETE FROM usuarioperfil WHERE fcodigo = 'BLIND'`)
		s.Allow("V", "SELECT", "ventas.sale", `{"id": {"$visible": "ventas.line.sale_id"}}`)
		s.Reconcile("makes a cycle")
		s.Login("ana").Sees(sales, "2", "3")
		s.Login("ana").Refused(lines)
	})
}

func TestBadUserValueMatchesNoRowAndFailsNoQuery(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.sale", ownStores)
		s.User("ana", "V")
		s.User("unconcerned")
		s.Reconcile(`usuario (ana): a filter reads $user key, but "ana" is not a valid integer`)
		ana := s.Login("ana")
		ana.Sees(sales)

		s.Edit("UPDATE usuario SET fclave = '7' WHERE fcodigo = 'ana'")
		s.Reconcile()
		ana.Sees(sales, "3")
	})
}

func TestRowSecurityComesAndGoesAndOutsidersKeepTheirRows(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		const secured = "SELECT relname FROM pg_class WHERE relrowsecurity ORDER BY 1"
		s.Admin().Exec(`CREATE ROLE etl LOGIN; CREATE ROLE backup LOGIN IN ROLE pg_read_all_data;
			GRANT USAGE ON SCHEMA ventas TO etl; GRANT SELECT (id) ON ventas.sale TO etl; ALTER TABLE ventas.line ENABLE ROW LEVEL SECURITY;
			ALTER TABLE ventas.sale FORCE ROW LEVEL SECURITY`)
		s.Allow("V", "SELECT", "ventas.sale", north)
		s.Allow("V", "SELECT", "ventas.line", `{"id": 10}`)
		s.Edit(`INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', '{"store": 5}')`)
		s.User("ana", "V")
		s.Reconcile()
		for _, outsider := range []*pgtest.Session{s.Login("etl"), s.Login("backup"), s.Owner()} {
			outsider.Sees(sales, "1", "2", "3", "4")
		}
		s.Login("backup").Sees(lines) // as before permsync
		s.Editor().Sees(secured, "line", "sale")

		s.Edit("UPDATE usuarioperfil_objetos SET ffiltro = NULL; DELETE FROM objeto_restricciones")
		s.Reconcile()
		s.Editor().Sees(secured, "line")
		s.Login("ana").Sees(sales, "1", "2", "3", "4")
		s.Login("ana").Sees(lines, "10", "20", "30", "40")
	})
}

func TestFilterHoldsWhilePublicKeepsItsGrant(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE ROLE etl LOGIN; GRANT USAGE ON SCHEMA ventas TO PUBLIC; GRANT SELECT ON ventas.sale TO PUBLIC")
		s.Allow("V", "SELECT", "ventas.sale", north)
		s.User("ana", "V")
		s.User("bob")
		s.Reconcile("PUBLIC keeps SELECT")
		s.Login("etl").Sees(sales, "1", "2", "3", "4")
		s.Login("ana").Sees(sales, "1")
		s.Login("bob").Sees(sales)
	})
}

func TestFiltersUseIndexes(t *testing.T) {
	s := once(t)
	s.App(`INSERT INTO ventas.sale (store, seller, zone) SELECT i, i, i FROM generate_series(100, 20000) i;
		CREATE INDEX ON ventas.sale (store); CREATE INDEX ON ventas.sale (seller); CREATE INDEX ON ventas.sale (zone); ANALYZE ventas.sale`)
	filters := map[string]string{"store": ownStores, "seller": `{"seller": {"$user": "login"}}`, "zone": `{"zone": {"$user": "key"}}`}
	for column, filter := range filters {
		s.Allow(column, "SELECT", "ventas.sale", filter)
		s.User(column, column)
	}
	s.Edit("UPDATE usuario SET fclave = '6'")
	s.Reconcile()
	for column := range filters {
		if plan := strings.Join(s.Login(column).Rows("EXPLAIN SELECT sum(total) FROM ventas.sale"), "\n"); !strings.Contains(plan, "sale_"+column+"_idx") {
			t.Errorf("the filter on %s does not use its index:\n%s", column, plan)
		}
	}
}
