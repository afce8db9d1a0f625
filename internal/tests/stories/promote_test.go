package stories

import (
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

const counter = `CREATE FUNCTION ventas.count_sales() RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM ventas.sale'`

func TestPromotedFunctionRunsWithItsProfilesInPlaceOfTheCallers(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		const definition = `SELECT proowner::regrole, prosecdef, proconfig FROM pg_proc WHERE proname = 'count_sales'`
		s.App(counter + ` SET search_path = ventas, "$user";
			CREATE FUNCTION ventas.count_products() RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN count(*) FROM product; END'`)
		before := s.Editor().Rows(definition)
		s.Allow("OWN", "SELECT", "ventas.sale", `{"seller": {"$user": "key"}}`)
		s.Allow("OWN", "PROMOTE", "ventas.count_sales()")
		s.Allow("OWN", "PROMOTE", "ventas.count_products")
		s.Allow("V", "EXECUTE", "ventas.count_sales")
		s.Allow("V", "EXECUTE", "ventas.count_products")
		s.Allow("V", "SELECT", "ventas.product")
		s.Allow("WIDE", "EXECUTE", "ventas.*")
		s.User("ana", "V")
		s.User("bob", "V")
		s.User("eva", "WIDE", "OWN")
		s.Reconcile()
		ana := s.Login("ana")
		ana.Sees("SELECT ventas.count_sales()", "2")
		s.Login("bob").Sees("SELECT ventas.count_sales()", "1")
		ana.Refused(sales)
		ana.Refused("CREATE TEMP TABLE product (); GRANT SELECT ON product TO PUBLIC; SELECT ventas.count_products()")
		ana.Refused(`SET ROLE "ps:run:ventas.count_sales()"`)
		s.Login("eva").Refused("SELECT ventas.count_sales()")

		s.Edit("DELETE FROM usuarioperfil_objetos WHERE faccion = 'PROMOTE'")
		s.Reconcile()
		s.Editor().Sees(definition, before...)
		ana.Refused("SELECT ventas.count_sales()")
		hasRole(s, "ps:run:ventas.count_sales()", false)
	})
}

func TestOwnerCanReplaceAndRenameAPromotedFunction(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(counter)
		s.Allow("READ", "SELECT", "ventas.sale")
		s.Allow("READ", "PROMOTE", "ventas.count_sales")
		s.Allow("V", "EXECUTE", "ventas.count_sales")
		s.User("ana", "V")
		s.Reconcile()
		s.App(`CREATE OR REPLACE FUNCTION ventas.count_sales() RETURNS bigint LANGUAGE sql AS 'SELECT 10 * count(*) FROM ventas.sale'`)
		s.Reconcile()
		s.Login("ana").Sees("SELECT ventas.count_sales()", "40")

		s.Admin().Exec("ALTER FUNCTION ventas.count_sales OWNER TO app_owner")
		s.Reconcile()
		s.Editor().Sees("SELECT proowner::regrole FROM pg_proc WHERE proname = 'count_sales'", `"ps:run:ventas.count_sales()"`)

		s.App("ALTER FUNCTION ventas.count_sales RENAME TO old; " + counter)
		s.Reconcile()
		s.Login("ana").Sees("SELECT ventas.count_sales()", "4")
		s.Editor().Sees("SELECT proowner::regrole, prosecdef FROM pg_proc WHERE proname = 'old'", "app_owner|f")
	})
}

func TestWhatCannotBePromoted(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.App(counter + `; CREATE PROCEDURE proc() LANGUAGE sql AS ''; CREATE FUNCTION definer() RETURNS int SECURITY DEFINER RETURN 1;
			CREATE FUNCTION trig() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN END'; GRANT USAGE ON SCHEMA ventas TO PUBLIC`)
		s.Edit("UPDATE setting SET value = 'keep' WHERE name = 'public'")
		s.Allow("READ", "SELECT", "ventas.sale")
		for _, object := range []string{"ventas.count_sales", "ventas.*", "proc", "definer", "trig", "ventas.sale"} {
			s.Allow("READ", "PROMOTE", object)
		}
		s.User("ana")
		s.Reconcile("PUBLIC can execute ventas.count_sales()", "takes one function", "only a plain function", "DEFINER already", "does not apply to table")
		s.Login("ana").Refused("SELECT ventas.count_sales()")
		s.Editor().Sees("SELECT rolname FROM pg_roles WHERE rolname LIKE 'ps:run%'")
	})
}

func TestFunctionOfAUsersGroupIsNotPromoted(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec(counter + `; CREATE ROLE analysts ROLE worker; CREATE ROLE ldap LOGIN IN ROLE analysts; ALTER FUNCTION ventas.count_sales OWNER TO analysts`)
		s.Allow("READ", "SELECT", "ventas.sale")
		s.Allow("READ", "PROMOTE", "ventas.count_sales")
		s.Edit("INSERT INTO usuario (fcodigo, fexterno) VALUES ('ldap', true)")
		s.Reconcile("a user could then act as the profile")
		s.Login("ldap").Refused(sales)
	})
}
