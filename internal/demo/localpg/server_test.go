package localpg

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// start runs the version that the rest of the suite does.
func start(t *testing.T, options Options) *Server {
	t.Helper()
	options.Major, _ = strconv.Atoi(os.Getenv("PERMSYNC_TEST_POSTGRES"))
	options.InMemory = true
	s, err := Start(t.Context(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { must(t, s.Stop()) })
	return s
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantValue(t *testing.T, s *Server, sql, want string) {
	t.Helper()
	if got, err := s.queryOnce(t.Context(), "postgres", sql); got != want || err != nil {
		t.Errorf("%s: got %q, %v; want %q", sql, got, err, want)
	}
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	if err == nil || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got %v, want an error of one line", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
}

func TestStartAndStop(t *testing.T) {
	const prefix = `it's \ here `
	s := start(t, Options{Settings: map[string]string{"log_line_prefix": prefix, "listen_addresses": "127.0.0.2"}})
	wantValue(t, s, "SHOW log_line_prefix", prefix)
	wantValue(t, s, "SHOW listen_addresses", Host)
	wantValue(t, s, "SHOW server_encoding", "UTF8")
	wantValue(t, s, "SHOW fsync", "on")
	wantValue(t, s, "SELECT current_setting('server_version_num')::int / 10000", strconv.Itoa(s.Major))

	exited := s.process.exited
	must(t, s.Stop())
	<-exited
	if exists(s.dir) {
		t.Errorf("%s outlived the server", s.dir)
	}
}

func TestRestartKeepsThePortAndTheData(t *testing.T) {
	s := start(t, Options{Template: &Template{}})
	port := strconv.Itoa(s.Port)
	wantValue(t, s, "CREATE TABLE logged AS SELECT 1; CREATE UNLOGGED TABLE unlogged AS SELECT 1", "")
	const counts = "SELECT (SELECT count(*) FROM logged) || ',' || (SELECT count(*) FROM unlogged)"

	must(t, s.Restart(t.Context()))
	wantValue(t, s, counts, "1,1")

	// Crash recovery empties unlogged tables, which tells it from a clean shutdown.
	s.Crash()
	must(t, s.Restart(t.Context()))
	wantValue(t, s, counts, "1,0")
	wantValue(t, s, "SHOW port", port)
}

func TestATakenPortIsLeftAlone(t *testing.T) {
	s := start(t, Options{Template: &Template{}})
	s.Shutdown()
	taken := s.Port
	squatter, err := net.Listen("tcp", s.Addr())
	must(t, err)
	defer squatter.Close()

	if err := s.Restart(t.Context()); !errors.Is(err, errPortTaken) {
		t.Fatalf("got %v, want %v", err, errPortTaken)
	}
	must(t, s.launchOnFreePort(t.Context()))
	wantValue(t, s, "SELECT inet_server_port() <> "+strconv.Itoa(taken), "t")
}

func TestCopiesOfATemplateAreIndependent(t *testing.T) {
	options := Options{Template: &Template{Setup: []Step{{"postgres", "CREATE TABLE t AS SELECT 1"}}}}
	wantValue(t, start(t, options), "DELETE FROM t RETURNING 'deleted'", "deleted")
	wantValue(t, start(t, options), "SELECT count(*) FROM t", "1")
}

func TestFailedStartsSayWhyAndLeaveNothing(t *testing.T) {
	tmp := openFolder(t)
	t.Setenv("TMPDIR", tmp)
	_, err := Start(t.Context(), Options{Major: 9})
	wantError(t, err, "14 to 19")

	_, err = Start(t.Context(), Options{Template: &Template{}, Settings: map[string]string{"no_such_setting": "1"}})
	wantError(t, err, "no_such_setting")

	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err = Start(cancelled, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want %v", err, context.Canceled)
	}
	if left, _ := filepath.Glob(filepath.Join(tmp, "permsync-pg-*")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

// openFolder is a temporary folder that the server's account can enter.
func openFolder(t *testing.T) string {
	t.Helper()
	account, err := serverAccount()
	must(t, err)
	dir, err := makeScratch(account, false)
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(dir)) })
	return dir
}
