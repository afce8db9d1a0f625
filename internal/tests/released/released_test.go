package released

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/migrations"
)

func TestEveryReleaseStillOpens(t *testing.T) {
	t.Parallel()
	for _, folder := range releases(t) {
		t.Run(filepath.Base(folder), func(t *testing.T) {
			s, model := load(t, readDump(t, filepath.Join(folder, "cluster.sql"))), filepath.Join(folder, "model.yaml")
			upgrade(t, s)
			s.Reconcile()
			checkAccess(s)
			s.Editor().Sees("SELECT count(*) > 30 FROM history", "t")
			if changes := importFile(t, s, model); changes > 0 {
				t.Errorf("the restored model differs from its export in %d rows", changes)
			}

			s.Edit(`DELETE FROM usuario_perfiles; DELETE FROM usuarioperfil; DELETE FROM objeto_columnas; DELETE FROM objeto_restricciones;
				DELETE FROM accion; UPDATE usuario SET fclave = NULL, fatributos = NULL; UPDATE setting SET value = '' WHERE name = 'gateway'`)
			s.Reconcile()
			login(s, "ana", "ana's password").Refused("TABLE ventas.sale")
			importFile(t, s, model)
			s.Reconcile()
			checkAccess(s)
		})
	}
}

func releases(t *testing.T) []string {
	folders, err := filepath.Glob("../../../testdata/released/*")
	if err != nil || len(folders) == 0 {
		t.Fatalf("found no release: %v", err)
	}
	return folders
}

func readDump(t *testing.T, path string) string {
	dump, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(dump)
}

func load(t *testing.T, dump string) *scenario.Scenario {
	c := pgtest.New(t, pgtest.PasswordAuth())
	script := "DROP DATABASE app; DROP ROLE worker, app_owner;\n\\set ON_ERROR_STOP 0\n" + dump + `
		SELECT format('ALTER ROLE %I PASSWORD %L', rolname, 'x') FROM pg_authid
		WHERE rolname IN ('ana', 'bob', 'ldap', 'root', 'pool') AND rolpassword IS NULL \gexec`
	if _, err := c.Psql(pgtest.Superuser, "postgres", script); err != nil {
		t.Fatal(err)
	}
	return scenario.On(t, c)
}

// upgrade follows docs/operations.md, up to the first pass.
func upgrade(t *testing.T, s *scenario.Scenario) {
	if _, err := migrations.Run(t.Context(), s.Cluster.Pool(pgtest.Superuser, pgtest.Database), migrations.Options{}); err != nil {
		t.Fatal(err)
	}
	report, err := doctor.Examine(t.Context(), s.Pool, s.Options)
	if err == nil {
		_, err = s.Psql(pgtest.Superuser, "postgres", report.String())
	}
	if err != nil {
		t.Fatal(err)
	}
}

func importFile(t *testing.T, s *scenario.Scenario, path string) (changes int) {
	files, err := transfer.ReadFiles([]string{path}, nil, transfer.FileOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var options transfer.ImportOptions
	options.Replace = true
	report, err := transfer.Import(t.Context(), s.Pool, files, options)
	if err != nil {
		t.Fatal(err)
	}
	return len(report.Changes)
}

func login(s *scenario.Scenario, user, password string) *pgtest.Session {
	s.T.Helper()
	session, err := s.TryLogin(user, password, pgtest.Database)
	if err != nil {
		s.T.Fatalf("%s cannot log in: %v", user, err)
	}
	return session
}

func checkAccess(s *scenario.Scenario) {
	const sales = "SELECT id FROM ventas.sale ORDER BY id"
	ana, bob, ldap := login(s, "ana", "ana's password"), login(s, "bob", "x"), login(s, "ldap", "x")
	ana.Sees("SELECT id, cost FROM ventas.sale ORDER BY id", "1|60", "2|900")
	ana.Sees("SELECT id FROM ventas.line ORDER BY id", "10", "20")
	ana.Sees("SELECT permsync.can('getSales', 'ventas.sale'), permsync.can('MENU', 'Informes')", "t|t")
	bob.Sees(sales, "2", "3")
	bob.Sees("SELECT ventas.count_sales()", "3")
	bob.Refused("SELECT cost FROM ventas.sale")
	ldap.Sees(sales, "1", "2", "3")
	ldap.Refused("TABLE ventas.secret")
	login(s, "root", "x").Sees(sales, "1", "2", "3", "4")
	pool := login(s, "pool", "x")
	pool.Sees(`SET ROLE "ps:anon"; TABLE notice`, "open")
	pool.Refused(`SET ROLE "off"`)
}
