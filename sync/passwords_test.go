package sync_test

import (
	"os"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/connect/scram"
	"github.com/permsync/permsync/internal/ops/account"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

func setPassword(t *testing.T, s *scenario.Scenario, user, password string, want account.State) {
	t.Helper()
	if outcome, err := account.SetPassword(t.Context(), s.Pool, user, password); err != nil || outcome.State != want {
		t.Errorf("setting the password of %s: got %+v, %v, want %s", user, outcome, err, want)
	}
}

func logsIn(t *testing.T, c *pgtest.Cluster, user, password string) {
	t.Helper()
	if _, err := c.TryLogin(user, password, pgtest.Database); err != nil {
		t.Errorf("logging in as %s with %q: %v", user, password, err)
	}
}

// passwordcheck refuses a password that is the user's name, even as a verifier.
func TestARefusedPasswordIsAProblem(t *testing.T) {
	t.Parallel()
	strict := []pgtest.Option{pgtest.PasswordAuth(), pgtest.Setting("shared_preload_libraries", "passwordcheck")}
	s, far := scenario.New(t, strict...), pgtest.New(t, strict...)
	s.User("ana", "P")
	s.User("bob", "P")
	setPassword(t, s, "ana", "old", account.AwaitsRole)
	setPassword(t, s, "bob", "bob", account.AwaitsRole)
	s.Reconcile("usuario (bob): the new password is not set")
	logsIn(t, s.Cluster, "ana", "old")
	setPassword(t, s, "bob", "better", account.Set)

	if _, err := account.SetPassword(t.Context(), s.Pool, "ana", "ana"); err == nil || !strings.Contains(err.Error(), "must not equal user name") {
		t.Errorf("got %v, want the server's reason", err)
	}
	s.Reconcile("the server refuses it: password must not equal user name")
	logsIn(t, s.Cluster, "ana", "old")

	holder := s.Admin()
	holder.Exec("BEGIN; ALTER ROLE ana CONNECTION LIMIT 9")
	setPassword(t, s, "ana", "new", account.Queued)
	s.Reconcile("another transaction is changing the role")
	holder.Exec("ROLLBACK")
	s.Reconcile()
	logsIn(t, s.Cluster, "ana", "new")

	s.Options.Getenv = func(name string) string {
		return map[string]string{"PERMSYNC_DATASTORE_FAR": far.URL(pgtest.Worker, pgtest.Database)}[name]
	}
	s.Edit(`INSERT INTO base VALUES ('far', NULL); INSERT INTO usuario_perfiles VALUES ('ana', 'P', 'far'), ('bob', 'P', 'far');
		UPDATE setting SET value = 'all' WHERE name = 'datastores'`)
	setPassword(t, s, "ana", "both", account.SetHere)
	_, _ = account.SetPassword(t.Context(), s.Pool, "bob", "bob") // refused, as above
	s.HasProblems(s.Pass().Problems, "usuario (bob): the new", "usuario (bob) in far: the new")
	logsIn(t, far, "ana", "both")

	if log, err := os.ReadFile(s.Server.LogFile); err != nil || strings.Contains(string(log), "SCRAM-SHA-256$4096") {
		t.Errorf("a verifier is in the server's log (%v)", err)
	}
}

// Neon fails the commit of a transaction that has given a role a verifier. A deferred trigger does that here.
func TestARefusalAtCommitStopsNothingElse(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.PasswordAuth())
	s.Admin().Exec(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS $$ BEGIN
			IF EXISTS (SELECT FROM pg_authid WHERE rolname = 'ana' AND rolpassword IS NOT NULL) THEN RAISE 'only plaintext passwords'; END IF;
			RETURN NULL;
		END $$;
		CREATE CONSTRAINT TRIGGER refuse AFTER INSERT OR UPDATE ON permsync.password INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION refuse()`)
	for _, user := range []string{"ana", "bob"} {
		s.User(user)
		setPassword(t, s, user, "secret", account.AwaitsRole)
	}
	// A pass may use up its time for refusals before it comes to bob.
	pgtest.Eventually(t, "only ana's password is a problem", func() bool { return len(s.Pass().Problems) == 1 })
	s.Reconcile("usuario (ana): the new password is not set, and the old one still logs in, because the server refuses it: only plaintext")
	logsIn(t, s.Cluster, "bob", "secret")
	s.Editor().Sees("SELECT count(*) FROM pending", "0")
	if _, err := account.SetPassword(t.Context(), s.Pool, "ana", "again"); err == nil || !strings.Contains(err.Error(), "only plaintext") {
		t.Errorf("got %v, want the server's reason", err)
	}

	_, giveUp, _ := strings.Cut(s.Pass().Problems[0].Fix, "to give up on it, ")
	s.Edit(giveUp)
	s.Reconcile()
}

func TestPasswordsFollowScramIterations(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.Setting("scram_iterations", "77"))
	s.User("ana")
	s.Reconcile()
	setPassword(t, s, "ana", "secret", account.Set)
	s.Admin().Sees(`SELECT split_part(rolpassword, ':', 1) FROM pg_authid WHERE rolname = 'ana'`, "SCRAM-SHA-256$77")

	// A user cannot make the worker hash for minutes.
	verifier, err := scram.Verifier("secret", 1)
	if err != nil {
		t.Fatal(err)
	}
	ana := s.Login("ana")
	ana.Exec("SET scram_iterations = 2000000000")
	ana.Fails("SELECT permsync.set_password('ana', '"+strings.Replace(verifier, "$1:", "$2000000000:", 1)+"')", "iterations")
}
