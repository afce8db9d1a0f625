package sqlgen_test

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
)

func refused(user, sql string) func(*scenario.Scenario) {
	return func(s *scenario.Scenario) { s.Login(user).Refused(sql) }
}

func TestCheckFindsIndirectWaysRound(t *testing.T) {
	const linked = `{"id": {"$linked": {"table": "link", "column": "id", "user": "login"}}}`
	tryFlaws(t, []flaw{{
		name: "a generated column",
		spoil: asOwner + `ALTER TABLE item ADD shown bool GENERATED ALWAYS AS (NOT hidden) STORED, ADD twice int GENERATED ALWAYS AS (id * 2) STORED;
			RESET ROLE; INSERT INTO objeto_columnas VALUES ('item', 'hidden', 'SELECT')`,
		want: []string{"warning generated-goes-round public.item.shown [SALES]"}, shows: sees("ana", "SELECT id FROM item WHERE NOT shown", "2"),
		mend: `INSERT INTO objeto_columnas VALUES ('item', 'shown', 'SELECT')`, undo: "DELETE FROM objeto_columnas; ALTER TABLE item DROP shown, DROP twice",
	}, {
		name: "a cascade over two keys",
		spoil: asOwner + `CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY REFERENCES a ON DELETE CASCADE);
			CREATE TABLE c (id int REFERENCES b ON DELETE SET NULL); INSERT INTO a VALUES (1); INSERT INTO b VALUES (1); INSERT INTO c VALUES (1); ` +
			allow("SALES", "ALL", "a") + allow("SALES", "ALL", "b") + allow("SALES", "SELECT", "c"),
		want: []string{"warning cascade-goes-round public.a [SALES: DELETE here does UPDATE on public.c", "warning cascade-goes-round public.b"},
		shows: func(s *scenario.Scenario) {
			s.Login("ana").Exec("DELETE FROM a")
			s.Owner().Sees("SELECT count(id) FROM c", "0")
		},
		mend: allow("SALES", "UPDATE", "c"), undo: disallow("fobjeto IN ('a', 'b', 'c')") + "DROP TABLE a, b, c",
	}, {
		name: "a link table that its users write",
		spoil: asOwner + `CREATE TABLE link (id int, login text PRIMARY KEY); CREATE TABLE doc (id int PRIMARY KEY); INSERT INTO doc VALUES (7); ` +
			allow("SALES", "SELECT", "doc", linked) + allow("SALES", "INSERT", "link"),
		want: []string{"warning link-writable public.link [SALES]"}, shows: sees("ana", "INSERT INTO link VALUES (7, 'ana'); TABLE doc", "7"),
		mend: disallow("fobjeto = 'link'"), undo: disallow("fobjeto = 'doc'"),
	}, {
		name: "a pattern that cancels its profile's filter", spoil: allow("SALES", "SELECT", "sal*"),
		want: []string{"warning filter-cancelled usuarioperfil_objetos (SALES, sal*, SELECT)"}, shows: sees("ana", "SELECT count(*) FROM sale", "2"),
		mend: disallow("fobjeto = 'sal*'"),
	}, {
		name: "a neighbour with the same column", spoil: asOwner + `CREATE TABLE quote AS SELECT 'bob' AS seller; CREATE TABLE quota (id int); ` + allow("SALES", "SELECT", "quo*"),
		want: []string{"warning unfiltered-neighbour column seller [public.quote]"}, shows: sees("ana", "TABLE quote", "bob"),
		mend: `CREATE INDEX ON quote (seller); INSERT INTO objeto_restricciones VALUES ('quo* WITH seller', 'ALL', '` + ownRows + `')`,
		undo: disallow("fobjeto = 'quo*'") + "DELETE FROM objeto_restricciones",
	}, {
		name: "old rows of one permission and new rows of another",
		spoil: extraForAna + `INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro, ffiltro_nuevo)
			VALUES ('SALES', 'item', 'UPDATE', '{"id": 1}', '{"id": 2}'), ('EXTRA', 'item', 'UPDATE', '{"id": 2}', '{"id": 3}')`,
		want: []string{"warning filters-cross public.item [ana]"}, shows: sees("ana", "UPDATE item SET id = 3 WHERE id = 1 RETURNING id", "3"),
		mend: noExtra, undo: onlySelect,
	}, {
		name: "REPLICATION", spoil: externalEva + `ALTER ROLE eva REPLICATION`,
		want: []string{"error user-can-replicate user eva"}, mend: "ALTER ROLE eva NOREPLICATION", undo: noEva,
	}, {
		name: "an extension's definer", spoil: definer + `RESET ROLE; ALTER EXTENSION plpgsql ADD FUNCTION takings()`,
		want: []string{"warning extension-definer extension routines in schema public [public.takings()]"}, shows: sees("ana", "SELECT takings()", "30"),
		mend: "REVOKE EXECUTE ON ROUTINE takings FROM PUBLIC",
	}})
}

func TestCheckFindsWhatWillFail(t *testing.T) {
	trigger := func(body string) string {
		return asOwner + `CREATE OR REPLACE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ` + body + `; RETURN NEW; END';
			REVOKE ALL ON FUNCTION keep FROM PUBLIC; CREATE OR REPLACE TRIGGER keep BEFORE INSERT ON item FOR EACH ROW EXECUTE FUNCTION keep(); RESET ROLE; `
	}
	tryFlaws(t, []flaw{{
		name: "a trigger writes a table that its user cannot", spoil: asOwner + `CREATE TABLE trail (id int); ` + trigger("INSERT INTO trail VALUES (1)") + allow("SALES", "INSERT", "item"),
		want:  []string{"warning missing-privilege public.keep() [SALES: public.keep() needs INSERT on public.trail]"},
		shows: refused("ana", "INSERT INTO item VALUES (3)"), mend: allow("SALES", "INSERT", "trail"),
	}, {
		name: "a trigger counts a filtered table", spoil: trigger("SELECT count(*) INTO NEW.id FROM sale"),
		want:  []string{"warning trigger-sees-filtered public.keep() [on public.item, it uses public.sale]"},
		shows: sees("ana", "INSERT INTO item VALUES (3) RETURNING id", "1"), mend: "ALTER FUNCTION keep SECURITY DEFINER", undo: onlySelect,
	}, {
		name:  "indexes that are not leakproof",
		spoil: `CREATE INDEX low ON sale (lower(seller)); CREATE INDEX num ON sale ((total::numeric)); CREATE INDEX fine ON sale (total); CREATE INDEX ON item ((id::numeric))`,
		want:  []string{"info index-not-leakproof indexes of filtered tables [low on public.sale num on public.sale]"}, mend: "DROP INDEX low, num",
	}, {
		name: "no user mapping",
		spoil: `CREATE EXTENSION postgres_fdw; CREATE SERVER far FOREIGN DATA WRAPPER postgres_fdw; CREATE FOREIGN TABLE public.ft (i int) SERVER far;
			ALTER TABLE ft OWNER TO app_owner; ` + allow("SALES", "SELECT", "ft"),
		want:  []string{"warning no-user-mapping server far [ana]"},
		shows: func(s *scenario.Scenario) { s.Login("ana").Fails("TABLE ft", "user mapping not found") }, mend: "CREATE USER MAPPING FOR ana SERVER far",
	}, {
		name: "login limits", spoil: `ALTER ROLE ana CONNECTION LIMIT 0`,
		want: []string{"warning user-cannot-log-in user ana"}, mend: "FIX",
	}, {
		name: "an old password", spoil: `ALTER ROLE ana VALID UNTIL '2001-01-01'`,
		want: []string{"warning user-cannot-log-in user ana"}, mend: "FIX",
	}})
}

// The subscription never connects: its catalog rows are all that check reads.
func TestCheckFindsASubscriptionThatAFilterHalts(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Installed())
	s.App("REVOKE CREATE ON SCHEMA public FROM PUBLIC; CREATE TABLE fed (id int PRIMARY KEY)")
	s.Admin().Exec(`CREATE ROLE feeder; CREATE SUBSCRIPTION feed CONNECTION 'dbname=none' PUBLICATION p WITH (connect = false, slot_name = NONE);
		INSERT INTO pg_subscription_rel SELECT oid, 'fed'::regclass, 'r' FROM pg_subscription; ALTER TABLE fed FORCE ROW LEVEL SECURITY`)
	s.Allow("SALES", "SELECT", "fed")
	s.User("ana", "SALES")
	s.Reconcile()
	if s.Admin().Rows("SELECT current_setting('server_version_num')::int / 10000 = 15")[0] == "t" {
		hasFindings(t, s.Target().Check()) // it writes as a superuser
	}
	s.Admin().Exec("UPDATE pg_subscription SET subowner = 'feeder'::regrole")
	hasFindings(t, s.Target().Check(), "warning subscription-halts subscription feed [public.fed]")
}

func TestCanSeesPastThePrivilege(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Installed())
	s.App(`CREATE TABLE base (id int NOT NULL, pay int); INSERT INTO base VALUES (1, 1), (2, 2); CREATE TABLE trail (id int); CREATE SCHEMA tools;
		CREATE VIEW ids WITH (security_invoker) AS SELECT id FROM base; CREATE VIEW pays WITH (security_invoker) AS TABLE base;
		CREATE VIEW over AS TABLE pays; CREATE VIEW total AS SELECT count(*) FROM trail;
		CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO trail VALUES (1); RETURN OLD; END';
		CREATE TRIGGER keep BEFORE DELETE ON base FOR EACH ROW EXECUTE FUNCTION keep()`)
	s.Admin().Exec("CREATE ROLE eva LOGIN; GRANT SELECT ON base TO eva")
	for _, view := range []string{"ids", "pays", "over"} {
		s.Allow("P", "SELECT", view)
	}
	s.Allow("P", "ALL", "base", `{"id": 1}`)
	s.Allow("P", "ALL", "total")
	s.Allow("P", "USAGE", "tools.")
	s.User("ana", "P")
	s.User("bob", "P")
	s.Edit(`INSERT INTO objeto_columnas VALUES ('base', 'pay', 'SELECT'), ('base', 'id', 'INSERT');
		INSERT INTO usuario (fcodigo, fexterno) VALUES ('eva', true); INSERT INTO usuario_perfiles VALUES ('eva', 'P');
		UPDATE usuarioperfil_objetos SET ffiltro_nuevo = '{"pay": 5}' WHERE fobjeto = 'base'`)
	s.Reconcile()
	s.Admin().Exec("ALTER ROLE bob CONNECTION LIMIT 0")
	target := s.Target()
	for question, want := range map[string]string{
		"ana SELECT ids":   "yes but public.ids reaches only these rows of public.base",
		"ana SELECT pays":  "no public.pays needs SELECT on column pay of public.base",
		"ana SELECT over":  "no public.pays needs SELECT on column pay of public.base",
		"ana DELETE base":  "yes filtered but public.keep() needs INSERT on public.trail",
		"ana INSERT base":  "yes filtered but column id is NOT NULL",
		"ana INSERT total": "yes but PostgreSQL cannot run INSERT on this view",
		"ana UPDATE base":  "yes filtered checked.",
		"ana SELECT base":  "yes filtered.",
		"ana USAGE tools.": "yes.",
		"eva SELECT base":  "yes.",
		"bob SELECT base":  "no role bob has CONNECTION LIMIT 0",
		"bob USAGE tools.": "no role bob has CONNECTION LIMIT 0",
		"bob MENU base":    "no role bob has CONNECTION LIMIT 0",
	} {
		words := strings.Fields(question)
		a, err := target.Can(sqlgen.Question{User: words[0], Action: words[1], Object: words[2]})
		if got := summary(a); err != nil || !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %q and error %v, want %q", question, got, err, want)
		}
	}
	ana := s.Login("ana")
	ana.Sees("TABLE ids", "1")
	for _, sql := range []string{"SELECT id FROM pays", "SELECT id FROM over", "DELETE FROM base"} {
		ana.Refused(sql)
	}
	s.Login("eva").Sees("SELECT count(*) FROM base", "2")
	if _, err := target.Can(sqlgen.Question{User: "ana", Action: "SELECT", Object: "base", Column: "pya"}); err == nil {
		t.Error("a misspelt column passes for a refusal")
	}
}

func summary(a sqlgen.Answer) string {
	if !a.Allowed {
		return "no " + strings.Join(a.Missing, "; ")
	}
	text := "yes"
	if a.Filter != "" {
		text += " filtered"
	}
	if a.NewRows != "" {
		text += " checked"
	}
	if a.Caveats != nil {
		text += " but " + strings.Join(a.Caveats, "; ")
	}
	return text + "."
}
