package stories

import (
	"errors"
	"testing"

	"github.com/permsync/permsync/internal/ops/account"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestDisabledAndDeletedUsersAreShutOut(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.product")
		for _, user := range []string{"disabled", "deleted", "kept"} {
			s.User(user, "V")
		}
		s.Reconcile()
		disabled, deleted, kept := s.Login("disabled"), s.Login("deleted"), s.Login("kept")
		deleted.Exec("CREATE TEMP TABLE scratch ()")

		s.Edit("UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'disabled'; DELETE FROM usuario WHERE fcodigo = 'deleted'")
		s.Reconcile()
		if disabled.Try("SELECT") == nil || deleted.Try("SELECT") == nil {
			t.Error("a connection outlived its user")
		}
		kept.Sees(products, "tea")
		s.CannotLogin("disabled", "app")
		s.Editor().Sees("SELECT pg_has_role('disabled', 'ps_v', 'MEMBER')", "f")
		hasRole(s, "deleted", false)

		s.Edit("UPDATE usuario SET fhabilitado = true")
		s.Reconcile()
		s.Login("disabled").Sees(products, "tea")
	})
}

func TestDeletedUserWhoOwnsObjectsStaysStripped(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.CreateDatabase("elsewhere")
		s.User("ana", "V")
		s.User("bob")
		s.Reconcile()
		s.Admin().Exec("CREATE TABLE notes AS SELECT 1; ALTER TABLE notes OWNER TO ana")
		s.OwnerOf("elsewhere").Exec("CREATE TABLE t (); GRANT SELECT ON t TO bob")
		s.Edit("DELETE FROM usuario")
		s.Reconcile("it owns table public.notes", "privileges in database elsewhere")
		s.CannotLogin("ana", "app")
		s.Admin().Sees("SELECT pg_has_role('ana', 'ps_v', 'MEMBER'), (TABLE notes)", "f|1")

		s.Admin().Exec("REASSIGN OWNED BY ana TO app_owner")
		s.OwnerOf("elsewhere").Exec("DROP TABLE t")
		s.Reconcile()
		hasRole(s, "ana", false)
	})
}

func TestMassDropIsHeld(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		const users = "SELECT count(*), count(*) FILTER (WHERE rolcanlogin) FROM pg_roles WHERE rolname ~ '^u[0-9]'"
		s.Edit("INSERT INTO usuario (fcodigo) SELECT 'u' || i FROM generate_series(1, 300) i")
		s.Reconcile()
		s.Edit("DELETE FROM usuario WHERE substr(fcodigo, 2)::int > 240") // many, but no more than a fifth
		s.Reconcile()
		s.Editor().Sees(users, "240|240")

		s.Edit("TRUNCATE usuario CASCADE")
		s.Reconcile("240 of 240 users are gone")
		s.Editor().Sees(users, "240|0")
		s.Options.AllowDrops = true
		s.Reconcile()
		s.Editor().Sees(users, "0|0")
	})
}

func TestExternalUserOnlyGetsAndLosesProfiles(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec(`CREATE ROLE staff; CREATE ROLE ldap LOGIN CREATEDB IN ROLE staff;
			GRANT USAGE ON SCHEMA rrhh TO ldap; GRANT SELECT ON rrhh.payroll TO ldap`)
		s.Allow("V", "SELECT", "ventas.product")
		allowReservedCodes(s)
		s.Edit("INSERT INTO usuario (fcodigo, fexterno) SELECT unnest('{ldap,postgres,worker,absent,pg_monitor}'::text[]), true")
		s.Edit("INSERT INTO usuario_perfiles SELECT fcodigo, 'V' FROM usuario")
		s.Reconcile("a superuser or the worker", "absent does not exist", "reserved")
		s.Login("ldap").Sees(products, "tea")
		s.Editor().Sees("SELECT member::regrole FROM pg_auth_members WHERE roleid = 'ps_v'::regrole AND NOT admin_option", "ldap")

		s.Edit("DELETE FROM usuario")
		s.Reconcile()
		ldap := s.Login("ldap")
		ldap.Refused(products)
		ldap.Sees(payroll, "1000")
		ldap.Sees("SELECT rolcreatedb, pg_has_role('staff', 'USAGE') FROM pg_roles WHERE rolname = 'ldap'", "t|t")
	})
}

func TestGatewaySwitchesToUsersAndInheritsNothing(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE ROLE pool LOGIN; CREATE ROLE ldap LOGIN")
		s.Allow("V", "SELECT", "ventas.sale", `{"seller": {"$user": "login"}}`)
		s.User("ana", "V")
		s.User("bob", "V")
		s.Edit(`INSERT INTO usuario (fcodigo, fexterno, fhabilitado) VALUES ('ldap', true, true), ('off', false, false);
			UPDATE setting SET value = CASE name WHEN 'gateway' THEN 'pool, ana' ELSE 'all' END WHERE name IN ('gateway', 'public')`)
		s.Reconcile("role ana is a user")
		pool := s.Login("pool")
		pool.Refused(sales)
		pool.Sees("SET ROLE ana; "+sales, "1", "3")
		pool.Sees("SET ROLE bob; "+sales, "2")
		pool.Sees("SELECT permsync.describe() ->> 'user', permsync.can('SELECT', 'ventas.sale')", "bob|t")
		pool.Refused(`SET ROLE "ps:anon"; ` + sales)
		for _, role := range []string{"ldap", `"off"`, "worker"} {
			pool.Refused("SET ROLE " + role)
		}
		s.Login("ana").Refused("SET ROLE bob")

		s.Edit("UPDATE setting SET value = '' WHERE name = 'gateway'")
		s.Reconcile()
		pool.Refused("SET ROLE ana")
	})
}

func TestPasswords(t *testing.T) {
	s := once(t, pgtest.PasswordAuth())
	set := func(as *pgtest.Session, user, password string) error {
		verifier, err := account.Verifier(password)
		if err != nil {
			t.Fatal(err)
		}
		return as.Try("SELECT permsync.set_password($1, $2)", user, verifier)
	}
	login := func(user, password string) *pgtest.Session {
		t.Helper()
		session, err := s.TryLogin(user, password, "app")
		if err != nil {
			t.Fatalf("%s cannot log in with %q: %v", user, password, err)
		}
		return session
	}
	s.Admin().Exec("CREATE ROLE ldap LOGIN; CREATE ROLE dba LOGIN PASSWORD 'theirs'")
	s.Allow("DESK", "SELECT", "permsync.usuario")
	s.Allow("DESK", "UPDATE", "permsync.usuario", `{"fcodigo.$ne": "boss"}`)
	s.Edit("INSERT INTO usuario (fcodigo, fexterno) VALUES ('ana', false), ('boss', false), ('ldap', true), ('dba', false)")
	s.User("desk", "DESK")
	if err := errors.Join(set(s.Editor(), "ana", "first"), set(s.Editor(), "desk", "desk")); err != nil {
		t.Fatal(err)
	}
	s.Reconcile("role dba already exists")
	s.Editor().Sees("TABLE password")

	ana, desk := login("ana", "first"), login("desk", "desk")
	for _, c := range []struct {
		as      *pgtest.Session
		user    string
		allowed bool
	}{{ana, "ana", true}, {ana, "boss", false}, {ana, "nobody", false}, {desk, "boss", false}, {desk, "ldap", false}, {desk, "worker", false}, {desk, "ana", true}} {
		if err := set(c.as, c.user, "by "+c.as.Conn.Config().User); c.allowed != (err == nil) {
			t.Errorf("%s sets the password of %s: %v", c.as.Conn.Config().User, c.user, err)
		} else if c.allowed {
			login(c.user, "by "+c.as.Conn.Config().User)
		}
	}
	ana.Fails("SELECT permsync.set_password('ana', 'clear text')", "SCRAM-SHA-256 verifier")

	// A row with a foreign role's name gives no hold on that role.
	if err := set(desk, "dba", "stolen"); err != nil {
		t.Fatal(err)
	}
	s.Reconcile("role dba already exists")
	login("dba", "theirs")
	s.Editor().Sees("SELECT h FROM history h WHERE h::text LIKE '%SCRAM%' UNION ALL SELECT NULL FROM pass WHERE statements::text LIKE '%SCRAM%'")
}

func TestUserCannotStayInByLockingTheirOwnRole(t *testing.T) {
	s := once(t)
	s.User("ana", "V")
	s.Reconcile()
	s.Login("ana").Exec("BEGIN; ALTER ROLE ana PASSWORD NULL")
	s.Edit("UPDATE usuario SET fhabilitado = false")
	s.HasProblems(s.Pass().Problems)
	s.CannotLogin("ana", "app")
}
