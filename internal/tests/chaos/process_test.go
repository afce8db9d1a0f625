//go:build unix

package chaos

import (
	"bytes"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

var binary = flag.String("binary", "", "the permsync program to test; by default it is built")

func TestMain(m *testing.M) {
	flag.Parse()
	if *binary == "" {
		dir, err := os.MkdirTemp("", "permsync-chaos")
		if err != nil {
			panic(err)
		}
		defer os.RemoveAll(dir)
		*binary = filepath.Join(dir, "permsync")
		if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", *binary, "../../../cmd/permsync").CombinedOutput(); err != nil {
			panic(fmt.Sprintf("building permsync: %v\n%s", err, out))
		}
	}
	m.Run()
}

// process is a run of the binary that does not outlive its test.
type process struct {
	t       *testing.T
	cmd     *exec.Cmd
	out     bytes.Buffer // to be read after the exit
	logFile string
	exited  chan struct{}
}

// start gives the binary no environment, so that it knows of no server but the test's.
func start(t *testing.T, url string, args ...string) *process {
	t.Helper()
	p := &process{t: t, logFile: filepath.Join(t.TempDir(), "log"), exited: make(chan struct{})}
	log, err := os.Create(p.logFile)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	p.cmd = exec.Command(*binary, append(args, "--database-url", url)...)
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = []string{}, &p.out, log
	if err := p.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() { defer close(p.exited); _ = p.cmd.Wait() }() // wait has the exit code
	t.Cleanup(func() {
		if t.Failed() && p.running() {
			log := p.log()
			t.Logf("the log of process %d ends:\n%s", p.cmd.Process.Pid, log[max(0, len(log)-2000):])
		}
		p.kill()
	})
	return p
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) signal(s syscall.Signal) { _ = p.cmd.Process.Signal(s) } // it may have exited

func (p *process) kill() { p.signal(syscall.SIGKILL); <-p.exited }

// wait returns the exit code.
func (p *process) wait() int {
	p.t.Helper()
	pgtest.Eventually(p.t, "the process exits", func() bool { return !p.running() })
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.logFile) // start has created it
	return string(text)
}

func (p *process) awaitLog(part string) {
	p.t.Helper()
	pgtest.Eventually(p.t, "the log says "+part, func() bool { return strings.Contains(p.log(), part) })
}

// holds reports whether the process has the lease.
func (p *process) holds(admin *pgtest.Session) bool {
	rows, _ := admin.TryRows("SELECT holder FROM permsync.lease") // an error is a no
	return len(rows) == 1 && strings.HasSuffix(rows[0], fmt.Sprintf(":%d", p.cmd.Process.Pid))
}
