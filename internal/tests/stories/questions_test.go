package stories

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/sqlgen"
)

func TestCanGivesTheChainOfReasonsOrWhatIsMissing(t *testing.T) {
	s := once(t)
	s.App("CREATE VIEW ventas.everything AS TABLE ventas.sale")
	s.Allow("BASE", "SELECT", "ventas.*", `{"id.$gt": 1}`)
	s.Allow("WIDE", "SELECT", "ventas.*")
	s.Allow("HR", "SELECT", "rrhh.payroll")
	s.User("ana", "SENIOR", "COSTS", "HR")
	s.User("bob", "BASE", "WIDE")
	s.User("off", "BASE")
	s.Edit(`INSERT INTO usuarioperfil_incluye VALUES ('SENIOR', 'BASE'); INSERT INTO objeto_columnas VALUES ('ventas.sale', 'cost', 'SELECT', 'COSTS');
		INSERT INTO objeto_restricciones VALUES ('ventas.sale', 'ALL', $1);
		UPDATE usuario_perfiles SET fhasta = now() WHERE fperfil = 'HR'; UPDATE usuario SET fhabilitado = fcodigo <> 'off'`, south)
	target := s.Target()
	cost := sqlgen.Question{User: "ANA", Action: "select", Object: "ventas.sale", Column: "cost"}
	answer, err := target.Can(cost)
	want := [][]string{{
		"user ana", "profile SENIOR", "included profile BASE", "permission usuarioperfil_objetos (BASE, ventas.*, SELECT)",
		"guard on column cost, passed with profile COSTS", `filter {"id.$gt":1}`, `fixed filter {"zone":"south"}`,
	}}
	if diff := cmp.Diff(want, answer.Chains); err != nil || !answer.Allowed || diff != "" || answer.Filter != "(id > 1 AND zone = 'south')" {
		t.Errorf("got %+v, %v\n%s", answer, err, diff)
	}
	if who, err := target.Who(cost); err != nil || len(who) != 1 || who[0].User != "ana" {
		t.Errorf("who: %+v, %v", who, err)
	}

	for missing, q := range map[string]sqlgen.Question{
		"needs one of the profiles COSTS": {User: "bob", Action: "SELECT", Object: "ventas.sale", Column: "cost"},
		"would expose ventas.sale":        {User: "bob", Action: "SELECT", Object: "ventas.everything"},
		"profiles that have it: HR":       {User: "bob", Action: "SELECT", Object: "rrhh.payroll"},
		"has ended or not yet begun":      {User: "ana", Action: "SELECT", Object: "rrhh.payroll"},
		"user off is disabled":            {User: "off", Action: "SELECT", Object: "ventas.sale"},
		"(SENIOR) has DELETE":             {Profile: "senior", Action: "DELETE", Object: "ventas.sale"},
		"no profile is held":              {User: "ps:anon", Action: "MENU", Object: "Reports"},
		"public.nothing does not exist":   {User: "ana", Action: "SELECT", Object: "nothing"},
	} {
		if answer, err := target.Can(q); err != nil || answer.Allowed || !strings.Contains(strings.Join(answer.Missing, "\n"), missing) {
			t.Errorf("%+v: got %q, %v; want %q", q, answer.Missing, err, missing)
		}
	}
	for _, q := range []sqlgen.Question{{User: "nobody", Action: "SELECT"}, {User: "ana", Action: "FLY"}, {User: "ana", Action: "ALL"}} {
		if _, err := target.Can(q); err == nil {
			t.Errorf("%+v is no error", q)
		}
	}
}

func TestWaitRefusesWhatCouldNeverEnd(t *testing.T) {
	s := once(t)
	s.Editor().Fails("INSERT INTO usuario VALUES ('ana'); SELECT wait()", "commit before")
	s.Login("worker").Fails("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT permsync.wait()", "READ COMMITTED")
	s.User("ana")
	s.Editor().Sees("SELECT wait('1 ms')", "f")
	s.Reconcile()
	s.Login("ana").Sees("SELECT permsync.wait('1 ms')", "t")
}

func TestDryRunWritesNothing(t *testing.T) {
	s := once(t)
	s.Allow("V", "ALL", "ventas.sale", ownStores)
	s.User("6", "V")
	s.Admin().Exec("ALTER ROLE worker SET default_transaction_read_only = on")
	const next = "SELECT pg_snapshot_xmax(pg_current_snapshot())"
	before := s.Editor().Rows(next)
	if s.Plan().Len() == 0 {
		t.Error("the plan is empty")
	}
	s.Editor().Sees(next, before...)
}

func TestCanExplainsSchemasSuperFiltersAndNewOperators(t *testing.T) {
	s := once(t)
	const prefix, level = `{"zone":{"$startsWith":"no"}}`, `{"$gte":3,"$user":"level"}`
	s.Allow("TOOLS", "USAGE", "rrhh.")
	s.Allow("TOOLS", "SELECT", "ventas.product", level)
	s.User("ana", "TOOLS")
	s.User("root", "ADMIN")
	s.Edit(`UPDATE usuarioperfil SET fsuper = fcodigo = 'ADMIN';
		INSERT INTO objeto_restricciones (fobjeto, faccion, ffiltro, fsuper) VALUES ('ventas.sale', 'SELECT', $1, true)`, prefix)
	s.Reconcile()
	target := s.Target()
	for reason, q := range map[string]sqlgen.Question{
		"(TOOLS, rrhh., USAGE)":  {User: "ana", Action: "USAGE", Object: "rrhh."},
		`"$user":"level"`:        {User: "ana", Action: "SELECT", Object: "ventas.product"},
		"fixed filter " + prefix: {User: "root", Action: "SELECT", Object: "ventas.sale"},
	} {
		if answer, err := target.Can(q); err != nil || !answer.Allowed || !strings.Contains(strings.Join(answer.Chains[0], "\n"), reason) {
			t.Errorf("%+v: got %+v, %v; want the reason %s", q, answer, err, reason)
		}
	}
	answer, _ := target.Can(sqlgen.Question{User: "root", Action: "SELECT", Object: "ventas.sale"})
	s.Login("root").Sees(sales, "1")
	s.Admin().Sees("SELECT id FROM ventas.sale WHERE "+answer.Filter, "1")
}
