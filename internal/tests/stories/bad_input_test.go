package stories

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

func TestBadRowsGrantNothingAndStopNothingElse(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(`CREATE FUNCTION dice() RETURNS bool LANGUAGE sql AS 'SELECT true'; CREATE FUNCTION number() RETURNS int STABLE RETURN 1;
			ALTER TABLE ventas.sale ADD extra json, ADD day date; CREATE VIEW ventas.listing AS TABLE ventas.product`)
		s.Allow("V", "SELECT", "rrhh.payroll")
		s.User("ana", "V")
		s.Reconcile()

		s.Edit("DELETE FROM usuarioperfil_objetos")
		s.Allow("V", "SELECT", "ventas.product")
		var causes []string
		for _, bad := range [][2]string{
			{`[]`, "expected an object"},
			{`{}`, "expected an object"},
			{`null`, "expected an object"},
			{`{"$or": []}`, "one or more conditions"},
			{`{"$nor": []}`, "$nor is not one of"},
			{`{"zona": 1}`, `no column "zona"`},
			{`{"zone": {"$like": "n%"}}`, `"$like" is not an operator`},
			{`{"zone": 1}`, "write text in quotes"},
			{`{"zone": ["a"]}`, "a list goes under $in"},
			{`{"store": "five"}`, `"five" is not a valid integer`},
			{`{"store": 99999999999}`, `"99999999999" is not a valid integer`},
			{`{"store": {"$in": [1, null]}}`, "null goes only with"},
			{`{"day": "today"}`, "written as 2027-01-31"},
			{`{"extra": "{}"}`, "cannot compare column extra"},
			{`{"$fn": "dice"}`, "is volatile"},
			{`{"$fn": "number"}`, "does not return a boolean"},
			{`{"$fn": "pg_catalog.pg_is_in_recovery"}`, "system schema"},
			{`{"zone": {"$linked": {"table": "user_store", "column": "store_id", "user": "user_id"}}}`, "zone has type text and store_id has type integer"},
			{`{"store": {"$linked": {"table": "user_store"}}}`, "$linked takes"},
			{`{"id": {"$visible": "ventas.sale.id"}}`, "makes a cycle"},
			{strings.Repeat(`{"$not": `, 40) + north + strings.Repeat("}", 40), "too deep"},
			{strings.Repeat("[", 10001) + strings.Repeat("]", 10001), "too deep"},
			{`{"zone": "` + strings.Repeat("x", 70000) + `"}`, "too large"},
		} {
			s.Allow("V", "SELECT", "ventas.sale", bad[0])
			causes = append(causes, bad[1])
		}
		s.Allow("V", "SELECT", "ventas.listing", `{"id": 1}`)
		s.Allow("V", "SELECT", "ventas.later")
		s.Allow("V", "SELECT", "a.b.c")
		s.Allow("V", "SELECT", strings.Repeat("x", 64))
		s.Allow("V", "EXECUTE", "ventas.line")
		s.Edit("INSERT INTO usuarioperfil_objetos VALUES ('V', 'ventas.line', 'SELECT', '{id,nope}')")
		causes = append(causes, "cannot have row security", "(V, ventas.later, SELECT): ventas.later does not exist", "more than two parts",
			"too long", "EXECUTE does not apply", `no column "nope"`)
		s.Reconcile(causes...)
		ana := s.Login("ana")
		ana.Sees(products, "tea")
		for _, sql := range []string{payroll, sales, lines, "TABLE ventas.listing"} {
			ana.Refused(sql)
		}

		s.App("CREATE TABLE ventas.later ()")
		s.Edit("DELETE FROM usuarioperfil_objetos WHERE fobjeto <> 'ventas.later'")
		s.Reconcile()
		ana.Exec("TABLE ventas.later")
		s.Editor().Sees("TABLE problems")
	})
}

func TestNamesThatCannotBeRoles(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		victim := strings.Repeat("v", 63)
		s.Admin().Exec("CREATE ROLE dba LOGIN; CREATE ROLE ps_taken; GRANT pg_read_all_data TO ps_taken")
		s.Allow("V", "SELECT", "ventas.product")
		s.Allow("TAKEN", "SELECT", "ventas.product")
		s.User(victim)
		s.User("ana", "TAKEN")
		allowReservedCodes(s)
		for _, name := range []string{victim + "x", "public", "none", "pg_monitor", "ps_v", "ps:anon", "dba", "app_owner", "worker"} {
			s.User(name, "V")
		}
		s.Reconcile("too long", "reserved by PostgreSQL", "reserved for permsync", "role dba already exists", "role app_owner already exists",
			"a superuser or the worker", "role ps_taken already exists")
		for _, login := range []string{victim, "dba", "ana"} {
			s.Login(login).Refused(products)
		}

		s.Edit("DELETE FROM usuario WHERE fcodigo <> 'ana'")
		s.Admin().Exec("DROP ROLE ps_taken")
		s.Reconcile()
		hasRole(s, "dba", true)
		s.Login("ana").Sees(products, "tea")
		s.Login("ana").Refused(payroll)
	})
}

func TestTextStaysText(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		const evil = "a'\"\n\\! x\r-- $$ :b;\x1b/*"
		name := pgx.Identifier{evil}.Sanitize()
		s.App(strings.ReplaceAll(`CREATE SCHEMA @; CREATE TYPE @.mood AS ENUM ('x'); CREATE TABLE @.@ (@ text, id serial, secret int);
			CREATE FUNCTION @.@(@.mood) RETURNS int LANGUAGE sql AS 'SELECT 1'`, "@", name))
		s.App("INSERT INTO "+name+"."+name+" VALUES ($1), ('other')", evil)
		quoted, _ := json.Marshal(evil)
		object, text := name+"."+name, string(quoted)
		s.Edit("INSERT INTO accion VALUES ($1::text, $1::text)", evil)
		s.Allow(evil, "ALL", object, "{"+text+`: {"$in": [`+text+`]}, "$and": [{`+text+`: {"$user": `+text+`}}, {`+text+`: {"$lte": {"$user": "login"}}}]}`)
		s.Allow(evil, "PROMOTE", object)
		s.Allow(evil, evil, evil)
		s.Allow(evil, "SELECT", evil)
		login, problems := evil, []string{"the row grants nothing"}
		if s.Major >= 19 {
			s.User(evil)
			login, problems = strings.NewReplacer("\n", "", "\r", "").Replace(evil), append(problems, "refuses a line break")
		}
		s.User(login, evil, "other"+evil)
		s.Edit("UPDATE usuario SET fatributos = jsonb_build_object($1::text, $1::text)", evil)
		s.Edit("INSERT INTO objeto_columnas VALUES ($1, $2, 'ALL', $3)", object, evil, "other"+evil)
		s.Edit("UPDATE usuarioperfil_objetos SET fobjeto = fobjeto || $1 WHERE faccion = 'PROMOTE'", "("+name+".mood)")
		if plan := s.Plan().String(); strings.ContainsAny(plan, "\r\x1b") || strings.Contains(plan, "\n\\!") {
			t.Errorf("text broke out of its line:\n%s", plan)
		}
		s.Reconcile(problems...)
		user := s.Login(login)
		user.Sees("SELECT "+name+" FROM "+object, evil)
		if got := user.Rows("SELECT permsync.can($1, $1), permsync.can('SELECT', $2, $1)", evil, object); got[0] != "t|t" {
			t.Errorf("can says %s", got)
		}

		s.Edit("DELETE FROM usuario; DELETE FROM usuarioperfil; DELETE FROM objeto_columnas")
		s.Reconcile()
	})
}

func TestObjectsOfAnotherOwnerAreAProblem(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE TABLE ventas.theirs ()")
		s.Allow("V", "SELECT", "ventas.*")
		s.User("ana", "V")
		s.Reconcile("does not inherit from postgres, the owner of ventas.theirs")
		s.Login("ana").Sees(products, "tea")
	}, pgtest.SuperuserWorker(false))
}

func TestLatin1Database(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t)
	c.Admin().Exec("CREATE DATABASE old OWNER app_owner ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
	c.LoginTo("postgres", "old").Exec("ALTER SCHEMA public OWNER TO app_owner")
	pool := c.Pool("worker", "old")
	if _, err := migrations.Run(t.Context(), pool, migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	editor := c.LoginTo("worker", "old")
	editor.Exec("SET client_encoding = 'UTF8'")
	editor.Exec(`SET ROLE app_owner; CREATE TABLE "año" AS SELECT unnest('{sí,no}'::text[]) AS cerrado; RESET ROLE;
		INSERT INTO permsync.usuarioperfil VALUES ('AÑO', ''); INSERT INTO permsync.usuario VALUES ('ana'); INSERT INTO permsync.usuario_perfiles VALUES ('ana', 'AÑO');
		INSERT INTO permsync.usuarioperfil_objetos VALUES ('AÑO', 'año', 'SELECT', NULL, '{"cerrado": "sí"}'), ('AÑO', repeat('ñ', 200), 'SELECT', NULL, NULL)`)
	for range 2 {
		result, err := sync.Reconcile(t.Context(), pool, sync.Options{})
		if err != nil || len(result.Problems) != 1 {
			t.Fatalf("problems %v, error %v", result.Problems, err)
		}
	}
	ana := c.LoginTo("ana", "old")
	ana.Exec("SET client_encoding = 'UTF8'")
	ana.Sees(`TABLE "año"`, "sí")
}
