package stories

import (
	"fmt"
	"testing"
)

func TestPatternsThatAskForAColumn(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA app; CREATE TABLE app.country AS SELECT 'es' AS code;
		CREATE TABLE app.invoice AS SELECT generate_series(1, 2) AS tenant_id, 'x' AS api_token, 'y' AS "Reset_Token";
		CREATE TABLE app.note AS SELECT 1 AS internal`)
	s.Allow("V", "SELECT", "app.*")
	s.Allow("W", "SELECT", "app.* with TENANT_ID")
	s.User("ana", "V")
	s.User("bob", "W")
	s.Edit(`UPDATE usuario SET fatributos = '{"tenant": 1}';
		INSERT INTO objeto_restricciones VALUES ('* WITH tenant_id', 'ALL', '{"tenant_id": {"$user": "tenant"}}');
		INSERT INTO objeto_columnas VALUES ('* WITH tenant_id', '*_token', 'SELECT');
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('V', '* WITH internal', 'ALL', true)`)
	s.Reconcile()
	s.App("CREATE TABLE app.payment AS SELECT generate_series(1, 2) AS tenant_id, 0 AS id")
	s.Reconcile()
	ana, bob := s.Login("ana"), s.Login("bob")
	ana.Sees("TABLE app.country", "es")
	ana.Sees("SELECT tenant_id FROM app.invoice WHERE xmin IS NOT NULL AND ctid IS NOT NULL", "1")
	bob.Sees("SELECT tenant_id FROM app.payment", "1")
	bob.Refused("TABLE app.country")
	for _, sql := range []string{"SELECT api_token FROM app.invoice", `SELECT "Reset_Token" FROM app.invoice`, "TABLE app.note"} {
		ana.Refused(sql)
	}

	s.App("ALTER TABLE app.payment DROP tenant_id CASCADE")
	s.Reconcile("lacks the column after WITH", `app.payment has no column "tenant_id"`)
	ana.Refused("TABLE app.payment")
	ana.Sees("SELECT tenant_id FROM app.invoice", "1")
}

func TestNewRowHasItsOwnFilter(t *testing.T) {
	s := once(t)
	s.App(`CREATE TABLE ticket (id int, state text, total int); INSERT INTO ticket VALUES (1, 'open', 1), (2, 'closed', 1), (3, 'open', 1);
		CREATE FUNCTION is_small(int) RETURNS boolean LANGUAGE sql STABLE RETURN $1 < 100; REVOKE ALL ON FUNCTION is_small FROM PUBLIC`)
	s.Allow("V", "SELECT", "ticket")
	s.User("ana", "V")
	s.User("bob", "W")
	s.Edit(`UPDATE usuario SET fatributos = '{"first": "open"}';
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro, ffiltro_nuevo) VALUES
			('V', 'ticket', 'UPDATE', '{"state": "open"}', '{"state": {"$in": ["open", "closed"]}}'),
			('V', 'ticket', 'INSERT', NULL, '{"state": {"$user": "first"}}');
		INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro_nuevo) VALUES ('ticket', 'ALL', '{"$fn": "is_small", "args": [{"$col": "total"}]}')`)
	s.Reconcile()
	ana := s.Login("ana")
	ana.Sees("UPDATE ticket SET state = 'closed' WHERE id < 3 RETURNING id", "1")
	ana.Exec("INSERT INTO ticket VALUES (4, 'open', 1)")
	for _, sql := range []string{"UPDATE ticket SET state = 'void'", "UPDATE ticket SET total = 100", "INSERT INTO ticket VALUES (5, 'closed', 1)"} {
		ana.Fails(sql, "violates row-level security")
	}

	s.Edit(`INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, ffiltro_nuevo) VALUES
		('W', 'ticket', 'SELECT', '{"id": 1}'), ('W', 'ticket', 'INSERT', '{"status": 1}'), ('W', 'ticket', 'UPDATE', '{"id": {"$visible": "ticket.id"}}')`)
	s.Reconcile("SELECT writes no row", `in ffiltro_nuevo, public.ticket has no column "status"`, "cycle")
	s.Login("bob").Refused("TABLE ticket")
	s.Login("bob").Refused("INSERT INTO ticket VALUES (1)")
}

func TestRulesThatBindSuperProfiles(t *testing.T) {
	s := once(t)
	s.App(`CREATE TABLE rol (code text, born text, notes text) PARTITION BY LIST (code); CREATE TABLE rol_all PARTITION OF rol DEFAULT;
		CREATE VIEW roles AS TABLE rol; INSERT INTO rol VALUES ('root'), ('guest'), ('hidden')`)
	s.User("sue", "ROOT")
	s.User("max", "ROOT", "AUDIT")
	s.Edit(`UPDATE usuarioperfil SET fsuper = true WHERE fcodigo = 'ROOT'; UPDATE usuario SET fatributos = '{"keep": "root"}';
		INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro, fsuper) VALUES
			('rol', 'DELETE', '{"code": {"$ne": {"$user": "keep"}}}', true), ('rol', 'ALL', '{"code": {"$ne": "hidden"}}', false);
		INSERT INTO objeto_columnas (fobjeto, fcolumna, faccion, fperfil, fsuper) VALUES
			('rol', 'born', 'UPDATE', 'AUDIT', true), ('rol', 'notes', 'UPDATE', NULL, false),
			('rol', 'born', 'DESCRIBE', 'AUDIT', true), ('rol', 'notes', 'DESCRIBE', NULL, false)`)
	s.Reconcile()
	sue := s.Login("sue")
	sue.Exec("UPDATE rol SET notes = 'x'; TABLE roles; TABLE rol_all")
	s.Login("max").Exec("UPDATE rol SET born = 'x'")
	const answers = `SELECT permsync.can('UPDATE', 'rol', 'born'), permsync.can('DESCRIBE', 'rol', 'born'), permsync.can('DESCRIBE', 'rol', 'notes'),
		jsonb_path_query_first(permsync.describe(), '$.entities[*] ? (@.name == "rol").columns[*] ? (@.name == "born").describe')`
	sue.Sees(answers, "f|f|t|false")
	s.Login("max").Sees(answers, "t|t|t|true")
	for _, sql := range []string{
		"UPDATE rol SET born = 'x'", "UPDATE rol_all SET born = 'x'", "UPDATE roles SET born = 'x'",
		"DELETE FROM rol_all", "DELETE FROM roles", "TRUNCATE rol", "TRUNCATE rol_all",
	} {
		sue.Refused(sql)
	}
	sue.Exec("DELETE FROM rol")
	sue.Sees("SELECT code FROM rol", "root")

	s.Edit(`UPDATE objeto_restricciones SET ffiltro = '{"misspelt": 1}'`)
	s.Reconcile("has no column")
	sue.Refused("DELETE FROM rol")
	sue.Sees("SELECT code FROM rol", "root")
}

func TestGuardsThatNeedTheSameProfilesShareARole(t *testing.T) {
	s := once(t)
	s.Allow("V", "ALL", "app.*")
	s.App("CREATE SCHEMA app")
	for i := range 3 {
		s.App(fmt.Sprintf("CREATE TABLE app.t%d AS SELECT 1 AS id, 2 AS a_secret, 3 AS b_secret", i))
	}
	s.User("ana", "V", "HR")
	s.User("bob", "W", "HR")
	s.Edit("INSERT INTO objeto_columnas VALUES ('app.*', '*_secret', 'ALL', 'HR')")
	s.Reconcile()
	const guardRoles = "SELECT count(*) FROM pg_roles WHERE rolname LIKE 'ps:guard:hr:%'"
	s.Editor().Sees(guardRoles, "1")

	// While the role splits and merges again, ana keeps every column, and bob never gets another table's.
	ana, bob := s.Login("ana"), s.Login("bob")
	unchanged := func(_, _ int) {
		ana.Exec("TABLE app.t0; TABLE app.t2; UPDATE app.t0 SET a_secret = 2")
		bob.Refused("SELECT a_secret FROM app.t1")
		bob.Refused("UPDATE app.t0 SET a_secret = 2")
	}
	s.Options.Progress = unchanged
	s.Allow("W", "SELECT", "app.t0")
	s.Reconcile()
	unchanged(0, 0)
	s.Editor().Sees(guardRoles, "2")
	bob.Sees("TABLE app.t0", "1|2|3")

	s.Edit("DELETE FROM usuarioperfil_objetos WHERE fperfil = 'W'")
	s.Options.Progress = func(_, _ int) { ana.Exec("TABLE app.t0; TABLE app.t2") }
	s.Reconcile()
	bob = s.Login("bob") // PostgreSQL 14 and 15 end the connections of whoever loses a role
	unchanged(0, 0)
	s.Editor().Sees(guardRoles, "1")
	bob.Refused("SELECT a_secret FROM app.t0")

	// If the role cannot lose a table's columns, it must not gain a member who may not have them.
	s.Allow("W", "SELECT", "app.t0")
	release := holdLock(s, "GRANT SELECT (a_secret, b_secret) ON app.t1 TO app_owner")
	s.Options.Progress = func(_, _ int) { bob.Refused("SELECT a_secret FROM app.t1") }
	s.Pass()
	bob.Refused("SELECT a_secret FROM app.t1")
	release()
	s.Options.Progress = nil
	s.Reconcile()
	unchanged(0, 0)
	bob.Sees("TABLE app.t0", "1|2|3")
}

func TestSchemaAloneAndSystemColumns(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA tools; CREATE FUNCTION tools.one() RETURNS int LANGUAGE sql RETURN 1; CREATE TABLE tools.private ();
		CREATE SCHEMA shared; GRANT USAGE ON SCHEMA shared TO PUBLIC`)
	s.Allow("V", "USAGE", "Tools.")
	s.Allow("V", "USAGE", "shared.")
	s.User("ana", "V")
	s.User("bob", "W")
	s.Edit("INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fcolumnas) VALUES ('V', 'ventas.product', 'ALL', '{name,XMIN}')")
	s.Reconcile()
	ana, bob := s.Login("ana"), s.Login("bob")
	ana.Sees("SELECT tools.one()", "1")
	ana.Refused("TABLE tools.private")
	ana.Sees("SELECT name FROM ventas.product WHERE xmin IS NOT NULL", "tea")
	ana.Refused("SELECT ctid FROM ventas.product")
	const answers = "SELECT permsync.can('USAGE', 'tools.'), permsync.can('USAGE', 'shared.'), permsync.can('SELECT', 'ventas.product', 'xmin')"
	ana.Sees(answers, "t|t|t")
	bob.Sees(answers, "f|t|f")

	s.Edit("DELETE FROM usuarioperfil_objetos")
	s.Allow("V", "ALL", "tools.")
	s.Allow("V", "USAGE", "pg_toast.")
	s.Allow("V", "USAGE", "permsync.")
	s.Reconcile("only USAGE can be given", "pg_toast", "permsync is not an application object")
	ana.Refused("SELECT tools.one()")
	ana.Refused("SELECT xmin FROM ventas.product")
}
