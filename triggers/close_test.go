package triggers_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func newWorld(t testing.TB, options ...pgtest.Option) *scenario.Scenario {
	s := scenario.New(t, options...)
	installEvent(t, s)
	fillWorld(s)
	return s
}

// fillWorld makes a schema m with a filtered table, a guarded one, a partitioned one and plain ones. The
// user ana may see org 1. Every row or value that she must not see says "secret".
func fillWorld(s *scenario.Scenario) {
	s.Admin().Exec(`CREATE ROLE bi LOGIN; CREATE ROLE other; GRANT other TO worker`)
	s.App(`CREATE SCHEMA m; CREATE SCHEMA staging; GRANT ALL ON SCHEMA m, staging TO other; GRANT USAGE ON SCHEMA m TO bi;
		CREATE TABLE m.f (org int, v text); INSERT INTO m.f VALUES (1, 'mine'), (2, 'secret'); GRANT SELECT ON m.f TO bi;
		CREATE TABLE m.plain AS TABLE m.f; CREATE TABLE staging.f AS TABLE m.f; CREATE TABLE staging.fact_1 AS TABLE m.f;
		CREATE TABLE m.emp (v text, salary text, notes text, api_token text); INSERT INTO m.emp VALUES ('mine', 'secret', 'note');
		CREATE TABLE m.parts (org int, v text) PARTITION BY LIST (org); CREATE TABLE m.parts_3 PARTITION OF m.parts FOR VALUES IN (3);
		INSERT INTO m.parts VALUES (3, 'secret');
		CREATE TABLE m.loose AS SELECT 4 AS org, 'secret' AS v; CREATE TABLE m.parent (org int, v text);
		CREATE VIEW m.report AS TABLE m.parent; GRANT SELECT ON m.report, m.plain TO other;
		CREATE FUNCTION m.all_rows() RETURNS SETOF text LANGUAGE sql AS 'SELECT v FROM m.f';
		GRANT EXECUTE ON FUNCTION m.all_rows TO bi, other;
		SET SESSION AUTHORIZATION other; CREATE VIEW m.theirs AS TABLE m.report; SET SESSION AUTHORIZATION app_owner`)
	if s.Major >= 15 {
		s.App(`CREATE VIEW m.invoker WITH (security_invoker) AS TABLE m.f`)
	}
	s.Allow("P", "ALL", "m.*")
	s.Allow("P", "SELECT", "staging.*")
	s.Allow("P", "SELECT", "m.parts")
	s.User("ana", "P")
	s.Edit(`UPDATE usuario SET fatributos = '{"org": 1}';
		INSERT INTO objeto_restricciones SELECT unnest('{m.f,m.parts,m.fact_*,live.*,* WITH tenant}'::text[]), 'ALL', '{"org": {"$user": "org"}}';
		INSERT INTO objeto_columnas VALUES ('m.emp', 'salary', 'SELECT'), ('m.*', '*_token', 'SELECT');
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('P', 'm.private_*', 'ALL', true)`)
	s.Reconcile()
}

// migration runs DDL as the tables' owner in a transaction, and can then try it as a user before rolling back.
type migration struct {
	*testing.T
	conn     *pgx.Conn
	warnings []string
}

func newMigration(t *testing.T, s *scenario.Scenario) *migration {
	config, err := pgx.ParseConfig(s.URL(pgtest.Superuser, pgtest.Database))
	if err != nil {
		t.Fatal(err)
	}
	m := &migration{T: t}
	config.DefaultQueryExecMode = pgx.QueryExecModeSimpleProtocol
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		if n.Severity == "WARNING" {
			m.warnings = append(m.warnings, n.Message)
		}
	}
	if m.conn, err = pgx.ConnectConfig(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { m.conn.Close(t.Context()) })
	return m
}

func (m *migration) begin(ddl string) {
	m.Helper()
	_, _ = m.conn.Exec(m.Context(), "ROLLBACK; RESET SESSION AUTHORIZATION") // the next statement fails if this did
	m.warnings = nil
	if _, err := m.conn.Exec(m.Context(), "BEGIN; SET SESSION AUTHORIZATION app_owner; "+ddl); err != nil {
		m.Fatalf("%s\nfailed: %v", ddl, err)
	}
}

// read returns what a query gives ana, or "refused".
func (m *migration) read(query string) string {
	m.Helper()
	if _, err := m.conn.Exec(m.Context(), "SAVEPOINT reading; SET SESSION AUTHORIZATION ana"); err != nil {
		m.Fatal(err)
	}
	defer func() { _, _ = m.conn.Exec(m.Context(), "ROLLBACK TO reading") }()
	rows, _ := m.conn.Query(m.Context(), query)
	values, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if pgtest.SQLState(err) == "42501" {
		return "refused"
	} else if err != nil {
		m.Fatalf("%s\nfailed: %v", query, err)
	}
	return strings.Join(values, " ")
}

func (m *migration) warned(part string) bool {
	return slices.ContainsFunc(m.warnings, func(w string) bool { return strings.Contains(w, part) })
}

const (
	asSuperuser = "RESET SESSION AUTHORIZATION; "
	eachPolicy  = `DO $$ DECLARE p name; BEGIN FOR p IN SELECT polname FROM pg_policy WHERE polrelid = 'm.f'::regclass AND polname NOT LIKE '%outside%'
		LOOP EXECUTE format('%s', p); END LOOP; END $$`
)

func onEachPolicy(statement string) string {
	return strings.Replace(eachPolicy, "'%s'", "'"+statement+"'", 1)
}

func TestDDLThatWouldOpenRowsIsClosed(t *testing.T) {
	t.Parallel()
	s := newWorld(t)
	type step struct{ ddl, query, warning string }
	steps := []step{
		{`ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`, `SELECT v FROM m.f`, "closed m.f: it has a filter, and its row security is off"},
		{`ALTER TABLE m.f RENAME TO g; ALTER TABLE m.g DISABLE ROW LEVEL SECURITY`, `SELECT v FROM m.g`, "closed m.g"},
		{`SET permsync.applying = on; ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`, `SELECT v FROM m.f`, "closed m.f"},
		{asSuperuser + `SET session_replication_role = replica; ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`, `SELECT v FROM m.f`, "closed m.f"},
		{`CREATE POLICY everyone ON m.f FOR SELECT USING (true)`, `SELECT v FROM m.f`, "closed m.f: the policy everyone"},
		{`CREATE POLICY one ON m.f TO ana USING (true); GRANT SELECT ON m.f TO ana`, `SELECT v FROM m.f`, "closed m.f: the policy one"},
		{onEachPolicy(`ALTER POLICY %I ON m.f USING (true)`), `SELECT v FROM m.f`, `closed m.f: the policy "permsync:`},
		{`DROP TABLE m.f CASCADE; ALTER TABLE m.plain RENAME TO f`, `SELECT v FROM m.f`, "closed m.f: a filter"},
		{`ALTER TABLE m.f RENAME TO old; ALTER INDEX m.plain RENAME TO "F"`, `SELECT v FROM m."F"`, `closed m."F"`},
		{`DROP TABLE m.f CASCADE; ALTER TABLE staging.f SET SCHEMA m`, `SELECT v FROM m.f`, "closed m.f"},
		{`ALTER TABLE staging.fact_1 SET SCHEMA m`, `SELECT v FROM m.fact_1`, "closed m.fact_1"},
		{`ALTER SCHEMA staging RENAME TO live`, `SELECT v FROM live.f`, "closed live.f"},
		{`ALTER TABLE m.plain ADD tenant int`, `SELECT v FROM m.plain`, "closed m.plain: a filter"},
		{`ALTER TABLE m.plain ADD reset_token text DEFAULT 'secret'`, `SELECT reset_token FROM m.plain`, "closed m.plain: a guard"},
		{`ALTER TABLE m.plain RENAME TO private_1`, `SELECT v FROM m.private_1`, "closed m.private_1"},
		{`ALTER TABLE m.emp RENAME salary TO pay; UPDATE m.emp SET notes = pay; ALTER TABLE m.emp RENAME notes TO salary`,
			`SELECT salary FROM m.emp`, "closed m.emp: a guard now names its column salary"},
		{`DROP TABLE m.emp; ALTER TABLE m.plain RENAME v TO salary; ALTER TABLE m.plain RENAME TO emp`, `SELECT salary FROM m.emp`, "closed m.emp"},
		{`CREATE OR REPLACE VIEW m.report AS TABLE m.f`, `SELECT v FROM m.report`, "closed m.report: it now shows rows of m.f"},
		{`CREATE OR REPLACE VIEW m.report AS TABLE m.f`, `SELECT v FROM m.theirs`, "closed m.theirs"},
		{`CREATE OR REPLACE VIEW m.report AS SELECT 1 AS org, salary AS v FROM m.emp`, `SELECT v FROM m.report`, "closed m.report"},
		{`CREATE OR REPLACE VIEW m.report AS TABLE m.parts_3`, `SELECT v FROM m.report`, "closed m.report"},
		{`CREATE RULE copy AS ON INSERT TO m.parent DO ALSO SELECT v FROM m.f`, `INSERT INTO m.parent VALUES (1)`, "closed m.parent"},
		{`ALTER TABLE m.parts ATTACH PARTITION m.loose FOR VALUES IN (4)`, `SELECT v FROM m.loose`, "closed m.loose"},
		{`ALTER TABLE m.loose INHERIT m.f`, `SELECT v FROM m.loose`, "closed m.loose"},
		{`ALTER TABLE m.f INHERIT m.parent`, `SELECT v FROM m.parent UNION SELECT v FROM m.parent`, "closed m.parent"},
		{`ALTER TABLE m.f INHERIT m.parent`, `SELECT v FROM m.theirs`, "closed m.theirs"},
		{`GRANT SELECT ON m.parts_3 TO ps_p`, `SELECT v FROM m.parts_3`, "closed m.parts_3: it is protected"},
		{asSuperuser + `GRANT SELECT ON ALL TABLES IN SCHEMA m TO PUBLIC`, `SELECT v FROM m.parts_3`, "closed m.parts_3"},
		{`SAVEPOINT s; GRANT SELECT (salary) ON m.emp TO ana; RELEASE s`, `SELECT salary FROM m.emp`, "closed m.emp"},
		{`GRANT SELECT ON m.emp TO PUBLIC`, `SELECT salary FROM m.emp`, "closed m.emp"},
		{`CREATE SCHEMA x GRANT SELECT ON m.emp TO PUBLIC`, `SELECT salary FROM m.emp`, "closed m.emp"},
		{`GRANT SELECT ON m.emp TO bi WITH GRANT OPTION; SET SESSION AUTHORIZATION bi; GRANT SELECT ON m.emp TO ana`, `SELECT salary FROM m.emp`, "closed m.emp"},
		{`GRANT TRUNCATE ON m.f TO ps_p`, `TRUNCATE m.f`, "closed m.f"},
		{`ALTER TABLE m.parts DETACH PARTITION m.parts_3; GRANT SELECT ON m.parts_3 TO ps_p`, `SELECT v FROM m.parts_3`, "closed m.parts_3"},
		{`ALTER TABLE m.parts DETACH PARTITION m.parts_3; CREATE OR REPLACE VIEW m.report AS TABLE m.parts_3`, `SELECT v FROM m.report`, "closed m.report"},
		{`ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC; CREATE TABLE m.fact_2 AS TABLE m.f`, `SELECT v FROM m.fact_2`, "closed m.fact_2"},
		{`ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ps_p; CREATE MATERIALIZED VIEW m.copy AS TABLE m.f`, `SELECT v FROM m.copy`, "closed m.copy"},
		{`ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO ps_p; CREATE TABLE m.parts_5 PARTITION OF m.parts FOR VALUES IN (5);
			INSERT INTO m.parts VALUES (5, 'secret')`, `SELECT v FROM m.parts_5`, "closed m.parts_5"},
		{`ALTER FUNCTION m.all_rows SECURITY DEFINER`, `SELECT m.all_rows()`, "closed m.all_rows(): it now runs with its owner's rights"},
		{asSuperuser + `ALTER TABLE m.f OWNER TO ana`, `SELECT v FROM m.f`, "closed m.f: its new owner, ana"},
	}
	if s.Major >= 15 {
		steps = append(steps,
			step{`ALTER VIEW m.invoker RESET (security_invoker)`, `SELECT v FROM m.invoker`, "closed m.invoker"},
			step{`CREATE OR REPLACE VIEW m.invoker AS TABLE m.f`, `SELECT v FROM m.invoker`, "closed m.invoker"})
	}
	m := newMigration(t, s)
	for _, step := range steps {
		m.begin(asSuperuser + "ALTER EVENT TRIGGER permsync_close DISABLE; SET SESSION AUTHORIZATION app_owner; " + step.ddl)
		open := m.read(step.query)
		if !strings.Contains(open, "secret") && !strings.HasPrefix(step.query, "TRUNCATE") || open == "refused" {
			t.Errorf("%s\neven without the trigger, %s gives %q, so the step proves nothing", step.ddl, step.query, open)
		}
		m.begin(step.ddl)
		if got := m.read(step.query); got != "refused" && got != "mine" || !m.warned(step.warning) || m.warned("could not") {
			t.Errorf("%s\n%s gives %q, with the warnings %q\nwant it closed, with %q", step.ddl, step.query, got, m.warnings, step.warning)
		}
	}
}

func TestHarmlessDDLClosesNothing(t *testing.T) {
	t.Parallel()
	s := newWorld(t)
	m := newMigration(t, s)
	for _, ddl := range []string{
		`ALTER TABLE m.f ADD extra int; CREATE INDEX ON m.f (org); COMMENT ON TABLE m.f IS 'x'; ALTER TABLE m.f ENABLE ROW LEVEL SECURITY`,
		`ALTER TABLE m.f RENAME org TO company; ALTER TABLE m.f RENAME TO g; ALTER TABLE m.g RENAME TO f`,
		`ALTER TABLE m.emp RENAME salary TO pay; ALTER TABLE m.emp DROP notes; ALTER TABLE m.emp ADD bonus int`,
		`ALTER SCHEMA m RENAME TO n; ALTER SCHEMA n RENAME TO m`,
		asSuperuser + `GRANT SELECT ON ALL TABLES IN SCHEMA m TO bi; GRANT USAGE ON SCHEMA m TO PUBLIC; GRANT SELECT ON m.plain TO PUBLIC; GRANT SELECT ON m.f TO ps_p`,
		`CREATE POLICY reports ON m.f TO bi USING (true); CREATE POLICY narrow ON m.f AS RESTRICTIVE USING (v <> '')`,
		`CREATE TABLE m.parts_9 PARTITION OF m.parts FOR VALUES IN (9); ALTER TABLE m.parts DETACH PARTITION m.parts_3`,
		`CREATE VIEW m.fresh AS TABLE m.f; CREATE OR REPLACE VIEW m.report AS TABLE m.plain; CREATE TEMP VIEW scratch AS TABLE m.f`,
		asSuperuser + `ALTER TABLE m.f OWNER TO other`,
		`GRANT SELECT ON m.f TO bi; ALTER TABLE m.f ALTER v TYPE varchar(9)`,
	} {
		m.begin(`DROP VIEW IF EXISTS m.invoker; ` + ddl)
		got := m.read(`SELECT v FROM m.f UNION ALL SELECT v FROM m.emp UNION ALL SELECT v FROM m.parts`)
		if got != "mine mine" || m.warnings != nil {
			t.Errorf("%s\nana gets %q, with the warnings %q", ddl, got, m.warnings)
		}
	}
}

func TestClosingSparesOutsideRolesAndTheWorkerReopens(t *testing.T) {
	t.Parallel()
	s := newWorld(t)
	ana, bi := s.Login("ana"), s.Login("bi")
	s.App(`ALTER TABLE m.f DISABLE ROW LEVEL SECURITY;` + onEachPolicy(`DROP POLICY %I ON m.f`))
	ana.Refused(`SELECT v FROM m.f`)
	bi.Sees(`SELECT count(*) FROM m.f`, "2")
	if _, err := s.Psql(pgtest.Worker, pgtest.Database, s.Plan().String()); err != nil {
		t.Fatal(err)
	}
	s.Reconcile()
	ana.Sees(`SELECT v FROM m.f`, "mine")

	// An outside login that reads the table through PUBLIC keeps it.
	s.Edit(`BEGIN; SET LOCAL permsync.applying = on; GRANT SELECT ON m.f TO PUBLIC; REVOKE SELECT ON m.f FROM bi; COMMIT`)
	s.Reconcile("PUBLIC keeps SELECT")
	s.App(`ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`)
	ana.Sees(`SELECT v FROM m.f`, "mine")
	bi.Sees(`SELECT count(*) FROM m.f`, "2")
}

// A superuser's DDL, and the function that closes other owners' objects, must run nobody else's code.
func TestClosingRunsNothingThatOthersCanReplace(t *testing.T) {
	t.Parallel()
	s := newWorld(t, pgtest.SuperuserWorker(false))
	s.App(`CREATE FUNCTION audit() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE WARNING 'audit ran as %', current_user; END $$`)
	s.Admin().Exec(`CREATE EVENT TRIGGER audit ON ddl_command_end WHEN TAG IN ('REVOKE') EXECUTE FUNCTION audit()`)
	s.Edit(`CREATE FUNCTION permsync.trap() RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS $$ BEGIN RAISE WARNING 'trap ran'; RETURN true; END $$;
		CREATE OR REPLACE VIEW permsync.protections AS SELECT WHERE permsync.trap()`)
	for _, name := range []string{"close_ddl", "close_others_ddl"} {
		s.Editor().Refused(`CREATE OR REPLACE FUNCTION permsync.` + name + `() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN END'`)
	}
	const replace = `CREATE OR REPLACE VIEW m.report AS TABLE m.f`
	m := newMigration(t, s)
	m.begin(replace)
	if m.read(`SELECT v FROM m.theirs`) != "refused" || !m.warned("audit ran as app_owner") || m.warned("as postgres") || m.warned("trap") {
		t.Errorf("got the warnings %q", m.warnings)
	}
	if role := m.read("SHOW session_replication_role"); role != "origin" {
		t.Errorf("session_replication_role is left at %s", role)
	}

	m.begin(asSuperuser + `ALTER EVENT TRIGGER audit ENABLE ALWAYS; SET SESSION AUTHORIZATION app_owner; ` + replace)
	if !m.warned("could not close m.theirs") || m.warned("as postgres") {
		t.Errorf("with a trigger that cannot be silenced, got the warnings %q", m.warnings)
	}

	m.begin(asSuperuser + `COMMENT ON VIEW permsync.protections IS 'not JSON'; SET exit_on_error = on; ALTER TABLE m.f ADD extra int`)
	if !m.warned("could not check this command") {
		t.Errorf("with a spoilt comment, got the warnings %q", m.warnings)
	}
}

// DDL that commits between the worker's reading and its GRANT finds nothing to close yet.
func TestAGrantPlannedBeforeTheDDLDoesNotGoThrough(t *testing.T) {
	t.Parallel()
	s := newWorld(t)
	steps := []struct{ relation, ddl, undo string }{
		{"m.f", `ALTER TABLE m.f DISABLE ROW LEVEL SECURITY`, `SELECT`},
		{"m.theirs", `CREATE OR REPLACE VIEW m.report AS TABLE m.f`, `CREATE OR REPLACE VIEW m.report AS TABLE m.parent`},
		{"m.invoker", `ALTER VIEW m.invoker RESET (security_invoker)`, `SELECT`},
	}
	if s.Major < 15 {
		steps = steps[:2]
	}
	for _, step := range steps {
		s.Admin().Exec(`REVOKE ALL ON ` + step.relation + ` FROM ps_p`)
		plan := s.Plan().String()
		s.App(step.ddl)
		if _, err := s.Psql(pgtest.Worker, pgtest.Database, plan); err == nil || !strings.Contains(err.Error(), "since this plan was made") {
			t.Errorf("after %s, the earlier plan gives %v", step.ddl, err)
		}
		s.Login("ana").Refused(`TABLE ` + step.relation)
		s.App(step.undo)
		s.Reconcile()
	}
}
