package sync_test

import (
	"slices"
	"strings"
	gosync "sync"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

// checkpoint stops a pass after a transaction, for as long as the test likes.
type checkpoint struct {
	armed, reached, release chan struct{}
	after                   func() // runs after each later transaction
	mu                      gosync.Mutex
}

func newCheckpoint(t *testing.T, s *scenario.Scenario) *checkpoint {
	c := &checkpoint{armed: make(chan struct{}, 1), reached: make(chan struct{}), release: make(chan struct{})}
	s.Options.Progress = func(int, int) {
		select {
		case <-c.armed:
			c.reached <- struct{}{}
			select {
			case <-c.release:
			case <-t.Context().Done():
			}
		default:
		}
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.after != nil {
			c.after()
		}
	}
	return c
}

// stopAfter starts a pass and returns once its first transaction has committed.
func (c *checkpoint) stopAfter(start func()) {
	c.armed <- struct{}{}
	start()
	<-c.reached
}

func (c *checkpoint) resume(after func()) {
	c.afterEach(after)
	c.release <- struct{}{}
}

func (c *checkpoint) afterEach(after func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.after = after
}

// withZones has three tables that P and Q read, a guarded column that C opens, and users who hold P.
func withZones(t *testing.T, users ...string) *scenario.Scenario {
	s := withItem(t)
	s.App(`CREATE SCHEMA z; CREATE TABLE z.a AS SELECT 1 AS zone, 9 AS cost UNION SELECT 2, 9; CREATE TABLE z.b AS TABLE z.a; CREATE TABLE z.c AS TABLE z.a`)
	s.Allow("P", "SELECT", "z.*")
	s.Allow("Q", "SELECT", "z.*")
	s.Profile("C")
	s.Edit(`INSERT INTO objeto_columnas (fobjeto, fcolumna, faccion, fperfil) VALUES ('z.a', 'cost', 'SELECT', 'C')`)
	for _, user := range users {
		s.User(user, "P")
	}
	return s
}

const filterZones = `INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro) VALUES ('z.*', 'ALL', '{"zone": 1}')`

func TestRevocationsOvertakeAPass(t *testing.T) {
	s := withZones(t, "disabled", "deleted", "unassigned", "expired", "guarded", "stays")
	s.Admin().Exec(`CREATE ROLE ldap LOGIN; CREATE ROLE pool LOGIN`)
	s.Edit(`INSERT INTO usuario (fcodigo, fexterno) VALUES ('ldap', true); UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.User("ldap", "P")
	s.User("guarded", "C")
	c := newCheckpoint(t, s)
	s.Serve()
	admin, pool, open := s.Admin(), s.Login("pool"), s.Login("disabled")
	s.Login("guarded").Sees("SELECT DISTINCT cost FROM z.a", "9")

	c.stopAfter(func() { s.Edit(filterZones) })
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo IN ('disabled', 'ldap'); DELETE FROM usuario WHERE fcodigo = 'deleted';
		DELETE FROM usuario_perfiles WHERE fusuario = 'unassigned' OR fperfil = 'C';
		UPDATE usuario_perfiles SET fhasta = now() + interval '300ms' WHERE fusuario = 'expired'`)
	const keeping = `SELECT rolname FROM pg_roles WHERE rolname IN ('disabled', 'deleted', 'unassigned', 'expired', 'ldap') AND pg_has_role(oid, 'ps_p', 'USAGE')
		OR rolname IN ('disabled', 'deleted') AND rolcanlogin OR rolname = 'guarded' AND has_column_privilege(oid, 'z.a', 'cost', 'SELECT')`
	pgtest.Eventually(t, "the revocations are in force while the pass stands still", func() bool { return len(admin.Rows(keeping)) == 0 })
	pgtest.Eventually(t, "the disabled user's connection is ended", func() bool { return open.Try("SELECT") != nil })
	admin.Sees(`SELECT count(*) < 3 FROM pg_class WHERE relrowsecurity`, "t")
	s.CannotLogin("disabled", pgtest.Database)
	pool.Refused("SET ROLE disabled")
	for _, user := range []string{"unassigned", "expired", "ldap"} {
		s.Login(user).Refused("SELECT zone FROM z.b")
	}
	s.Login("guarded").Sees("SELECT min(zone) FROM z.a", "1")
	s.Login("stays").Sees("SELECT min(zone) FROM z.b", "1")

	witness := s.Admin()
	c.resume(func() { witness.Sees(keeping) })
	s.Wait()
	admin.Sees(keeping)
	admin.Sees(`SELECT count(*) FROM pg_roles WHERE rolname = 'deleted'`, "0")
	admin.Sees(`SELECT DISTINCT cause FROM permsync.pass WHERE statements::text LIKE '%does not wait%' AND statements::text LIKE '%NOLOGIN%'`, "change")
	if plan := s.Plan(); plan.Len() > 0 {
		t.Errorf("the worker left work undone:\n%s", plan)
	}
}

func TestPassInFlightDoesNotGiveWhatWasTakenBack(t *testing.T) {
	s := withZones(t, "stays")
	s.User("off", "P")
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'off'`)
	c := newCheckpoint(t, s)
	s.Serve()
	admin := s.Admin()

	c.stopAfter(func() {
		s.Edit(filterZones + `; INSERT INTO usuario VALUES ('newcomer'); UPDATE usuario SET fhabilitado = true;
			INSERT INTO usuario_perfiles (fusuario, fperfil) VALUES ('ana', 'P'), ('newcomer', 'P')`)
	})
	// That stays loses P shows that the lane has seen this transaction.
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo IN ('off', 'newcomer'); DELETE FROM usuario_perfiles WHERE fusuario IN ('ana', 'stays')`)
	const holders = `SELECT rolname FROM pg_roles WHERE rolname IN ('ana', 'off', 'newcomer', 'stays') AND pg_has_role(oid, 'ps_p', 'USAGE')
		OR rolname IN ('off', 'newcomer') AND rolcanlogin`
	pgtest.Eventually(t, "nobody holds P", func() bool { return len(admin.Rows(holders)) == 0 })
	witness := s.Admin()
	c.resume(func() { witness.Sees(holders) })
	s.Wait()
	admin.Sees(holders)

	c.afterEach(nil)
	s.Edit(`UPDATE usuario SET fhabilitado = true`)
	s.Wait()
	s.Login("off").Sees("SELECT zone FROM z.b", "1")
	s.Login("newcomer").Sees("SELECT zone FROM z.b", "1")
}

func TestLaneInterruptsNoAccessThatBothModelsGive(t *testing.T) {
	s := withZones(t, "swapped", "widened", "revalued", "marker")
	s.Allow("BY_ZONE", "SELECT", "z.b", `{"zone": {"$user": "zone"}}`)
	s.User("widened", "EMPTY")
	s.User("revalued", "BY_ZONE")
	c := newCheckpoint(t, s)
	s.Serve()
	admin := s.Admin()

	c.stopAfter(func() { s.Edit(filterZones) })
	s.Edit(`UPDATE usuario_perfiles SET fperfil = 'Q' WHERE fusuario = 'swapped';
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion) VALUES ('EMPTY', 'z.b', 'SELECT');
		UPDATE usuario SET fatributos = '{"zone": 1}' WHERE fcodigo IN ('revalued', 'marker');
		DELETE FROM usuario_perfiles WHERE fperfil = 'P'`)
	pgtest.Eventually(t, "the user who gains nothing has lost P", func() bool { return admin.Rows(`SELECT pg_has_role('marker', 'ps_p', 'USAGE')`)[0] == "f" })
	stillRead := func() {
		for _, user := range []string{"swapped", "widened", "revalued"} {
			session := s.Login(user)
			session.Sees("SELECT min(zone) FROM z.b", "1")
			session.Close()
		}
	}
	stillRead()
	c.resume(stillRead)
	s.Wait()
	admin.Sees(`SELECT member::regrole FROM pg_auth_members WHERE roleid = 'ps_p'::regrole AND NOT admin_option`)
}

func TestRevocationOvertakesAOneShotRunInEveryDatastore(t *testing.T) {
	s := withZones(t, "bob")
	s.CreateDatabase("branch")
	s.OwnerOf("branch").Exec(`CREATE TABLE item ()`)
	s.Edit(`INSERT INTO base VALUES ('branch', 'branch'); INSERT INTO usuario_perfiles VALUES ('ana', 'P', 'branch')`)
	s.Reconcile()
	s.LoginTo("ana", "branch").Exec("TABLE item")
	admin, c := s.Admin(), newCheckpoint(t, s)
	s.Edit(filterZones)
	results := make(chan sync.Result, 1)
	c.stopAfter(func() { go func() { results <- s.Pass() }() })

	s.Edit(`DELETE FROM usuario_perfiles`)
	const holding = `SELECT WHERE pg_has_role('ana', 'ps_p@branch', 'USAGE') OR pg_has_role('bob', 'ps_p', 'USAGE')`
	pgtest.Eventually(t, "both have lost P", func() bool { return len(admin.Rows(holding)) == 0 })
	c.resume(nil)
	var ran []string
	for _, tx := range (<-results).Transactions {
		ran = append(ran, tx.String())
	}
	if !slices.ContainsFunc(ran, func(sql string) bool { return strings.Contains(sql, "REVOKE ps_p FROM bob") }) {
		t.Errorf("the result lacks the revocation:\n%s", ran)
	}
	admin.Sees(holding)
	s.LoginTo("ana", "branch").Refused("TABLE item")
}

// Both revocations call for the same statement that ends connections, which must not count as one that changed nothing.
func TestSecondRevocationInOnePassLeavesNoProblem(t *testing.T) {
	s := withZones(t, "first", "second")
	c := newCheckpoint(t, s)
	s.Serve()
	admin := s.Admin()
	c.stopAfter(func() { s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'first'`) })
	c.stopAfter(func() { c.resume(nil) }) // after the pass has ended connections, and before it reads back
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'second'`)
	pgtest.Eventually(t, "the lane has shut out the second user", func() bool {
		return admin.Rows(`SELECT rolcanlogin FROM pg_roles WHERE rolname = 'second'`)[0] == "f"
	})
	c.resume(nil)
	s.Wait()
	admin.Sees(`TABLE permsync.eviction`)
}
