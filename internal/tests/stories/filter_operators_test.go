package stories

import (
	"fmt"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

// docs has two rows with values and a third of NULLs.
const docs = `
	CREATE TYPE mood AS ENUM ('ok', 'bad'); CREATE DOMAIN short AS varchar(2) CHECK (VALUE <> 'zz');
	CREATE TABLE doc (id int, at timestamptz, local timestamp, day date, teams int[], tags varchar(4)[], codes short[], moods mood[], mails citext[],
		path text, fixed char(6), mail citext, meta jsonb);
	INSERT INTO doc VALUES
		(1, now() - interval '29 days 23 hours', now() AT TIME ZONE 'UTC' - interval '2 hours', current_date + 9, '{1,2}', '{red}', '{a}', '{ok}', '{Ana@x}',
			'5%_/a', 'ab', 'Ana@x', '{"owner": {"id": 6}, "to": ["ana"], "kind": "memo"}'),
		(2, now() - interval '30 days 2 hours', now() AT TIME ZONE 'UTC' + interval '2 hours', current_date - 9, '{3,NULL}', '{blue}', '{b}', '{bad}', '{bob@x}',
			'5xy/b', 'ab c', 'bob@x', '{"owner": {"id": null}, "to": [null]}');
	INSERT INTO doc (id) VALUES (3);
	CREATE TABLE member (who text, doc int, role text, until date);
	INSERT INTO member VALUES ('6', 1, 'editor', '9999-01-01'), ('6', 2, 'reader', '2001-01-01'), ('bob', 2, 'editor', NULL);
	CREATE FUNCTION among(n int, list int[]) RETURNS bool IMMUTABLE RETURN coalesce(n = ANY (list), true)`

func memberWhere(where string) string {
	return `{"id": {"$linked": {"table": "member", "column": "doc", "user": "who", "where": ` + where + `}}}`
}

func TestFiltersOnTimeArraysJSONAndTheUser(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE EXTENSION citext")
		s.App(docs)
		// What each filter shows to ana, then what its negation does, and the same for bob, who has no attributes.
		cases := []struct{ filter, ana, notAna, bob, notBob string }{
			{`{"at": {"$gte": {"$now": "-30 days"}}}`, "1", "2", "1", "2"},
			{`{"at": {"$gt": {"$now": "-2 months"}, "$lt": {"$now": "-720 hours"}}}`, "2", "1", "2", "1"},
			{`{"local": {"$lt": {"$now": ""}}}`, "1", "2", "1", "2"},
			{`{"day": {"$gte": {"$now": "1 week"}}}`, "1", "2", "1", "2"},

			{`{"teams": {"$overlaps": {"$user": "teams"}}}`, "1", "2", "", ""},
			{`{"teams": {"$overlaps": {"$user": "none"}}}`, "", "1 2", "", ""},
			{`{"teams": {"$overlaps": [{"$user": "level"}, 9]}}`, "2", "1", "", ""},
			{`{"teams": {"$contains": {"$user": "level"}}}`, "2", "1", "", ""},
			{`{"teams": {"$contains": {"$col": "id"}}}`, "1", "2", "1", "2"},
			{`{"tags": {"$overlaps": ["red", "bluer"]}}`, "1", "2", "1", "2"},
			{`{"codes": {"$overlaps": ["zz", "b"]}}`, "2", "1", "2", "1"},
			{`{"moods": {"$contains": "ok"}}`, "1", "2", "1", "2"},
			{`{"mails": {"$contains": "ANA@X"}}`, "1", "2", "1", "2"},
			{`{"$fn": "among", "args": [{"$col": "id"}, {"$user": "teams"}]}`, "2", "1 3", "", ""},
			{`{"$fn": "among", "args": [3, {"$col": "teams"}], "id": {"$lt": 3}}`, "2", "1 3", "2", "1 3"},

			{`{"path": {"$startsWith": "5%_"}}`, "1", "2", "1", "2"},
			{`{"path": {"$startsWith": {"$user": "path"}}}`, "1", "2", "", ""},
			{`{"fixed": {"$startsWith": "ab "}}`, "2", "1", "2", "1"},
			{`{"mail": {"$startsWith": {"$user": "login"}}}`, "1", "2", "2", "1"},

			{`{"meta": {"$contains": {"kind": "memo"}}}`, "1", "2", "1", "2"},
			{`{"meta": {"$contains": {"$user": "scope"}}}`, "1", "2", "", ""},
			{`{"meta": {"$contains": {"to": [{"$user": "login"}]}}}`, "1", "2", "", "1 2"},
			{`{"meta": {"$contains": {"owner": {"id": {"$user": "id"}}}}}`, "1", "2", "", ""},
			{`{"meta": {"$path": ["owner", "id"], "$eq": {"$user": "key"}}}`, "1", "", "", "1"},
			{`{"meta": {"$path": ["owner", "id"], "$ne": 6}}`, "2 3", "1", "2 3", "1"},
			{`{"meta": {"$path": ["to", 0], "$in": ["ana"]}}`, "1", "", "1", ""},

			{`{"$user": "level", "$gte": 3}`, "1 2 3", "", "", ""},
			{`{"$user": "level", "$ne": 3}`, "", "1 2 3", "", ""},
			{`{"$user": "path", "$notIn": {"$user": "none"}}`, "1 2 3", "", "", ""},
			{`{"$user": "absent", "$notIn": {"$user": "none"}}`, "", "", "", ""},
			{`{"$user": "teams", "$contains": 7}`, "1 2 3", "", "", ""},
			{`{"$user": "teams", "$overlaps": [8, 9]}`, "", "1 2 3", "", ""},
			{`{"$user": "until", "$gt": {"$now": ""}}`, "1 2 3", "", "", ""},
			{`{"$or": [{"$user": "login", "$startsWith": "an"}, {"id": 2}]}`, "1 2 3", "", "2", "1 3"},

			{memberWhere(`{"role": "editor"}`), "1", "2 3", "2", "1 3"},
			{memberWhere(`{"until": {"$lt": {"$now": ""}}}`), "2", "1 3", "", "1 2 3"},
			{memberWhere(`{"role": {"$user": "role"}}`), "2", "1 3", "", ""},
		}
		for i, c := range cases {
			s.App(fmt.Sprintf("CREATE TABLE is%[1]d AS TABLE doc; CREATE TABLE not%[1]d AS TABLE doc", i))
			s.Allow("V", "SELECT", fmt.Sprint("is", i), c.filter)
			s.Allow("V", "SELECT", fmt.Sprint("not", i), `{"$not": `+c.filter+`}`)
		}
		s.User("ana", "V")
		s.User("bob", "V")
		s.Edit(`UPDATE usuario SET fclave = '6', fatributos = '{"teams": [2, 7], "none": [], "level": 3, "path": "5%", "id": 6,
			"scope": {"kind": "memo"}, "until": "9999-01-01", "role": "reader"}' WHERE fcodigo = 'ana'`)
		s.Reconcile()
		ana, bob := s.Login("ana"), s.Login("bob")
		ana.Exec("SET timezone = 'Pacific/Kiritimati'; SET intervalstyle = sql_standard")
		for i, c := range cases {
			is, not := fmt.Sprintf("SELECT id FROM is%d ORDER BY id -- %s", i, c.filter), fmt.Sprintf("SELECT id FROM not%d ORDER BY id -- not %s", i, c.filter)
			ana.Sees(is, strings.Fields(c.ana)...)
			ana.Sees(not, strings.Fields(c.notAna)...)
			bob.Sees(is, strings.Fields(c.bob)...)
			bob.Sees(not, strings.Fields(c.notBob)...)
		}
	})
}

func TestEachOperatorUsesTheIndexThatAWhereWould(t *testing.T) {
	s := once(t)
	s.App(`CREATE TABLE big AS SELECT i AS id, now() - i * interval '1 day' AS at, current_date - i AS day, ARRAY[i] AS teams, ARRAY[i::varchar] AS tags,
			i || '/x' AS path, jsonb_build_object('owner', jsonb_build_object('id', i)) AS meta FROM generate_series(1, 9000) i;
		CREATE UNIQUE INDEX ON ventas.sale (store)`)
	const ownPath, ownID = `{"path": {"$startsWith": {"$user": "path"}}}`, `{"meta": {"$path": ["owner", "id"], "$eq": {"$user": "id"}}}`
	cases := []struct{ index, filter, rows string }{
		{"(at)", `{"at": {"$gte": {"$now": "-7 days -1 hour"}}}`, "7"},
		{"(day)", `{"day": {"$lt": {"$now": "-100 years"}}}`, "0"},
		{"USING gin (teams)", `{"teams": {"$overlaps": {"$user": "id"}}}`, "1"},
		{"USING gin (tags)", `{"tags": {"$contains": {"$user": "id"}}}`, "1"},
		{"USING gin (meta jsonb_path_ops)", `{"meta": {"$contains": {"owner": {"id": {"$user": "id"}}}}}`, "1"},
		{"((meta -> 'owner' ->> 'id'))", ownID, "1"},
		{"((meta #>> '{owner,id}'))", ownID, "1"},
		{"(path text_pattern_ops)", `{"path": {"$startsWith": "777"}}`, "11"},
		{"(path text_pattern_ops)", ownPath, "11"},
		{`(path COLLATE "C")`, ownPath, "11"},
		{"USING spgist (path)", ownPath, "11"},
		{"(id)", `{"id": {"$visible": {"parent": "ventas.sale.store", "few": true}}}`, "2"},
		{"(id)", `{"$user": "id", "$gt": 1, "id": {"$user": "id"}}`, "1"},
	}
	for i, c := range cases {
		s.App(fmt.Sprintf("CREATE TABLE t%[1]d AS TABLE big; CREATE INDEX index%[1]d ON t%[1]d %[2]s; ANALYZE t%[1]d", i, c.index))
		s.Allow("V", "SELECT", fmt.Sprint("t", i), c.filter)
	}
	s.Allow("V", "SELECT", "ventas.sale", south)
	s.User("ana", "V")
	s.Edit(`UPDATE usuario SET fatributos = '{"id": 777, "path": "777"}'`)
	s.Reconcile()
	ana := s.Login("ana")
	for i, c := range cases {
		query := fmt.Sprintf("SELECT count(meta) FROM t%d -- %s", i, c.filter)
		ana.Sees(query, c.rows)
		if plan := strings.Join(ana.Rows("EXPLAIN "+query), "\n"); !strings.Contains(plan, fmt.Sprint("index", i)) || !strings.Contains(plan, "Index Cond") {
			t.Errorf("%s does not use the index %s:\n%s", c.filter, c.index, plan)
		}
	}
}

func TestLinkTableIsReadByItsIndexInAnyCollation(t *testing.T) {
	s := once(t)
	for table, collation := range map[string]string{"plain": "default", "posix": "POSIX"} {
		s.App(fmt.Sprintf(`CREATE TABLE %[1]s (who text COLLATE %[2]q PRIMARY KEY, store int);
			INSERT INTO %[1]s SELECT 'u' || i, i FROM generate_series(1, 5000) i; ANALYZE %[1]s`, table, collation))
		s.Allow("V", "SELECT", "ventas.sale", `{"store": {"$linked": {"table": "`+table+`", "column": "store", "user": "who"}}}`)
	}
	s.User("u8", "V")
	s.Reconcile()
	user := s.Login("u8")
	user.Sees("BEGIN; "+sales, "2")
	user.Sees("SELECT seq_scan, idx_scan > 0 FROM pg_stat_xact_user_tables WHERE relname IN ('plain', 'posix')", "0|t", "0|t")
}

func TestVisibleFollowsTheWholeForeignKey(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE TABLE inv (org int, no int, seller text, PRIMARY KEY (org, no)) PARTITION BY HASH (org);
			CREATE TABLE inv0 PARTITION OF inv FOR VALUES WITH (MODULUS 1, REMAINDER 0);
			CREATE TABLE item (tenant int, inv_no int, what text, FOREIGN KEY (inv_no, tenant) REFERENCES inv (no, org));
			INSERT INTO inv VALUES (1, 1, 'ana'), (2, 2, 'ana'), (2, 1, 'bob'), (1, 2, 'bob');
			INSERT INTO item VALUES (1, 1, 'a'), (2, 2, 'b'), (2, 1, 'c'), (1, 2, 'd'), (NULL, 1, 'e')`)
		const items = "SELECT what FROM item ORDER BY 1"
		const follows = `{"inv_no": {"$visible": "inv.no"}}`
		for profile, filter := range map[string]string{
			"each": follows, "few": `{"inv_no": {"$visible": {"parent": "inv.no", "few": true}}}`, "others": `{"$not": ` + follows + `}`, "blind": follows,
		} {
			s.Allow(profile, "SELECT", "inv", `{"seller": "ana"}`)
			s.Allow(profile, "SELECT", "item", filter)
			s.User(profile, profile)
		}
		s.Allow("few", "INSERT", "item", `{"inv_no": {"$visible": {"parent": "inv.no", "few": true}}}`)
		s.Edit(`UPDATE usuarioperfil_objetos SET fcolumnas = '{no}' WHERE (fperfil, fobjeto) = ('blind', 'inv')`)
		s.Reconcile("$visible reads public.inv.org, which profile blind cannot")
		s.Login("each").Sees(items, "a", "b")
		s.Login("others").Sees(items, "c", "d")
		s.Login("blind").Refused(items)
		few := s.Login("few")
		few.Refused("INSERT INTO item VALUES (2, 1, 'f')")
		few.Exec("INSERT INTO item VALUES (1, 1, 'g')")
		few.Sees(items, "a", "b", "g")
	})
}

func TestSuperUserHasNoProblemWithAValueThatBindsNothing(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.sale", `{"store": {"$user": "key"}}`)
	s.User("sue", "V", "ROOT")
	s.Edit("UPDATE usuarioperfil SET fsuper = true WHERE fcodigo = 'ROOT'")
	s.Reconcile()
	s.Login("sue").Sees(sales, "1", "2", "3", "4")

	s.Allow("V", "SELECT", "permsync.usuarioperfil", `{"forden": {"$user": "key"}}`) // which no super profile gives
	s.Reconcile(`usuario (sue): a filter reads $user key`)
}
