package adopt_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/adopt"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/migrations"
)

const shop = `
CREATE SCHEMA shop; CREATE SCHEMA vault;
CREATE FUNCTION shop.positive(int) RETURNS boolean IMMUTABLE RETURN $1 > 0;
CREATE FUNCTION shop.positive(text) RETURNS boolean RETURN true;
CREATE PROCEDURE shop."Close*"() LANGUAGE sql AS '';
REVOKE ALL ON ROUTINE shop.positive(int), shop."Close*" FROM PUBLIC;
CREATE TABLE shop.sale (id serial, total int, "Cost" int);
CREATE TABLE shop.stock (n int CHECK (shop.positive(n)));
CREATE TABLE shop.log (n int) PARTITION BY LIST (n); CREATE TABLE shop.log_1 PARTITION OF shop.log (CHECK (shop.positive(n))) DEFAULT;
CREATE VIEW shop.checked AS SELECT shop.positive(total) FROM shop.sale; CREATE VIEW public.outer_view AS TABLE shop.checked;
CREATE MATERIALIZED VIEW shop.totals AS TABLE shop.sale;
CREATE TABLE shop.pay (who name); INSERT INTO shop.pay VALUES ('ana'), ('bea');
ALTER TABLE shop.pay ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON shop.pay USING (who = current_user);
CREATE TABLE vault.gold (n int); CREATE TABLE public.news (n int); GRANT SELECT ON public.news TO PUBLIC`

// access asks the server what each role that is not permsync's may do.
const access = `
WITH spaces AS (SELECT oid FROM pg_namespace WHERE nspname IN ('public', 'shop', 'vault'))
SELECT r.rolname || ' ' || what FROM pg_roles r, LATERAL (
	SELECT p || ' ' || c.oid::regclass FROM pg_class c, unnest('{SELECT,INSERT,UPDATE,DELETE,TRUNCATE,REFERENCES,TRIGGER}'::text[]) p
	WHERE relnamespace IN (TABLE spaces) AND relkind NOT IN ('S', 'i') AND has_table_privilege(r.oid, c.oid, p)
	UNION ALL SELECT p || ' ' || c.oid::regclass || ' ' || attname
	FROM pg_class c JOIN pg_attribute ON attrelid = c.oid AND attnum > 0, unnest('{SELECT,INSERT,UPDATE,REFERENCES}'::text[]) p
	WHERE relnamespace IN (TABLE spaces) AND relkind NOT IN ('S', 'i') AND has_column_privilege(r.oid, c.oid, attnum, p)
	UNION ALL SELECT p || ' ' || seqrelid::regclass FROM pg_sequence, unnest('{SELECT,UPDATE,USAGE}'::text[]) p
	WHERE seqrelid::regclass::text LIKE 'shop.%' AND has_sequence_privilege(r.oid, seqrelid, p)
	UNION ALL SELECT 'EXECUTE ' || f.oid::regprocedure FROM pg_proc f WHERE pronamespace IN (TABLE spaces) AND has_function_privilege(r.oid, f.oid, 'EXECUTE')
	UNION ALL SELECT p || ' ' || s.oid::regnamespace FROM spaces s, unnest('{USAGE,CREATE}'::text[]) p WHERE has_schema_privilege(r.oid, s.oid, p)
	UNION ALL SELECT p FROM unnest('{CONNECT,CREATE,TEMP}'::text[]) p WHERE has_database_privilege(r.oid, current_database(), p)
) x(what) WHERE rolname !~ '^ps[_:]' ORDER BY 1`

func adopted(t *testing.T, s *scenario.Scenario) adopt.Result {
	t.Helper()
	result, err := transfer.Adopt(t.Context(), s.Pool)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// apply imports the printed model and reconciles, which must change nobody's access.
func apply(t *testing.T, s *scenario.Scenario, result adopt.Result) *transfer.Report {
	t.Helper()
	admin := s.Admin()
	defer admin.Close()
	before := admin.Rows(access)
	model, err := result.YAML()
	if err != nil {
		t.Fatal(err)
	}
	input, err := transfer.ReadFiles([]string{"-"}, bytes.NewReader(model), transfer.FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	report, err := transfer.Import(t.Context(), s.Pool, input, transfer.ImportOptions{})
	if err != nil {
		t.Fatal(err)
	}
	s.Reconcile()
	if diff := cmp.Diff(before, admin.Rows(access)); diff != "" {
		t.Fatalf("access changed: %s\n%s", diff, model)
	}
	return report
}

func omits(t *testing.T, result adopt.Result, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !slices.ContainsFunc(result.Omissions, func(o adopt.Omission) bool { return strings.Contains(fmt.Sprint(o), part) }) {
			t.Errorf("%q is not among the omissions: %v", part, result.Omissions)
		}
	}
}

func TestAdoptingBeforeInstalling(t *testing.T) {
	t.Parallel()
	s := scenario.On(t, pgtest.New(t))
	s.App(shop)
	admin := s.Admin()
	admin.Exec(`
		CREATE ROLE staff; CREATE ROLE "Staff" IN ROLE staff; CREATE ROLE ps_staff; CREATE ROLE U&"empty\2028version: 9";
		CREATE ROLE ana LOGIN CREATEDB IN ROLE "Staff"; CREATE ROLE bea LOGIN IN ROLE staff; CREATE ROLE "ANA" LOGIN;
		CREATE ROLE cai LOGIN NOINHERIT IN ROLE staff; CREATE ROLE barred LOGIN; CREATE ROLE dan LOGIN IN ROLE pg_read_all_data, bea;
		REVOKE CONNECT ON DATABASE app FROM PUBLIC; GRANT CONNECT ON DATABASE app TO staff, cai;
		GRANT USAGE ON SCHEMA shop TO staff; GRANT USAGE ON shop.sale_id_seq TO "Staff";
		GRANT SELECT (id, total), INSERT ON shop.sale TO staff; GRANT UPDATE ("Cost") ON shop.sale TO bea WITH GRANT OPTION;
		GRANT SELECT ON shop.pay, vault.gold, outer_view, news, pg_statistic TO staff; GRANT INSERT ON shop.stock, shop.log, news TO staff;
		GRANT ALL ON shop.totals TO "Staff"; GRANT EXECUTE ON PROCEDURE shop."Close*" TO "Staff";
		GRANT CREATE ON SCHEMA shop TO U&"empty\2028version: 9";
		ALTER DEFAULT PRIVILEGES FOR ROLE app_owner IN SCHEMA shop GRANT SELECT ON TABLES TO staff`)

	result := adopted(t, s)
	omits(t, result, "staff SELECT [table shop.pay] row security is on", "vault.gold, which needs schema vault] a permission would bring USAGE, which ana lacks",
		"shop.sale_id_seq] a permission would bring USAGE, which bea lacks; the members",
		"staff INSERT [table shop.log, which needs function shop.positive(integer) table shop.stock,",
		"[view public.outer_view, which needs function", "barred the login [] it cannot connect", "cai membership [staff] it is not inherited",
		"dan membership [pg_read_all_data]", "bea GRANT OPTION", "ana CREATEDB", "future tables of app_owner in shop", "pg_catalog.pg_statistic",
		"PUBLIC SELECT [table public.news]", "postgres the login", "worker the login", "CREATE [schema shop]", "app_owner ownership")
	if _, err := migrations.Run(t.Context(), s.Pool, migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	apply(t, s, result)
	s.Login("ana").Sees("TABLE shop.pay", "ana")
	if again := apply(t, s, adopted(t, s)); len(again.Changes) > 0 {
		t.Errorf("a second run changes %v", again.Changes)
	}

	// The model alone now gives the same.
	admin.Exec(`REVOKE "Staff" FROM ana; REVOKE staff FROM bea; REVOKE ALL ON shop.sale FROM bea`)
	ana, bea := s.Login("ana"), s.Login("bea")
	ana.Exec(`INSERT INTO shop.sale (total) VALUES (1); SELECT id, total FROM shop.sale; TABLE shop.totals; CALL shop."Close*"(); INSERT INTO news VALUES (1)`)
	ana.Refused(`SELECT "Cost" FROM shop.sale`)
	bea.Exec(`UPDATE shop.sale SET "Cost" = total`)
	bea.Refused("TABLE shop.totals")
	bea.Refused("INSERT INTO shop.sale (total) VALUES (1)")
}

func TestAdoptingBesideAModel(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(shop)
	s.Admin().Exec("CREATE ROLE sales; CREATE ROLE ana LOGIN IN ROLE sales; GRANT USAGE ON SCHEMA shop TO sales; GRANT SELECT ON shop.stock TO sales")
	s.Allow("SALES", "SELECT", "vault.gold")
	s.Allow("SALES", "SELECT", "news")
	s.User("managed", "SALES")
	s.Reconcile("PUBLIC keeps SELECT") // for ana's sake, while she is outside

	s.Edit("UPDATE usuarioperfil SET fpublico = true")
	omits(t, adopted(t, s), "ana the login [] as a user it would gain the model's public")
	s.Edit("UPDATE usuarioperfil SET fpublico = false")

	apply(t, s, adopted(t, s))
	s.Editor().Sees("SELECT fusuario, fperfil FROM usuario_perfiles ORDER BY 1", "ana|sales_2", "managed|SALES")
}

func TestAdoptingRandomGrantsChangesNoAccess(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(shop)
	admin := s.Admin()
	admin.Exec("REVOKE CONNECT ON DATABASE app FROM PUBLIC")
	r := rand.New(rand.NewPCG(3, 4))
	pick := func(choices ...string) string { return choices[r.IntN(len(choices))] }
	permissions := 0
	for round := range 4 {
		var roles []string
		for i := range 7 {
			roles = append(roles, fmt.Sprintf("r%d_%d", round, i))
			admin.Exec("CREATE ROLE " + roles[i] + pick("", " LOGIN", " LOGIN") + pick("", "", "", " NOINHERIT"))
		}
		for range 60 {
			_ = admin.Try("GRANT " + pick( // the server refuses cycles
				pick(roles...), "CONNECT ON DATABASE app", "USAGE ON SCHEMA "+pick("shop", "shop", "vault"),
				pick("USAGE", "UPDATE", "ALL")+" ON shop.sale_id_seq", "EXECUTE ON ROUTINE shop.positive("+pick("int", "text")+")",
				pick("SELECT", "INSERT", "UPDATE")+" ("+pick("id", "total", "ctid")+") ON shop.sale",
				pick("SELECT", "INSERT", "ALL")+" ON "+pick("shop.sale", "shop.stock", "shop.log", "shop.log_1", "shop.pay", "vault.gold"),
				pick("SELECT", "ALL")+" ON "+pick("shop.checked", "outer_view", "shop.totals", "news"),
			) + " TO " + pick(roles...))
		}
		result := adopted(t, s)
		apply(t, s, result)
		permissions = len(result.Rows[modelrow.Permissions])
	}
	if permissions < 60 {
		t.Errorf("only %d permissions were adopted, so the comparison proves little", permissions)
	}
}
