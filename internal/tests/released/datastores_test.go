package released

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

const (
	versionSQL   = "SELECT version FROM permsync.installation"
	renamedTable = "objeto_restricciones (salary, ALL)"
)

// loadBranch restores a cluster with the datastore branch, and returns the superuser's session there.
func loadBranch(t *testing.T, folder string) (*scenario.Scenario, *pgtest.Session) {
	s := loadInForce(t, filepath.Join(folder, "datastores.sql"))
	branch := s.LoginTo(pgtest.Superuser, "branch")
	branch.Exec(asLeftRunning)
	return s, branch
}

func branchWitness(s *scenario.Scenario, branch *pgtest.Session) *witness {
	w := &witness{sessions: map[string]*pgtest.Session{}}
	for _, user := range []string{"ana", "bob"} {
		session, err := s.TryLogin(user, "x", "branch")
		if err != nil {
			s.T.Fatalf("%s cannot log in: %v", user, err)
		}
		w.sessions[user] = session
	}
	w.probes = append(columnProbes(branch), "SELECT count_sales()", "SELECT permsync.can('MENU', 'Reports')")
	return w
}

func TestPassUpgradesADatastoreInPlace(t *testing.T) {
	t.Parallel()
	for _, folder := range releases(t) {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			s, branch := loadBranch(t, folder)
			ana := branchWitness(s, branch).sessions["ana"]
			checkUpgrade(t, s, func() *witness { return branchWitness(s, branch) }, func() {
				s.HasProblems(s.Pass().Problems, renamedTable)
				s.Reconcile(renamedTable)
			})
			branch.Sees(versionSQL, s.Admin().Rows(versionSQL)...)
			// Only what the release stored says that the fixed filter still binds this table.
			ana.Sees("TABLE payroll", "ana|1")

			s.Edit(`DELETE FROM usuarioperfil_objetos WHERE faccion = 'PROMOTE'`)
			s.Reconcile(renamedTable)
			branch.Sees("SELECT proowner::regrole, prosecdef FROM pg_proc WHERE proname = 'count_sales'", "app_owner|f")
		})
	}
}

func TestFailedUpgradeOfADatastoreHoldsUpNoRevocation(t *testing.T) {
	t.Parallel()
	s, branch := loadBranch(t, releases(t)[0])
	w := branchWitness(s, branch)
	upgrade(t, s)
	s.HasProblems(s.Plan().Problems, "its permsync schema is older")

	branch.Exec("BEGIN; SELECT FROM permsync.installation FOR UPDATE")
	s.Edit(`UPDATE usuario SET fhabilitado = false WHERE fcodigo = 'bob'`)
	s.HasProblems(s.Pass().Problems, "its permsync schema could not be upgraded")
	if _, err := s.TryLogin("bob", "x", "branch"); err == nil {
		t.Error("bob can still log in")
	}
	w.sessions["ana"].Sees("TABLE payroll", "ana|1")
	branch.Exec("ROLLBACK")

	// The dry-run has the upgrade, and the next one has what could not be known before it.
	if _, err := s.Psql(pgtest.Worker, pgtest.Database, s.Plan().String()); err != nil {
		t.Fatal(err)
	}
	branch.Sees(versionSQL, s.Admin().Rows(versionSQL)...)
	if script := s.Plan().String(); strings.Contains(script, "is older") {
		t.Errorf("the upgrade is planned again:\n%s", script)
	}
	w.sessions["ana"].Sees("TABLE payroll", "ana|1")
}
