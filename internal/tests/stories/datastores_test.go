package stories

import (
	"testing"
	"time"

	"github.com/permsync/permsync/internal/ops/account"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

const stores = `CREATE TABLE store AS SELECT generate_series(4, 9) AS id; CREATE TABLE notice AS SELECT current_database() AS body;
	CREATE TABLE IF NOT EXISTS user_store AS SELECT 6 AS user_id, 4 AS store_id`

// corporation gives user 6 the same profile in main and in corpdb2.
func corporation(s *scenario.Scenario, other *pgtest.Session, database string) {
	s.App(stores)
	other.Exec(stores + "; CREATE TABLE only_there ()")
	s.Edit("INSERT INTO base VALUES ('corpdb2', nullif($1, ''))", database)
	s.Allow("STORES", "SELECT", "store", `{"id": {"$linked": {"table": "user_store", "column": "store_id", "user": "user_id"}}}`)
	s.Allow("STORES", "ALL", "only_there")
	s.Allow("ALL", "SELECT", "notice")
	s.User("6", "STORES")
	s.User("7")
	s.Edit("UPDATE usuarioperfil SET fpublico = true WHERE fcodigo = 'ALL'; INSERT INTO usuario_perfiles VALUES ('6', 'STORES', 'corpdb2')")
}

func TestUserWorksInOneDatastoreAtATime(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		const database = `corp "db" host=x`
		s.CreateDatabase(database)
		corporation(s, s.OwnerOf(database), database)
		s.Reconcile()
		hasRole(s, "ps_stores@corpdb2", true)
		s.Login("6").Sees("TABLE store", "5", "8")
		s.LoginTo("6", database).Refused("TABLE store")
		s.LoginTo("6", database).Refused("TABLE notice")
		s.Login("7").Refused("SELECT permsync.use_datastore('corpdb2')")

		s.Login("6").Exec("SELECT permsync.use_datastore('CorpDB2')")
		s.Edit("UPDATE setting SET value = 'all' WHERE name = 'public'")
		s.Reconcile()
		there := s.LoginTo("6", database)
		there.Sees("TABLE store", "4")
		there.Sees("SELECT permsync.can('MENU', 'only_there'), permsync.describe() ->> 'datastore', (TABLE notice)", "t|corpdb2|"+database)
		s.Login("6").Refused("TABLE store")
		s.Login("6").Refused("TABLE notice")
		s.CannotLogin("7", database)
		if answer, err := s.Target().Can(sqlgen.Question{User: "6", Action: "SELECT", Object: "only_there"}); err != nil || !answer.Allowed {
			t.Errorf("can: %+v, %v", answer, err)
		}

		s.Edit("UPDATE setting SET value = 'all' WHERE name = 'datastores'")
		s.Reconcile()
		s.Login("6").Sees("TABLE store", "5", "8")
		s.LoginTo("6", database).Sees("TABLE store", "4")

		s.Edit(`UPDATE usuario SET fbase = NULL; DELETE FROM usuario_perfiles WHERE fbase <> 'main'; DELETE FROM base WHERE fcodigo <> 'main';
			DELETE FROM usuarioperfil_objetos WHERE fobjeto = 'only_there'`)
		s.Reconcile()
		hasRole(s, "ps_stores@corpdb2", false)
		s.OwnerOf(database).Sees("SELECT to_regnamespace('permsync'), (SELECT count(*) FROM pg_policy)", "NULL|0")
	})
}

// The test's psql finds the other cluster in its environment, so this one cannot run in parallel.
func TestDatastoreInAnotherCluster(t *testing.T) {
	s, far := scenario.New(t), pgtest.New(t, pgtest.PasswordAuth())
	shop(s)
	t.Setenv("PERMSYNC_DATASTORE_CORPDB2", far.URL("worker", "app"))
	corporation(s, far.Owner(), "")
	s.Edit("UPDATE usuario SET fbase = 'corpdb2' WHERE fcodigo = '6'")
	if _, err := account.SetPassword(t.Context(), s.Pool, "6", "secret"); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Psql("worker", "app", s.Plan().String()); err != nil {
		t.Fatal(err)
	}
	if plan := s.Plan(); plan.Len() > 0 {
		t.Fatalf("after psql:\n%s", plan)
	}
	_, stop := s.Serve()
	six, err := far.TryLogin("6", "secret", "app")
	if err != nil {
		t.Fatal(err)
	}
	six.Sees("TABLE store", "4")
	far.Admin().Sees("SELECT rolname FROM pg_roles WHERE rolname IN ('6', '7')", "6")

	// One datastore that is down holds up no other, and catches up when it is back.
	far.Server.Crash()
	s.Edit("DELETE FROM usuario_perfiles WHERE fbase = 'corpdb2'; INSERT INTO usuario_perfiles VALUES ('7', 'STORES')")
	s.Wait("base (corpdb2)")
	s.Login("7").Sees("TABLE store", "9")
	if err := far.Server.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	pgtest.Eventually(t, "the problem heals", func() bool { return len(s.Editor().Rows("TABLE problems")) == 0 })
	if six, err = far.TryLogin("6", "secret", "app"); err != nil {
		t.Fatal(err)
	}
	six.Refused("TABLE store")
	stop()

	plan, err := sync.DryRunUninstall(t.Context(), s.Pool, s.Options)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := s.Psql("worker", "app", plan.String()); err != nil {
		t.Fatal(err)
	}
	for _, admin := range []*pgtest.Session{s.Admin(), far.Admin()} {
		admin.Sees("SELECT to_regnamespace('permsync'), (SELECT count(*) FROM pg_roles WHERE rolname ~ '^(ps|[0-9])')", "NULL|0")
	}
}

func TestDetachInAnotherDatastoreWakesTheWorker(t *testing.T) {
	s := once(t)
	s.Options.Interval = time.Hour
	s.CreateDatabase("corp")
	owner := s.OwnerOf("corp")
	corporation(s, owner, "corp")
	s.Edit("UPDATE usuario SET fbase = 'corpdb2'")
	s.Serve()
	six := s.LoginTo("6", "corp")
	// The first may be found by the comparison that follows LISTEN.
	for range 3 {
		owner.Exec("BEGIN; SELECT permsync.detach('store'); ALTER TABLE store ALTER id TYPE bigint; COMMIT")
		pgtest.Eventually(t, "the policy is back", func() bool { return len(six.Rows("TABLE store")) > 0 })
		six.Sees("TABLE store", "4")
	}
}

func TestRowsCannotChooseAHostOrAForeignDatabase(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Edit(`INSERT INTO base VALUES ('host', 'host=127.0.0.1 port=1 dbname=x'), ('theirs', 'postgres'), ('twin', 'app'), ('unset', NULL)`)
		s.Allow("V", "SELECT", "ventas.product")
		s.User("ana", "V")
		s.Reconcile(`database "host=127.0.0.1 port=1 dbname=x" does not exist`, "does not inherit from its owner", `already datastore "main"`,
			"has no PERMSYNC_DATASTORE_UNSET")
		s.Login("ana").Sees(products, "tea")
		s.LoginTo("postgres", "postgres").Sees("SELECT to_regnamespace('permsync')", "NULL")
	}, pgtest.SuperuserWorker(false))
}

func TestAssignmentIsRevokedWhileItsDatabaseRefusesConnections(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.CreateDatabase("corp")
		corporation(s, s.OwnerOf("corp"), "corp")
		s.Edit("UPDATE usuario SET fbase = 'corpdb2'; INSERT INTO usuario_perfiles VALUES ('7', 'STORES', 'corpdb2')")
		s.Reconcile()
		s.Admin().Exec("ALTER DATABASE corp ALLOW_CONNECTIONS false")
		s.Edit("DELETE FROM usuario_perfiles WHERE fusuario = '7'")
		s.Reconcile("base (corpdb2)")
		s.Admin().Exec("ALTER DATABASE corp ALLOW_CONNECTIONS true")
		s.LoginTo("7", "corp").Refused("TABLE store")
		s.LoginTo("6", "corp").Sees("TABLE store", "4")
	})
}

func TestDatastoreThatIsDownKeepsItsUsersAndHoldsUpNoOther(t *testing.T) {
	s, far := once(t), pgtest.New(t)
	far.CreateDatabase("second")
	urls := map[string]string{"PERMSYNC_DATASTORE_A": far.URL("worker", "app"), "PERMSYNC_DATASTORE_B": far.URL("worker", "second")}
	s.Options.Getenv = func(name string) string { return urls[name] }
	far.Owner().Exec(stores)
	s.Allow("V", "SELECT", "*")
	s.User("bob", "V")
	s.Edit(`INSERT INTO base VALUES ('a'), ('b'); INSERT INTO usuario VALUES ('ana'); INSERT INTO usuario_perfiles VALUES ('ana', 'V', 'a');
		INSERT INTO objeto_restricciones VALUES ('store', 'ALL', '{"id": 4}')`)
	s.Reconcile()

	delete(urls, "PERMSYNC_DATASTORE_A")
	s.App("CREATE TABLE newcomer ()")
	s.Reconcile("base (a)")
	far.Login("ana").Sees("TABLE store", "4")
	s.Login("bob").Exec("TABLE newcomer")
}
