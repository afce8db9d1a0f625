package doctor_test

import (
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

// newLogin puts a fresh CREATEROLE login in the worker's place. The old one stays, under another name.
func newLogin(t *testing.T, s *scenario.Scenario) *scenario.Scenario {
	s.Admin().Exec(`ALTER ROLE worker RENAME TO former; CREATE ROLE worker LOGIN CREATEROLE`)
	return scenario.On(t, s.Cluster)
}

func TestReplacedLogin(t *testing.T) {
	t.Parallel()
	s := newLogin(t, scenario.NewShop(t, pgtest.SuperuserWorker(false)))
	failures := []string{"does not own", "inherit from app_owner"}
	if s.Major >= 16 {
		failures = append(failures, "no ADMIN on ps:keeper:groups:1")
	}
	repair(t, s, failures...)
	s.Admin().Exec(`DROP ROLE former`)
	s.CheckShop()
	if plan := s.Plan(); plan.Len() > 0 {
		t.Errorf("the repair left work:\n%s", plan)
	}
	s.CheckShopRevokes()
	if result, err := sync.Uninstall(t.Context(), s.Pool, s.Options); err != nil || len(result.Problems) > 0 {
		t.Errorf("uninstall: %v, %v", err, result.Problems)
	}
}

// A superuser creates users without keepers. There are enough of them here to need two.
func TestSuperuserWorkerReplaced(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t, pgtest.SuperuserWorker(true))
	s.Edit(`INSERT INTO usuario SELECT 'u' || n FROM generate_series(1, 260) n`)
	s.Pass()
	s = newLogin(t, s)
	repair(t, s, "does not own")
	if s.Major >= 16 {
		s.Admin().Sees(`SELECT member::regrole, count(*) FROM pg_auth_members WHERE member::regrole::text LIKE '%:users:%' GROUP BY 1 ORDER BY 2`,
			`"ps:keeper:users:2"|12`, `"ps:keeper:users:1"|250`)
	}
	s.CheckShop()
	s.Options.AllowDrops = true
	s.Edit(`DELETE FROM usuario WHERE fcodigo LIKE 'u%'`)
	s.CheckShopRevokes()
}

// This is what pg_upgrade, or a dump of 15 made by a newer pg_dumpall, leaves: no keepers, and every
// membership granted by the superuser with SET.
const forgetGrantors = `DO $$ DECLARE m record; BEGIN
	FOR m IN SELECT * FROM pg_auth_members WHERE grantor::regrole::text LIKE '%keeper%' LOOP
		EXECUTE format('GRANT %s TO %s WITH INHERIT %s', m.roleid::regrole, m.member::regrole, m.inherit_option::text);
		EXECUTE format('REVOKE %s FROM %s GRANTED BY %s', m.roleid::regrole, m.member::regrole, m.grantor::regrole);
	END LOOP;
	DROP ROLE "ps:keeper:users:1", "ps:keeper:groups:1";
END $$`

func TestRepairOfAdminNeverInterruptsOrWidens(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	admin := s.Admin()
	admin.Exec(forgetGrantors)
	const effective = `SELECT m.rolname, r.rolname FROM pg_roles m, pg_roles r
		WHERE m.rolname !~ 'keeper' AND r.rolname !~ 'keeper' AND m.oid >= 16384 AND pg_has_role(m.oid, r.oid, 'USAGE') ORDER BY 1, 2`
	before := admin.Rows(effective)
	if problems := s.Plan().Problems; !strings.Contains(problems[0].String(), "cannot revoke") && !strings.Contains(problems[0].String(), "ADMIN") {
		t.Errorf("the worker reports %v", problems)
	}

	report := examine(t, s)
	expect(t, report, doctor.Failed, "no ADMIN on ana")
	for _, finding := range report.Datastores[0].Findings {
		for _, sql := range finding.SQL {
			admin.Exec(sql)
			admin.Sees(effective, before...)
			admin.Sees(`SELECT pg_has_role('pool', 'ana', 'SET'), pg_has_role('worker', 'ana', 'USAGE')`, "t|f")
		}
	}
	expectHealthy(t, s)
	s.Login("ana").Refused("SET ROLE ps_clerk")
	if plan := s.Plan(); plan.Len()+len(plan.Problems) > 0 {
		t.Errorf("the repair left work:\n%s", plan)
	}
	s.CheckShop()
	s.CheckShopRevokes()
}

func TestMembershipsGrantedByOthers(t *testing.T) {
	t.Parallel()
	s := scenario.NewShop(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	s.Admin().Exec(`GRANT ps_reader TO ana WITH ADMIN OPTION; GRANT ps_reader TO reports GRANTED BY ana; GRANT ps_clerk TO ana`)
	repair(t, s, "cannot revoke, or lacks, memberships in ps_clerk, ps_reader")
	s.Reconcile()
	s.CheckShop()
	s.Admin().Sees(`SELECT pg_has_role('reports', 'ps_reader', 'MEMBER')`, "f")
}

func TestPromotionNeedsSet(t *testing.T) {
	t.Parallel()
	s := scenario.New(t, pgtest.Major(19), pgtest.SuperuserWorker(false))
	s.ShopTables()
	s.Admin().Exec(`GRANT app_owner TO worker WITH SET FALSE`)
	expectHealthy(t, s)
	s.ShopModel()
	repair(t, s, "cannot SET ROLE to app_owner")
	s.Reconcile()
	s.CheckShop()
}
