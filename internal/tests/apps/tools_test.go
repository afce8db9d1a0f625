//go:build apps

package apps

import (
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// project is a copy of an application in testdata, whose commands reach the test's server and no other.
type project struct {
	t   *testing.T
	dir string
	env []string
}

func newProject(t *testing.T, s *scenario.Scenario, files ...string) project {
	host, port, _ := net.SplitHostPort(s.Server.Addr()) // it is a valid address
	p := project{t: t, dir: t.TempDir()}
	p.env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "npm_config_offline=true", "DJANGO_SETTINGS_MODULE=settings",
		"PGHOST=" + host, "PGPORT=" + port, "PGUSER=" + pgtest.Owner, "DATABASE_URL=" + s.URL(pgtest.Owner, pgtest.Database),
	}
	for _, file := range files {
		text, err := os.ReadFile(filepath.Join("testdata", file))
		if err != nil {
			t.Fatal(err)
		}
		_, name, _ := strings.Cut(file, "/")
		p.write(name, string(text))
	}
	return p
}

func (p project) write(name, text string) {
	p.t.Helper()
	path := filepath.Join(p.dir, name)
	if err := os.MkdirAll(filepath.Dir(path), fs.ModePerm); err != nil {
		p.t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		p.t.Fatal(err)
	}
}

func (p project) run(command string) string {
	p.t.Helper()
	cmd := exec.CommandContext(p.t.Context(), "sh", "-c", command)
	cmd.Dir, cmd.Env = p.dir, p.env
	out, err := cmd.CombinedOutput()
	if err != nil {
		p.t.Fatalf("%s: %v\n%s", command, err, out)
	}
	return string(out)
}

func TestDjango(t *testing.T) {
	t.Parallel()
	const manage = "/usr/bin/python3 -m django " // the system's Python has the system's Django
	s := newApp(t, true)
	p := newProject(t, s, "django/settings.py", "django/shop/__init__.py", "django/shop/models.py", "django/shop/tests.py",
		"django/shop/migrations/__init__.py", "django/shop/migrations/0001_initial.py")
	for _, block := range recipe(t, "Django") {
		heading, _, _ := strings.Cut(block, "\n")
		p.write(strings.TrimPrefix(heading, "# "), block)
	}
	p.run(manage + "migrate shop 0001")
	s.App(`INSERT INTO shop_sale (org, note, cost) VALUES (1, 'mine', 'secret'), (2, 'secret', 'secret')`)
	s.Allow("ANALYST", "SELECT", "shop_*")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('shop_sale', 'ALL', $1);
		INSERT INTO objeto_columnas VALUES ('shop_sale', 'cost', 'SELECT')`, ownOrg)
	s.Reconcile()

	// The tests, in an empty database and then in a copy, which PostgreSQL makes only of a database that nobody uses.
	passes := func(command string) {
		if out := p.run(command); !strings.Contains(out, "Ran 1 test") {
			t.Errorf("%s ran no test:\n%s", command, out)
		}
	}
	passes(manage + "test --noinput")
	s.Editor().Close()
	s.Pool.Reset()
	admin := s.LoginTo(pgtest.Superuser, "postgres")
	admin.Exec(`SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE datname = 'app'`)
	passes("TEST_TEMPLATE=app " + manage + "test --noinput --keepdb")
	s.LoginTo("ana", "test_app").Refused(`SELECT note FROM shop_sale`)
	admin.Sees(`SELECT refobjid::regrole FROM pg_shdepend JOIN pg_database d ON d.oid = dbid
		WHERE datname = 'test_app' AND refobjid::regrole::text LIKE '%ps%'`)

	s.Serve()
	reader := startReader(t, s, `SELECT note FROM shop_sale`, `SELECT cost FROM shop_sale`, `SELECT price FROM shop_sale`)
	p.run(manage + "migrate")
	s.Wait()
	reader.check("migrate")
	s.Editor().Sees(`SELECT fcolumna FROM objeto_columnas`, "price")
}

func TestDrizzleKit(t *testing.T) {
	t.Parallel()
	blocks := recipe(t, "drizzle-kit")
	migrate, push := blocks[0], blocks[1]
	s := newApp(t, true)
	p := newProject(t, s, "drizzle/package.json", "drizzle/drizzle.config.ts", "drizzle/schema.ts")
	modules, err := filepath.Abs("testdata/drizzle/node_modules")
	if err == nil {
		err = os.Symlink(modules, filepath.Join(p.dir, "node_modules"))
	}
	if err != nil {
		t.Fatal(err)
	}
	p.run(migrate)
	s.App(`INSERT INTO sale VALUES (1, 'mine'), (2, 'secret')`)
	s.Allow("ANALYST", "SELECT", "sale", ownOrg)
	s.Reconcile()
	reader := startReader(t, s, `SELECT note FROM sale`)

	p.run(`sed -i.bak 's/note: text(),/& extra: text(),/' schema.ts && ` + migrate)
	s.Login("ana").Sees(`SELECT note, extra FROM sale`, "mine|NULL") // with no worker, so the policies were left alone

	p.run(push)
	s.Owner().Sees(`SELECT relrowsecurity FROM pg_class WHERE relname = 'sale'`, "f")
	s.Login("ana").Refused(`SELECT note FROM sale`)
	s.Serve()
	reader.check("push with no worker")

	p.run(push)
	s.Wait()
	reader.check("push beside the worker")
}
