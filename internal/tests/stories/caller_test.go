package stories

import (
	"fmt"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// inWorkers makes parallel workers, and never the leader, scan the table many.
const inWorkers = `SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET parallel_leader_participation = off`

// PostgreSQL's parallel workers forget SET ROLE if the login has a default role.
func TestParallelWorkerNeverTakesTheGatewayForTheCaller(t *testing.T) {
	s := once(t)
	s.Admin().Exec("CREATE ROLE pool LOGIN")
	s.App("CREATE TABLE many WITH (parallel_workers = 2) AS SELECT 1 AS n; CREATE TABLE staff AS SELECT 'ana' AS who, 8 AS store, 'a.caller_value(' AS note")
	// Each table has a function that lists its rows, and a promoted one that does the same.
	filters := []struct{ filter, rows string }{
		{`{"seller": {"$user": "login"}}`, "1,3"},
		{`{"seller": {"$ne": {"$user": "login"}}}`, "2,4"},
		{`{"zone": {"$user": "zone"}}`, "2,3"},
		{`{"$not": {"store": {"$linked": {"table": "staff", "column": "store", "user": "who"}}}}`, "1,3"},
		{`{"store": {"$linked": {"table": "staff", "column": "store", "user": "who", "where": {"who": {"$user": "login"}, "note": "a.caller_value("}}}}`, "2"},
	}
	for i, f := range filters {
		s.App(fmt.Sprintf("CREATE TABLE t%d AS TABLE ventas.sale", i))
		for _, name := range []string{"plain", "promoted"} {
			s.App(fmt.Sprintf(`CREATE FUNCTION %s%d(int) RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE AS
				$$BEGIN RETURN (SELECT string_agg(id::text, ',' ORDER BY id) FROM public.t%[2]d); END$$`, name, i))
			s.Allow("V", "EXECUTE", fmt.Sprint(name, i))
		}
		s.App(fmt.Sprintf(`CREATE FUNCTION wrapped%d(int) RETURNS text LANGUAGE plpgsql STABLE PARALLEL SAFE AS
			$$BEGIN RETURN public.promoted%[1]d(0); END$$`, i))
		s.Allow("V", "SELECT", fmt.Sprint("t", i), f.filter)
		s.Allow("V", "PROMOTE", fmt.Sprint("promoted", i))
	}
	s.Allow("V", "SELECT", "many")
	s.User("ana", "V")
	s.Edit(`UPDATE usuario SET fatributos = '{"zone": "south"}'; UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Reconcile()

	for _, hasDefault := range []bool{false, true} {
		if hasDefault {
			s.Admin().Exec(`ALTER ROLE pool SET role = 'ps:anon'`)
		}
		pool, ana := s.Login("pool"), s.Login("ana")
		pool.Exec("SET ROLE ana; " + inWorkers)
		ana.Exec(inWorkers)
		// A call in the WHERE clause runs where the scan does.
		gives := func(who *pgtest.Session, call, want string) {
			t.Helper()
			who.Sees(fmt.Sprintf("SELECT n FROM many WHERE coalesce(%s, 'nothing') = '%s'", call, want), "1")
		}
		gives(pool, "current_setting(CASE WHEN n > 0 THEN 'role' END)", map[bool]string{false: "ana", true: "none"}[hasDefault])
		gives(pool, "CASE WHEN n > 0 THEN permsync.caller() || ' ' || permsync.me('zone') END", "ana south")
		for i, f := range filters {
			gives(ana, fmt.Sprintf("wrapped%d(n)", i), f.rows)
			gives(pool, fmt.Sprintf("plain%d(n)", i), f.rows)
			gives(pool, fmt.Sprintf("promoted%d(n)", i), f.rows)
			// Only a worker that has forgotten the role, inside a definer function, has no caller.
			gives(pool, fmt.Sprintf("wrapped%d(n)", i), map[bool]string{false: f.rows, true: "nothing"}[hasDefault])
		}
	}

	s.Edit("DELETE FROM usuarioperfil_objetos WHERE faccion = 'PROMOTE'")
	s.Reconcile()
	s.Editor().Sees("SELECT DISTINCT proparallel, prosecdef FROM pg_proc WHERE proname LIKE 'promoted_'", "s|f")
}

func TestNamingAnotherAskerGainsNothing(t *testing.T) {
	s := once(t)
	s.Allow("V", "SELECT", "ventas.sale", ownStores)
	s.User("6", "V")
	s.User("7", "V")
	s.App("CREATE TABLE many WITH (parallel_workers = 2) AS SELECT 1 AS n; GRANT SELECT ON many TO PUBLIC")
	s.Reconcile()
	s.Login("6").Exec(`ALTER ROLE "6" SET role = '6'`) // so that its parallel workers cannot trust the role setting
	user := s.Login("6")
	user.Exec("SET ROLE NONE; " + inWorkers)
	user.Sees("SELECT permsync.caller('7'), permsync.caller_value('7', 'key', 'integer')", "6|6")
	user.Sees("SELECT n FROM many WHERE permsync.caller_value((n + 6)::text::name, 'key', 'integer') IS NULL", "1")
}

func TestMeGivesTheCallersOwnValues(t *testing.T) {
	s := once(t)
	s.Admin().Exec("CREATE ROLE pool LOGIN")
	s.App(`CREATE FUNCTION who() RETURNS text LANGUAGE sql AS 'SELECT permsync.me()'`)
	s.Allow("V", "EXECUTE", "who")
	s.Allow("V", "PROMOTE", "who")
	s.User("ana", "V")
	s.User("bob", "V")
	s.Edit(`UPDATE usuario SET fclave = '6', fatributos = '{"zone": "south", "teams": [1]}' WHERE fcodigo = 'ana';
		UPDATE setting SET value = 'pool' WHERE name = 'gateway'`)
	s.Reconcile()
	const me = "SELECT permsync.me(), permsync.me('key'), permsync.me('zone'), permsync.me('teams')"
	s.Login("ana").Sees(me, "ana|6|south|[1]")
	bob := s.Login("bob")
	bob.Sees(me, "bob|bob|NULL|NULL")
	bob.Sees("SELECT *, who() FROM permsync.my_user", "bob|bob|{}|bob")
	pool := s.Login("pool")
	pool.Sees(me, "NULL|NULL|NULL|NULL")
	pool.Sees("SET ROLE ana; SELECT permsync.me('key'), who()", "6|ana")
	pool.Sees(`SET ROLE "ps:anon"; `+me, "NULL|NULL|NULL|NULL")

	s.CreateDatabase("other")
	s.Edit(`INSERT INTO base VALUES ('other', 'other'); INSERT INTO usuario_perfiles VALUES ('ana', 'V', 'other');
		UPDATE usuario SET fbase = 'other' WHERE fcodigo = 'ana'`)
	s.Reconcile()
	there := s.LoginTo("ana", "other")
	there.Sees(me, "ana|6|south|[1]")
	s.Serve()
	s.Edit(`UPDATE usuario SET fatributos = NULL`)
	s.Wait()
	there.Sees("TABLE permsync.my_user", "ana|6|{}")
}
