package stories

import (
	"slices"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

const functions = `CREATE FUNCTION ventas.close_day() RETURNS int RETURN 1; CREATE FUNCTION unnamed() RETURNS int RETURN 2;
	GRANT USAGE ON SCHEMA ventas TO PUBLIC`

func TestPublicLosesWhatARowMatchesAndGetsNothingBack(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		s.App(functions + "; GRANT SELECT (name) ON ventas.product TO PUBLIC")
		s.Allow("V", "EXECUTE", "ventas.close_day")
		s.Allow("V", "SELECT", "ventas.product")
		s.User("ana", "V")
		s.User("bob")
		s.Reconcile()
		s.Login("ana").Sees("SELECT ventas.close_day()", "1")
		bob := s.Login("bob")
		bob.Refused("SELECT ventas.close_day()")
		bob.Refused(products)
		bob.Sees("SELECT unnamed()", "2")
		if open := s.Target().OpenToPublic()["main"]; !slices.Equal(open, []string{"public.unnamed()"}) {
			t.Errorf("open to PUBLIC: %q", open)
		}

		s.Edit("DELETE FROM usuarioperfil")
		s.Reconcile()
		bob.Refused("SELECT ventas.close_day()")
	})
}

func TestRevokeFromPublicWaitsForOutsideLogins(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(functions)
		s.Admin().Exec("CREATE ROLE etl LOGIN")
		s.Allow("V", "EXECUTE", "ventas.close_day")
		s.User("bob")
		s.Reconcile("Fix: GRANT EXECUTE ON ROUTINE ventas.close_day() TO etl")
		s.Login("etl").Sees("SELECT ventas.close_day()", "1")

		s.App("GRANT EXECUTE ON ROUTINE ventas.close_day() TO etl")
		s.Reconcile()
		s.Login("etl").Sees("SELECT ventas.close_day()", "1")
		s.Login("bob").Refused("SELECT ventas.close_day()")
	})
}

func TestPublicKeepAndAll(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(functions + "; GRANT CREATE ON SCHEMA public TO PUBLIC")
		s.Admin().Exec("CREATE ROLE etl LOGIN")
		s.Allow("V", "EXECUTE", "ventas.close_day")
		s.User("bob")
		s.Edit("UPDATE setting SET value = 'keep' WHERE name = 'public'")
		s.Reconcile()
		s.Login("bob").Sees("SELECT ventas.close_day()", "1")

		s.Edit("UPDATE setting SET value = 'all' WHERE name = 'public'")
		s.Reconcile()
		bob := s.Login("bob")
		bob.Refused("SELECT unnamed()")
		bob.Refused("CREATE TABLE public.mine ()")
		s.CannotLogin("etl", "app")
	})
}
