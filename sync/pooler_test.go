//go:build unix

package sync_test

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	gosync "sync"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/demo/localpg"
	"github.com/permsync/permsync/internal/ops/doctor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

// With round robin, each transaction gets another session than the last, as on a busy pooler.
const pgbouncerConfig = `[databases]
app = host=%s port=%d user=worker
[pgbouncer]
unix_socket_dir = %s
auth_type = any
pool_mode = transaction
server_round_robin = 1
default_pool_size = %d
`

const pooledSessions = 5

// startPgBouncer returns the worker's connection string.
func startPgBouncer(t *testing.T, c *pgtest.Cluster) string {
	dir, err := os.MkdirTemp("/tmp", "permsync-pooler") // a socket's path must be short
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { os.RemoveAll(dir) })
	config, args := filepath.Join(dir, "pgbouncer.ini"), []string{"-q"}
	err = os.WriteFile(config, fmt.Appendf(nil, pgbouncerConfig, localpg.Host, c.Server.Port, dir, pooledSessions), 0o644)
	if os.Geteuid() == 0 { // it does not run as root
		args, err = append(args, "-u", "nobody"), cmp.Or(err, exec.Command("chown", "nobody", dir).Run())
	}
	program, _ := exec.LookPath("pgbouncer") // Debian's is not on an ordinary user's PATH
	program, missing := exec.LookPath(cmp.Or(program, "/usr/sbin/pgbouncer"))
	// The shell ends it when its input closes, so it does not outlive a test that panics.
	cmd := exec.Command("sh", slices.Concat([]string{"-c", `"$@" & read -r _; kill -KILL $!; wait`, "sh", program}, args, []string{config})...)
	leash, noPipe := cmd.StdinPipe()
	if err := cmp.Or(err, missing, noPipe); err != nil {
		t.Fatalf("preparing pgbouncer, which `make tools` installs: %v", err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = leash.Close(), cmd.Wait() })

	url := fmt.Sprintf("host=%s port=6432 user=worker dbname=app", dir)
	pgtest.Eventually(t, "pgbouncer answers", func() bool {
		conn, err := pgx.Connect(t.Context(), url)
		return err == nil && conn.Close(t.Context()) == nil
	})
	inEachPooledSession(t, url, "SELECT ''")
	return url
}

// inEachPooledSession holds all the pooler's sessions at once, and joins their answers.
func inEachPooledSession(t *testing.T, url, query string) (answers string) {
	for range pooledSessions {
		conn, err := pgx.Connect(t.Context(), url+" default_query_exec_mode=exec")
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close(t.Context())
		tx, err := conn.Begin(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		defer tx.Rollback(t.Context())
		var answer string
		if err := tx.QueryRow(t.Context(), query).Scan(&answer); err != nil {
			t.Fatal(err)
		}
		answers += answer
	}
	return answers
}

func TestCommandsBehindAPooler(t *testing.T) {
	t.Parallel()
	direct := scenario.On(t, pgtest.New(t))
	url := startPgBouncer(t, direct.Cluster)
	s := connectedBy(t, direct, url)
	var runs gosync.WaitGroup
	for range 2 {
		runs.Go(func() {
			if _, err := migrations.Run(t.Context(), s.Pool, migrations.Options{}); err != nil {
				t.Errorf("migrate: %v", err)
			}
		})
	}
	runs.Wait()
	s.ShopTables()
	s.ShopModel()
	s.Reconcile()
	s.CheckShop()
	s.Wait()
	if status, err := sync.ReadStatus(t.Context(), s.Pool, s.Options); err != nil || status.Pending != 0 {
		t.Errorf("status: %+v, %v", status, err)
	}
	const leftBehind = `SELECT concat((SELECT string_agg(name, ' ') FROM pg_settings WHERE source = 'session' AND name <> 'application_name'),
		nullif(current_setting('role'), 'none'), (SELECT min(locktype) FROM pg_locks WHERE locktype = 'advisory'))`
	if left := inEachPooledSession(t, url, leftBehind); left != "" {
		t.Errorf("left on the pooler's sessions: %s", left)
	}
}

func TestWorkerBehindAPoolerSaysItIsDeafAndPolls(t *testing.T) {
	direct := withItem(t)
	log := capturedLog(t, direct)
	s := connectedBy(t, direct, startPgBouncer(t, direct.Cluster))
	w := sync.NewWorker(s.Pool, s.Options)
	runUntilCleanup(t, w)
	awaitPhase(t, w, sync.Deaf)
	s.User("ana", "P")
	s.Wait()
	s.Login("ana").Sees("TABLE item", "1")
	if w.Health().Ready() || !strings.Contains(log(), "cannot hear notifications") {
		t.Errorf("the worker is %+v and logs:\n%s", w.Health(), log())
	}

	report, err := doctor.Examine(t.Context(), s.Pool, s.Options)
	if err != nil || report.Healthy || !strings.Contains(report.String(), "behind a pooler") {
		t.Fatalf("doctor: %v\n%s", err, report)
	}
	if _, err := s.Psql(pgtest.Superuser, pgtest.Database, report.String()); err != nil {
		t.Fatal(err)
	}
	awaitPhase(t, w, sync.Polling)
	if report, err = doctor.Examine(t.Context(), s.Pool, s.Options); err != nil || !report.Healthy || !w.Health().Ready() {
		t.Errorf("after the repair: %v, %+v\n%s", err, w.Health(), report)
	}
}

func TestPreparedTransactionsNeedNotifyOff(t *testing.T) {
	s := withItem(t, pgtest.Setting("max_prepared_transactions", "2"))
	w, _ := s.Serve()
	const prepare = `BEGIN; INSERT INTO usuario_perfiles VALUES ('ana', 'P'); PREPARE TRANSACTION 'x'`
	s.Editor().Fails(prepare, "cannot PREPARE")
	s.Edit(`UPDATE setting SET value = 'off' WHERE name = 'notify'`)
	awaitPhase(t, w, sync.Polling)
	s.Edit(prepare)
	s.User("bob", "P") // a later transaction that commits first
	s.Wait()
	s.Login("ana").Refused("TABLE item")
	s.Edit(`COMMIT PREPARED 'x'`)
	s.Wait()
	s.Login("ana").Sees("TABLE item", "1")
	s.Edit(`UPDATE setting SET value = 'on' WHERE name = 'notify'`)
	awaitPhase(t, w, sync.Leading)
}
