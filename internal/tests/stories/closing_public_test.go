package stories

import (
	"strings"
	"testing"
)

func TestPermissionBringsTheSchemasOfItsTypes(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA ext; CREATE EXTENSION citext SCHEMA ext; CREATE SCHEMA doms; CREATE DOMAIN doms.mail AS ext.citext;
		CREATE SCHEMA kinds; CREATE TYPE kinds.state AS ENUM ('on'); CREATE TYPE pair AS (states kinds.state[]); CREATE SCHEMA other;
		CREATE TABLE person (mails doms.mail[], p pair); INSERT INTO person VALUES ('{Bo}');
		CREATE FUNCTION is_on(kinds.state) RETURNS bool RETURN true`)
	s.Admin().Exec(`CREATE SCHEMA shut; CREATE TYPE shut.size AS ENUM ('s'); CREATE TABLE box (s shut.size); ALTER TABLE box OWNER TO app_owner`)
	s.Allow("READ", "SELECT", "person")
	s.Allow("CALL", "EXECUTE", "is_on")
	s.Allow("BOX", "SELECT", "box")
	s.User("ana", "READ")
	s.User("bob", "CALL", "BOX")
	problems := s.Pass().Problems
	s.HasProblems(problems, "schema shut: it has types or operators of public.box")
	_, grant, _ := strings.Cut(problems[0].Fix, "GRANT")
	s.Admin().Exec("GRANT" + grant)
	s.Reconcile()

	const schemas = `SELECT nspname FROM pg_namespace WHERE nspname IN ('doms', 'ext', 'kinds', 'other', 'shut') AND has_schema_privilege(oid, 'USAGE') ORDER BY 1`
	ana := s.Login("ana")
	ana.Sees(schemas, "doms", "ext", "kinds")
	ana.Sees(`SET search_path = public, ext; SELECT count(*) FROM person WHERE mails[1] = 'bo'`, "1")
	s.Login("bob").Sees(schemas, "kinds", "shut")
}

func TestClosingPublicKeepsCodeWorking(t *testing.T) {
	s := once(t)
	s.App(`CREATE FUNCTION blank(s text) RETURNS bool LANGUAGE sql IMMUTABLE AS $$ SELECT s = '' $$;
		CREATE FUNCTION deep(s text) RETURNS bool IMMUTABLE RETURN blank(s);
		CREATE FUNCTION tidy(s text) RETURNS bool LANGUAGE sql IMMUTABLE AS $$ SELECT NOT public.deep(s) $$;
		CREATE FUNCTION always() RETURNS bool LANGUAGE sql STABLE AS 'SELECT true';
		CREATE FUNCTION mine(s text) RETURNS bool LANGUAGE plpgsql STABLE AS 'BEGIN RETURN always(); END';
		CREATE FUNCTION secret() RETURNS int RETURN 1; REVOKE ALL ON FUNCTION secret FROM PUBLIC;
		CREATE FUNCTION unused() RETURNS int RETURN 1;
		CREATE SEQUENCE n; CREATE TABLE trail (n int); GRANT USAGE ON n TO PUBLIC; GRANT INSERT, SELECT ON trail TO PUBLIC;
		CREATE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN -- unused()
			INSERT INTO trail VALUES (nextval('n')); IF NEW.s = 'never' THEN PERFORM secret(); END IF; RETURN NEW; END $$;
		CREATE TABLE note (s text CHECK (tidy(s))); CREATE TRIGGER keep BEFORE INSERT ON note FOR EACH ROW EXECUTE FUNCTION keep();
		CREATE TABLE memo AS SELECT 'x' AS s`)
	s.Allow("CLERK", "INSERT", "note")
	s.Allow("CLERK", "SELECT", "memo", `{"$fn": "mine", "args": [{"$col": "s"}]}`)
	s.Allow("ADMIN", "ALL", "public.*")
	s.User("ana", "CLERK")
	s.Reconcile("public.trail: PUBLIC keeps INSERT, so every user has it: public.keep() uses it with the rights of CLERK")
	ana := s.Login("ana")
	ana.Exec("INSERT INTO note VALUES ('x')")
	ana.Sees("TABLE memo", "x")
	for _, sql := range []string{"SELECT secret()", "SELECT unused()", "TABLE trail"} {
		ana.Refused(sql)
	}

	s.Allow("CLERK", "INSERT", "trail")
	s.App("ALTER FUNCTION blank RENAME TO is_blank")
	s.Reconcile()
	ana.Exec("INSERT INTO note VALUES ('x')")

	s.App(`CREATE FUNCTION hook_x() RETURNS int RETURN 1;
		CREATE OR REPLACE FUNCTION keep() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN EXECUTE format('SELECT %I()', 'hook_' || NEW.s); RETURN NEW; END $$`)
	s.Reconcile("public.keep(): PUBLIC keeps public.hook_x()")
	ana.Exec("INSERT INTO note VALUES ('x')")
	s.Allow("CLERK", "EXECUTE", "hook_x")
	s.Reconcile()
	ana.Exec("INSERT INTO note VALUES ('x')")

	s.Edit("DELETE FROM usuarioperfil_objetos WHERE fperfil = 'CLERK'")
	s.Reconcile()
	ana.Refused("SELECT is_blank('')")
}

func TestRevokeFromPublicWaitsForSetRoleAndForOwners(t *testing.T) {
	s := once(t)
	s.Admin().Exec(`CREATE ROLE web; CREATE ROLE api LOGIN NOINHERIT; GRANT web TO api; CREATE ROLE auditor; SET ROLE app_owner;
		CREATE SCHEMA s; GRANT USAGE ON SCHEMA s TO web; CREATE FUNCTION s.rpc() RETURNS int RETURN 1;
		CREATE TABLE s.t AS SELECT 1 AS a, 2 AS b; GRANT SELECT (a) ON s.t TO PUBLIC;
		CREATE SCHEMA inner_; CREATE FUNCTION inner_.help() RETURNS int RETURN 2;
		CREATE FUNCTION audit() RETURNS int LANGUAGE sql SECURITY DEFINER AS 'SELECT inner_.help()';
		RESET ROLE; ALTER FUNCTION audit OWNER TO auditor; GRANT USAGE ON SCHEMA inner_ TO auditor`)
	s.Allow("P", "ALL", "s.*")
	s.Allow("P", "EXECUTE", "inner_.*")
	problems := s.Pass().Problems
	s.HasProblems(problems, "GRANT EXECUTE ON ROUTINE s.rpc() TO web", "GRANT SELECT (a) ON TABLE s.t TO web", "GRANT EXECUTE ON ROUTINE inner_.help() TO auditor")
	for _, p := range problems {
		s.App(p.Fix)
	}
	s.Reconcile()
	api := s.Login("api")
	api.Exec("SET ROLE web")
	api.Sees("SELECT s.rpc() + audit() + a FROM s.t", "4")
	api.Refused("SELECT b FROM s.t")
}
