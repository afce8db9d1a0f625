package pgtest

import (
	"strings"
	"testing"
)

func TestClusterStartsLikeAManagedCloud(t *testing.T) {
	c := New(t, SuperuserWorker(false))
	worker := c.Login(Worker)
	worker.Sees(`SELECT rolsuper, rolcreaterole, pg_has_role('app_owner', 'USAGE'), pg_has_role('pg_signal_backend', 'USAGE')
		FROM pg_roles WHERE rolname = current_user`, "f|t|t|t")
	c.CannotLogin(Owner, Database)
	c.Owner().Sees("RESET ROLE; SELECT session_user, current_user, current_database()", "app_owner|app_owner|app")

	const second = `second "db"/ñ?`
	c.CreateDatabase(second)
	for _, database := range []string{Database, second} {
		c.LoginTo(Worker, database).Sees(`SELECT datdba::regrole, nspowner::regrole, pg_encoding_to_char(encoding)
			FROM pg_database, pg_namespace WHERE datname = current_database() AND nspname = 'public'`, "app_owner|app_owner|UTF8")
	}
}

func TestClustersShareNoRoles(t *testing.T) {
	first, second := New(t), New(t)
	const user = "ana maría:@/"
	first.Admin().Exec(`CREATE ROLE "` + user + `" LOGIN`)
	first.Login(user).Sees("SELECT current_user", user)
	second.CannotLogin(user, Database)
}

func TestEnvironmentChoosesTheWorker(t *testing.T) {
	t.Setenv("PERMSYNC_TEST_WORKER", "superuser")
	New(t).Login(Worker).Sees("SHOW is_superuser", "on")
}

func TestEnvironmentTyposAreRefused(t *testing.T) {
	for _, name := range []string{"PERMSYNC_TEST_POSTGRES", "PERMSYNC_TEST_WORKER"} {
		t.Run(name, func(t *testing.T) {
			t.Setenv(name, "typo")
			if _, err := newConfig(nil); err == nil || !strings.Contains(err.Error(), name) {
				t.Errorf("got %v, want an error that names %s", err, name)
			}
		})
	}
}

func TestPasswordAuth(t *testing.T) {
	c := New(t, PasswordAuth())
	c.Login(Worker).Exec("CREATE ROLE ana LOGIN PASSWORD 'right'")
	c.CannotLogin("ana", Database)
	if _, err := c.TryLogin("ana", "wrong", Database); SQLState(err) != "28P01" {
		t.Errorf("a wrong password gave %v", err)
	}
	if _, err := c.TryLogin("ana", "right", Database); err != nil {
		t.Errorf("the right password gave %v", err)
	}
}

func TestPoolConnectsAsItsUser(t *testing.T) {
	var user string
	if err := New(t).Pool(Worker, Database).QueryRow(t.Context(), "SELECT current_user").Scan(&user); err != nil || user != Worker {
		t.Errorf("got %q, %v", user, err)
	}
}

func TestPsqlStopsAtTheFirstError(t *testing.T) {
	out, err := New(t).Psql(Worker, Database, "SELECT current_user, 'ñ';\nSELECT 1/0;\nSELECT 'too far';\n")
	if out != "worker|ñ\n" || err == nil || !strings.Contains(err.Error(), "division by zero") {
		t.Errorf("got %q, %v", out, err)
	}
}

func TestToolDumpsThisCluster(t *testing.T) {
	if dump := New(t, Installed()).Tool("pg_dumpall", "--roles-only"); !strings.Contains(dump, "CREATE ROLE app_owner") {
		t.Errorf("the dump lacks app_owner:\n%s", dump)
	}
}

func TestStandbyFollowsAndTakesOver(t *testing.T) {
	primary := New(t)
	primary.Owner().Exec("CREATE TABLE sale (id int); INSERT INTO sale VALUES (1)")
	standby := primary.Standby()
	primary.Owner().Exec("INSERT INTO sale VALUES (2)")

	reader := standby.Owner()
	Eventually(t, "the second row to reach the standby", func() bool { return len(reader.Rows("TABLE sale")) == 2 })
	reader.Fails("INSERT INTO sale VALUES (3)", "read-only")

	primary.Server.Crash()
	if err := standby.Server.Promote(t.Context()); err != nil {
		t.Fatal(err)
	}
	standby.Owner().Sees("INSERT INTO sale VALUES (3); SELECT id FROM sale ORDER BY id", "1", "2", "3")
}

func BenchmarkNew(b *testing.B) {
	for b.Loop() {
		if err := New(b).Server.Stop(); err != nil {
			b.Fatal(err)
		}
	}
}
