package stories

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
)

// runFix runs the SQL with which the fix of a problem ends.
func runFix(s *scenario.Scenario, problems []sqlgen.Problem, part string) {
	s.T.Helper()
	for _, p := range problems {
		if _, sql, found := strings.Cut(p.Fix, " with "); found && strings.Contains(p.String(), part) {
			s.Edit(sql)
			return
		}
	}
	s.T.Fatalf("no problem with a statement says %q among %v", part, problems)
}

func TestTablesThatLeaveAProtectedParentStayClosed(t *testing.T) {
	s := once(t)
	s.App(`CREATE SCHEMA log;
		CREATE TABLE log.event (org int, year int) PARTITION BY LIST (year);
		CREATE TABLE log.event_24 PARTITION OF log.event FOR VALUES IN (24) PARTITION BY LIST (org);
		CREATE TABLE log.event_24_1 PARTITION OF log.event_24 FOR VALUES IN (1);
		CREATE TABLE log.event_25 PARTITION OF log.event FOR VALUES IN (25);
		CREATE TABLE log.event_26 PARTITION OF log.event FOR VALUES IN (26);
		CREATE TABLE log.archive (LIKE log.event) PARTITION BY LIST (year);
		CREATE TABLE log.guarded (id int, secret text); CREATE TABLE log.guarded_old () INHERITS (log.guarded);
		CREATE TABLE log.excluded (id int); CREATE TABLE log.excluded_old () INHERITS (log.excluded);
		CREATE TABLE log.filtered (id int); CREATE TABLE log.filtered_old () INHERITS (log.filtered);
		CREATE TABLE log.plain (id int); CREATE TABLE log.plain_old () INHERITS (log.plain);
		CREATE TABLE log.tenant (tenant int) PARTITION BY LIST (tenant); CREATE TABLE log.tenant_old PARTITION OF log.tenant DEFAULT;
		INSERT INTO log.event VALUES (1, 26), (2, 26); INSERT INTO log.tenant VALUES (1), (2)`)
	s.Allow("V", "SELECT", "log.*")
	s.Allow("W", "SELECT", "log.*")
	s.Allow("F", "SELECT", "log.filtered", `{"id": 1}`)
	s.User("ana", "V")
	s.User("bob", "W")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('log.event', 'ALL', '{"org": 1}'), ('* WITH tenant', 'ALL', '{"tenant": 1}'),
			('log.* WITH year', 'ALL', '{"year": {"$gt": 0}}');
		INSERT INTO objeto_columnas VALUES ('log.guarded', 'secret', 'SELECT');
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fexcluir) VALUES ('V', 'log.excluded', 'ALL', true)`)
	s.Reconcile()

	s.App(`ALTER TABLE log.event DETACH PARTITION log.event_24; ALTER TABLE log.event_24 DETACH PARTITION log.event_24_1;
		ALTER TABLE log.event DETACH PARTITION log.event_25; ALTER TABLE log.archive ATTACH PARTITION log.event_25 FOR VALUES IN (25);
		ALTER TABLE log.event DETACH PARTITION log.event_26; ALTER TABLE log.event_26 RENAME TO kept; CREATE VIEW log.shown AS TABLE log.kept;
		ALTER TABLE log.guarded_old NO INHERIT log.guarded; ALTER TABLE log.excluded_old NO INHERIT log.excluded;
		ALTER TABLE log.filtered_old NO INHERIT log.filtered; ALTER TABLE log.plain_old NO INHERIT log.plain;
		ALTER TABLE log.tenant DETACH PARTITION log.tenant_old`)
	left := []string{"log.event_24:", "log.event_24_1:", "log.event_25:", "log.guarded_old:", "log.excluded_old:", "log.filtered_old:", "log.kept:"}
	s.Reconcile(left...)
	ana, bob := s.Login("ana"), s.Login("bob")
	for _, table := range strings.Fields("event_24 event_24_1 event_25 archive kept shown guarded_old excluded_old filtered_old") {
		ana.Refused("SELECT FROM log." + table)
	}
	ana.Exec("TABLE log.plain_old")
	ana.Sees("TABLE log.tenant_old", "1")
	bob.Exec("TABLE log.excluded_old")

	// The rules outlive the parent, and correcting a rule's object does not release the table.
	s.App("DROP TABLE log.filtered; ALTER TABLE log.guarded RENAME TO hidden")
	s.Edit("UPDATE objeto_columnas SET fobjeto = 'log.hidden'")
	s.Reconcile(append(left, "log.filtered does not exist")...)
	ana.Refused("TABLE log.filtered_old")
	ana.Refused("SELECT FROM log.guarded_old")

	// Three ways out: the same rule, the statement in the fix, and deleting the rule.
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('log.kept', 'ALL', '{"org": 1}'); DELETE FROM usuarioperfil_objetos WHERE fperfil = 'F'`)
	runFix(s, s.Pass().Problems, "log.guarded_old:")
	s.Reconcile("log.event_24:", "log.event_24_1:", "log.event_25:", "log.excluded_old:")
	ana.Sees("SELECT org FROM log.kept", "1")
	ana.Exec("TABLE log.guarded_old; TABLE log.filtered_old")
}

func TestTablesOutOfReachAreOneProblemForEachRow(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.*")
	s.User("ana", "V")
	s.Edit(`INSERT INTO objeto_columnas VALUES ('*', 'cost', 'SELECT'); INSERT INTO objeto_restricciones VALUES ('* WITH zone', 'ALL', $1)`, north)
	s.Reconcile()
	s.Admin().Exec(`CREATE SCHEMA scratch; CREATE TABLE scratch.a AS TABLE ventas.sale; CREATE TABLE scratch.b () INHERITS (scratch.a)`)
	s.Edit("DELETE FROM usuario_perfiles")
	s.Reconcile("the owner of scratch.a, so SELECT, INSERT, UPDATE, DELETE on scratch.a is withdrawn; the row also has a problem with scratch.b")
	s.Login("ana").Refused(sales)
}
