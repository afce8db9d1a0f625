package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/demo/localpg"
)

func build(ctx context.Context, dir string) (string, error) {
	binary := filepath.Join(dir, "permsync")
	cmd := exec.CommandContext(ctx, "go", "build", "-o", binary, "github.com/permsync/permsync/cmd/permsync")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0") // as it is released
	_, _, err := timed(cmd)
	return binary, err
}

// command runs a program against the site, whatever the environment says of other servers.
func (s *site) command(ctx context.Context, role, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	foreign := regexp.MustCompile(`^(PG|LDAP|PERMSYNC_|DATABASE_URL=)`)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), foreign.MatchString),
		"PGHOST="+localpg.Host, "PGPORT="+strconv.Itoa(s.server.Port), "PGUSER="+role, "PGDATABASE="+database, "PGSSLMODE=disable")
	return cmd
}

// timed measures a whole process, from its start to its exit.
func timed(cmd *exec.Cmd) (time.Duration, string, error) {
	began := time.Now()
	out, err := cmd.CombinedOutput()
	took := time.Since(began)
	if err != nil {
		err = fmt.Errorf("%s: %w: %s", strings.Join(cmd.Args, " "), err, ending(out))
	}
	return took, string(out), err
}

func ending(output []byte) []byte { return output[max(0, len(output)-1000):] }

func (s *site) permsync(ctx context.Context, role string, args ...string) (time.Duration, string, error) {
	return timed(s.command(ctx, role, s.binary, args...))
}

// serving runs `permsync serve` as the worker, and calls measure once its first pass is over. Its log
// goes to a file, so that reading it costs this process nothing.
func (s *site) serving(ctx context.Context, args []string, measure func(ctx context.Context, pid int) error) error {
	log, err := os.CreateTemp("", "permsync-bench-log-")
	if err != nil {
		return err
	}
	defer os.Remove(log.Name())
	defer log.Close()
	if err := s.exec(ctx, "UPDATE permsync.usuarioperfil SET forden = coalesce(forden, 0) + 1 WHERE fpublico"); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	cmd := s.command(ctx, worker, s.binary, append([]string{"serve"}, args...)...)
	cmd.Stderr, cmd.WaitDelay = log, 10*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(os.Interrupt) }
	if err := cmd.Start(); err != nil {
		return err
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		stop(errors.Join(errors.New("permsync serve ended"), cmd.Wait()))
	}()
	if err = s.settle(ctx); err == nil {
		err = measure(ctx, cmd.Process.Pid)
	}
	if err != nil {
		text, _ := os.ReadFile(log.Name()) // it only adds to the error
		err = fmt.Errorf("%w; the log of permsync serve ends: %s", errors.Join(err, context.Cause(ctx)), ending(text))
	}
	stop(nil)
	<-exited
	return err
}

// peakMemory is a running process's high-water mark, in MiB. The figure that wait4 gives for a finished
// one will not do: it starts from the parent's.
func peakMemory(pid int) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return 0, fmt.Errorf("the memory figures need Linux's /proc: %w", err)
	}
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kib float64
	if _, err := fmt.Sscan(line, &kib); err != nil {
		return 0, fmt.Errorf("reading VmHWM: %w", err)
	}
	return kib / 1024, nil
}
