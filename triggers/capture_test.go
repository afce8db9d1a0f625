package triggers_test

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

const lastChange = `SELECT table_name, operation FROM history ORDER BY id DESC LIMIT 1`

func TestDamagedCaptureIsRepaired(t *testing.T) {
	scenario.Run(t, func(t *testing.T, s *scenario.Scenario) {
		const replace = `CREATE OR REPLACE TRIGGER usuario_tr_update AFTER `
		for _, damage := range []string{
			`DROP TRIGGER usuario_tr_update ON usuario`,
			`ALTER TABLE usuario DISABLE TRIGGER USER`,
			`ALTER TABLE usuario ENABLE REPLICA TRIGGER usuario_tr_update`,
			replace + `UPDATE ON usuario FOR EACH ROW EXECUTE FUNCTION capture(); ALTER TABLE usuario ENABLE ALWAYS TRIGGER usuario_tr_update`,
			replace + `INSERT OR UPDATE ON usuario FOR EACH ROW WHEN (false) EXECUTE FUNCTION capture();
				ALTER TABLE usuario ENABLE ALWAYS TRIGGER usuario_tr_update`,
			`CREATE OR REPLACE FUNCTION capture() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER AS 'BEGIN RETURN NULL; END'`,
			`DROP FUNCTION capture CASCADE`,
		} {
			s.Edit(`DELETE FROM usuario; TRUNCATE history;` + damage + `; INSERT INTO usuario VALUES ('unheard')`)
			s.Editor().Sees(lastChange)
			s.Reconcile()
			s.Login("unheard").Close()
			s.User("heard")
			s.Editor().Sees(lastChange, "usuario|INSERT")
			if t.Failed() {
				t.Fatalf("after: %s", damage)
			}
		}
	})
}

// Whoever writes the tables must not be able to steer a definer function with their search_path.
func TestCaptureGetsItsSearchPathBack(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Edit(`ALTER FUNCTION capture RESET search_path`)
	s.Reconcile()
	s.Editor().Sees(`SELECT proconfig[1] FROM pg_proc WHERE proname = 'capture'`, "search_path=pg_catalog, pg_temp")
}

func TestTruncateAndReplicaModeAreHeard(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`CREATE TABLE item ()`)
	s.Allow("P", "SELECT", "item")
	s.User("ana")
	s.Serve()

	s.Admin().Exec(`SET session_replication_role = replica; INSERT INTO permsync.usuario_perfiles VALUES ('ana', 'P')`)
	s.Wait()
	s.Editor().Sees(lastChange, "usuario_perfiles|INSERT")
	s.Login("ana").Sees("TABLE item")

	s.Edit(`TRUNCATE usuario_perfiles`)
	s.Wait()
	s.Editor().Sees(lastChange, "usuario_perfiles|TRUNCATE")
	s.Login("ana").Refused("TABLE item")
}

func TestOnlyCommittedChangesAreRecorded(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Edit(`BEGIN; INSERT INTO usuario VALUES ('undone'); ROLLBACK`)
	s.Edit(`BEGIN; SAVEPOINT s; INSERT INTO usuario VALUES ('undone'); ROLLBACK TO s; SET LOCAL permsync.actor = 'eva';
		INSERT INTO usuario (fcodigo, fnombre) VALUES ('ana', repeat('x', 9000)); UPDATE usuario SET fnombre = fnombre; COMMIT`)
	s.Editor().Sees(`SELECT new_row ->> 'fcodigo', login, actor FROM history JOIN pending USING (xid)`, "ana|worker|eva")
	s.Editor().Sees(`SELECT count(*) FROM history`, "1")
}

func TestValuesThatLookAlikeInJSONAreToldApart(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.Allow("P", "SELECT", "a,null,b")
	s.Edit(`INSERT INTO usuario (fcodigo, fatributos) VALUES ('ana', '{"level": 1}'); TRUNCATE history`)
	s.Edit(`UPDATE usuarioperfil_objetos SET ffiltro = 'null';
		UPDATE usuarioperfil_objetos SET ffiltro = 'null';
		UPDATE usuarioperfil_objetos SET ffiltro = NULL;
		UPDATE usuario SET fatributos = '{"level": 1.0}';
		INSERT INTO objeto_restricciones VALUES ('item', 'ALL', 'null'); DELETE FROM objeto_restricciones`)
	s.Editor().Sees(`SELECT table_name, operation, old_json_nulls, new_json_nulls FROM history ORDER BY id`,
		"usuarioperfil_objetos|UPDATE|NULL|{ffiltro}",
		"usuarioperfil_objetos|UPDATE|{ffiltro}|NULL",
		"usuario|UPDATE|NULL|NULL",
		"objeto_restricciones|INSERT|NULL|{ffiltro}",
		"objeto_restricciones|DELETE|{ffiltro}|NULL")
}
