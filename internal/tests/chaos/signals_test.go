//go:build unix

package chaos

import (
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
)

// probe asks a worker that was started with --listen.
func (p *process) probe(path string) string {
	p.t.Helper()
	p.awaitLog(`"address"`)
	response, err := http.Get("http://" + regexp.MustCompile(`"address":"(127\.0\.0\.1:\d+)"`).FindStringSubmatch(p.log())[1] + path)
	if err != nil {
		p.t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body) // a short answer fails the caller's check
	return string(body)
}

func (p *process) awaitState(state string) {
	p.t.Helper()
	pgtest.Eventually(p.t, "/readyz says "+state, func() bool { return strings.Contains(p.probe("/readyz"), `"state":"`+state+`"`) })
}

func TestSIGSTOPAndSIGTERM(t *testing.T) {
	t.Parallel()
	s := scenario.New(t)
	s.App(`CREATE TABLE item ()`)
	s.Allow("P", "SELECT", "item")
	s.User("ana")
	admin, url := s.Admin(), s.URL(pgtest.Worker, pgtest.Database)
	first := start(t, url, "serve", "--listen", "127.0.0.1:0")
	first.awaitState("leading")
	second := start(t, url, "serve", "--listen", "127.0.0.1:0")
	second.awaitState("standby")
	if first.probe("/healthz") != "ok\n" || !strings.Contains(first.probe("/metrics"), "permsync_leader 1") {
		t.Error("/healthz or /metrics is wrong")
	}

	checkTakenAtExpiry := WatchLease(admin)
	s.User("ana", "P")
	first.signal(syscall.SIGSTOP)
	s.Edit(`DELETE FROM usuario_perfiles`)
	s.User("bob", "P")
	pgtest.Eventually(t, "the standby takes over", func() bool { return second.holds(admin) })
	checkTakenAtExpiry()
	s.Wait()
	first.signal(syscall.SIGCONT)
	first.awaitState("standby")
	s.Login("ana").Refused("TABLE item")
	s.Login("bob").Sees("TABLE item")

	for _, p := range []*process{first, second} {
		p.signal(syscall.SIGTERM)
		if code := p.wait(); code != 0 || !strings.Contains(p.log(), `"stopped"`) {
			t.Errorf("after SIGTERM the exit code is %d:\n%s", code, p.log())
		}
	}
	admin.Sees(`SELECT holder FROM permsync.lease`)
}

func TestDoctorCommand(t *testing.T) {
	t.Parallel()
	c := pgtest.New(t, pgtest.SuperuserWorker(false))
	c.Admin().Exec(`REVOKE pg_signal_backend FROM worker`)
	url := c.URL(pgtest.Worker, pgtest.Database)
	text := start(t, url, "doctor")
	if code := text.wait(); code != 2 {
		t.Fatalf("exit code %d, want 2:\n%s%s", code, &text.out, text.log())
	}
	if _, err := c.Psql(pgtest.Superuser, "postgres", text.out.String()); err != nil {
		t.Fatal(err)
	}
	var report struct{ Healthy bool }
	asJSON := start(t, url, "doctor", "--format", "json")
	if code := asJSON.wait(); code != 0 || json.Unmarshal(asJSON.out.Bytes(), &report) != nil || !report.Healthy {
		t.Errorf("after the repair the exit code is %d:\n%s", code, &asJSON.out)
	}
}
