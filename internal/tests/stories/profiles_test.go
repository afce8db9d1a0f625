package stories

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/scenario"
)

func TestProfileIsARoleForAsLongAsItsRowExists(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("VENTAS", "SELECT", "ventas.product")
		s.User("ana", "VENTAS")
		s.User("bob")
		s.Reconcile()
		s.Editor().Sees("SELECT rolcanlogin FROM pg_roles WHERE rolname = 'ps_ventas'", "f")
		s.Login("ana").Sees(products, "tea")
		s.Login("ana").Refused("DELETE FROM ventas.product")
		s.Login("bob").Refused(products)

		s.Edit("UPDATE usuarioperfil SET factivo = false")
		s.Reconcile()
		s.Login("ana").Sees(products, "tea")

		s.Edit("DELETE FROM usuarioperfil")
		s.Reconcile()
		hasRole(s, "ps_ventas", false)
		s.Login("ana").Refused(products)
	})
}

func TestPublicProfileReachesEveryUserAndNobodyElse(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Admin().Exec("CREATE ROLE outsider LOGIN")
		s.Allow("TODOS", "SELECT", "ventas.product")
		s.Edit("UPDATE usuarioperfil SET fpublico = true")
		s.User("ana")
		s.Reconcile()
		s.User("later")
		s.Reconcile()
		s.Login("ana").Sees(products, "tea")
		s.Login("later").Sees(products, "tea")
		s.Login("outsider").Refused(products)

		s.Edit("UPDATE usuarioperfil SET fpublico = NULL")
		s.Reconcile()
		s.Login("ana").Refused(products)
	})
}

func TestLongCodesGetRolesOfTheirOwn(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		stem := strings.Repeat("Ñ", 63)
		s.Allow(stem+"A", "SELECT", "ventas.product")
		s.Allow(stem+"B", "SELECT", "rrhh.payroll")
		s.User("ana", stem+"A")
		s.User("bob", stem+"B")
		s.Reconcile()
		s.Login("ana").Sees(products, "tea")
		s.Login("ana").Refused(payroll)
		s.Login("bob").Refused(products)
	})
}

func TestInclusionIsTransitive(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("C", "SELECT", "ventas.sale", north)
		s.Profile("B")
		s.User("ana", "A")
		s.Edit("INSERT INTO usuarioperfil_incluye VALUES ('a', 'b'), ('B', 'C')")
		s.Reconcile()
		s.Login("ana").Sees(sales, "1")

		s.Edit("DELETE FROM usuarioperfil WHERE fcodigo = 'B'")
		s.Reconcile()
		s.Login("ana").Refused(sales)
	})
}

func TestCycleThatGotPastTheTriggersGrantsNothing(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("B", "SELECT", "rrhh.payroll")
		s.Allow("A", "SELECT", "ventas.product")
		s.User("ana", "A")
		s.Admin().Exec(`SET session_replication_role = replica; INSERT INTO permsync.usuarioperfil_incluye VALUES ('A', 'B'), ('B', 'A');
			INSERT INTO permsync.usuario_perfiles VALUES ('ana', 'GONE')`)
		s.Reconcile("form a cycle", `there is no profile "GONE"`)
		s.Login("ana").Sees(products, "tea")
		s.Login("ana").Refused(payroll)
	})
}

func TestSuperProfilePassesEverythingButIsNoSuperuser(t *testing.T) {
	story(t, func(t *testing.T, s *scenario.Scenario) {
		s.User("root", "ROOT")
		s.Edit(`UPDATE usuarioperfil SET fsuper = true;
			INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'ALL');
			INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', '{"zone": "north"}'), ('rrhh.payroll', 'ALL', '{"broken": 1}')`)
		if plan := s.Plan().String(); !strings.Contains(plan, "usuario_perfiles (root, ROOT), a super profile") {
			t.Errorf("the plan does not mark the super profile:\n%s", plan)
		}
		s.Reconcile(`no column "broken"`)
		root := s.Login("root")
		root.Sees("SELECT sum(cost) FROM ventas.sale", "970")
		root.Sees(payroll, "1000")
		root.Exec("INSERT INTO ventas.sale (zone) VALUES ('west'); TRUNCATE ventas.line")
		root.Sees("SELECT rolsuper, permsync.describe() -> 'super', permsync.can('MENU', 'anything') FROM pg_roles WHERE rolname = 'root'", "f|true|t")
		root.Refused("SELECT * FROM permsync.usuario")
		root.Refused("CREATE TABLE ventas.mine ()")
		root.Sees("SELECT has_table_privilege('ventas.sale', 'TRIGGER')", "f")
	})
}

func TestAssignmentHoldsOnlyBetweenItsDates(t *testing.T) {
	story(t, func(_ *testing.T, s *scenario.Scenario) {
		s.Allow("V", "SELECT", "ventas.product")
		s.Edit(`INSERT INTO usuario (fcodigo) VALUES ('past'), ('present'), ('future'), ('always');
			INSERT INTO usuario_perfiles (fusuario, fperfil, fdesde, fhasta) VALUES
				('past', 'V', NULL, now() - interval '1s'), ('present', 'V', now(), now() + interval '1h'),
				('future', 'V', now() + interval '1h', NULL), ('always', 'V', '-infinity', 'infinity')`)
		s.Reconcile()
		s.Login("past").Refused(products)
		s.Login("future").Refused(products)
		s.Login("present").Sees(products, "tea")
		s.Login("always").Sees(products, "tea")
	})
}

func TestConstraintsRefuseAtOnce(t *testing.T) {
	s := once(t)
	s.Edit(`INSERT INTO usuarioperfil (fcodigo, fdescripcion, ftipo) VALUES ('GUEST', '', 'guest'), ('SNIPPET', '', NULL), ('BOSS', '', 'DIRECTOR');
		INSERT INTO usuarioperfil_incluye VALUES ('GUEST', 'SNIPPET');
		INSERT INTO accion (fcodigo) VALUES ('export'); INSERT INTO base VALUES ('other', 'other');
		INSERT INTO usuario (fcodigo) VALUES ('ana');
		INSERT INTO usuarioperfil_objetos (fperfil, fobjeto, faccion, fbase) VALUES ('guest', 'x', 'EXPORT', 'OTHER')`)
	for sql, cause := range map[string]string{
		"INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ('guest', '')":         "unique_ignoring_case",
		"INSERT INTO usuario (fcodigo) VALUES ('ANA')":                                   "unique_ignoring_case",
		"INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES (repeat('x', 65), '')": "too long",
		"UPDATE usuarioperfil SET fcodigo = 'X' WHERE fcodigo = 'BOSS'":                  "fcodigo of profile BOSS cannot be updated",
		"UPDATE usuarioperfil SET fidnum = '1' WHERE fcodigo = 'BOSS'":                   "fidnum of profile BOSS cannot be updated",
		"UPDATE usuarioperfil SET ftipo = 'KING'":                                        "profile_type_is",
		"INSERT INTO usuarioperfil_incluye VALUES ('SNIPPET', 'GUEST')":                  "cycle",
		"INSERT INTO usuarioperfil_incluye VALUES ('BOSS', 'BOSS')":                      "cycle",
		"INSERT INTO usuarioperfil_incluye VALUES ('SNIPPET', 'BOSS')":                   "GUEST cannot include BOSS",
		"UPDATE usuarioperfil SET ftipo = 'OPERATOR' WHERE fcodigo = 'SNIPPET'":          "GUEST cannot include SNIPPET",
		"INSERT INTO usuarioperfil_objetos VALUES ('BOSS', 'x', 'TRIGGER')":              "action 'TRIGGER' is not valid",
		"INSERT INTO usuarioperfil_objetos VALUES ('BOSS', 'x', 'SELECT', '{}')":         "columns_are_a_list",
		"INSERT INTO usuarioperfil_objetos VALUES ('NOBODY', 'x', 'SELECT')":             "permission_names_profile",
		"INSERT INTO objeto_columnas VALUES ('x', 'c', 'DELETE')":                        "action 'DELETE' is not valid",
		"INSERT INTO accion (fcodigo) VALUES ('select')":                                 "not_built_in",
		"INSERT INTO accion (fcodigo, fprivilegios) VALUES ('wipe', '{TRUNCATE}')":       "cannot bring",
		"DELETE FROM accion":                                                               "action export is in use",
		"DELETE FROM base WHERE fcodigo = 'other'":                                         "permission_holds_in_datastore",
		"DELETE FROM base WHERE fcodigo = 'main'":                                          "main is this database",
		"UPDATE usuario SET fatributos = '[]'":                                             "attributes_are_an_object",
		"INSERT INTO usuario_perfiles VALUES ('ana', 'BOSS', 'main', now(), '2000-01-01')": "starts_before_it_ends",
	} {
		s.Editor().Fails(sql, cause)
	}
}
