package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// narrowAna leaves ana, who has prepared a query under two profiles, with one in the model.
func narrowAna(s *scenario.Scenario) (pooled *pgtest.Session) {
	s.Allow("NORTH", "SELECT", "ventas.sale", north)
	s.Allow("WIDE", "SELECT", "ventas.sale")
	s.User("ana", "NORTH", "WIDE")
	s.Admin().Exec("CREATE ROLE pool LOGIN")
	s.Edit("UPDATE setting SET value = 'pool' WHERE name = 'gateway'")
	s.Reconcile()
	pooled = s.Login("pool")
	pooled.Sees("SET ROLE ana; PREPARE q AS "+sales+"; EXECUTE q", "1", "2", "3", "4")
	s.Edit("DELETE FROM usuario_perfiles WHERE fperfil = 'WIDE'")
	return pooled
}

func TestRevocationNeedsNoRightToCreateSchemas(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		pooled := narrowAna(s)
		s.App("REVOKE CREATE ON DATABASE app FROM app_owner")
		s.Reconcile()
		pooled.Sees("EXECUTE q", "1")
	})
}

func TestRevocationGoesThroughADDLFreeze(t *testing.T) {
	const freeze = `CREATE FUNCTION refuse() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'no DDL today'; END $$;
		CREATE EVENT TRIGGER frozen ON ddl_command_start `
	t.Run("of schemas", func(t *testing.T) {
		s := once(t)
		pooled := narrowAna(s)
		s.Admin().Exec(freeze + "WHEN TAG IN ('CREATE SCHEMA') EXECUTE FUNCTION refuse()")
		s.HasProblems(s.Pass().Problems)
		pooled.Sees("EXECUTE q", "1")
	})
	t.Run("of everything", func(t *testing.T) {
		s := once(t)
		pooled := narrowAna(s)
		s.Admin().Exec(freeze + "EXECUTE FUNCTION refuse()")
		for range 2 {
			s.HasProblems(s.Pass().Problems, "prepared statements, which may keep the rows of former profiles")
			s.Login("ana").Sees(sales, "1")
		}
		s.Admin().Exec("ALTER EVENT TRIGGER frozen DISABLE")
		s.Reconcile()
		pooled.Sees("EXECUTE q", "1")
	})
}

func TestFullACLHoldsUpNoRevocation(t *testing.T) {
	s := once(t, pgtest.Setting("max_locks_per_transaction", "512"))
	s.Allow("V", "SELECT", "user_store")
	s.User("ana", "V")
	s.Allow("V", "SELECT", "other")
	s.App("CREATE TABLE other ()")
	s.Reconcile()
	s.Edit(`DELETE FROM usuarioperfil_objetos WHERE fobjeto = 'user_store';
		INSERT INTO usuarioperfil (fcodigo, fdescripcion) SELECT 'p' || i, '' FROM generate_series(1, 3000) i;
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion) SELECT 'p' || i, 'user_store', 'SELECT' FROM generate_series(1, 3000) i`)
	s.HasProblems(s.Pass().Problems, "row is too big")
	s.Login("ana").Refused("TABLE user_store")
	s.Login("ana").Sees("TABLE other")
}

func TestApplicationsOpenGrantDelaysOnlyItsTable(t *testing.T) {
	s := once(t)
	s.Admin().Exec("CREATE ROLE etl")
	s.Allow("V", "SELECT", "ventas.*")
	s.User("ana", "V")
	release := holdLock(s, "GRANT SELECT ON ventas.sale TO etl")
	s.HasProblems(s.Pass().Problems, "ventas.sale: the change is delayed")
	s.Login("ana").Sees(products, "tea")
	release()
	s.Reconcile()
	s.Login("ana").Sees(sales, "1", "2", "3", "4")
	s.Editor().Sees("SELECT has_table_privilege('etl', 'ventas.sale', 'SELECT')", "t")
}
