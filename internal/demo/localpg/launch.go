package localpg

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

var errPortTaken = errors.New("the port is taken")

// launchOnFreePort lets the server itself find out whether a port is free, which leaves no race. The
// ports lie below the ephemeral range, so no outgoing connection takes one during a restart.
func (s *Server) launchOnFreePort(ctx context.Context) (err error) {
	for range 20 {
		s.Port = 12000 + rand.IntN(20000)
		if err = s.launch(ctx); !errors.Is(err, errPortTaken) {
			break
		}
	}
	return err
}

func (s *Server) launch(ctx context.Context) error {
	log, err := os.OpenFile(s.LogFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	before, err := log.Stat()
	if err != nil {
		return err
	}

	cmd := s.program(context.WithoutCancel(ctx), "postgres", "-D", s.DataDir(), "-p", strconv.Itoa(s.Port))
	cmd.Stdout, cmd.Stderr = log, log
	if s.process, err = startProcess(cmd, s.dir); err != nil {
		return err
	}
	if err = s.awaitReady(ctx, before.Size()); err != nil {
		s.halt(immediate)
	}
	return err
}

// program prepares one of the build's programs to run as the server's account.
func (s *Server) program(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := s.build.command(ctx, name, args...)
	cmd.Dir = s.dir
	s.account.runs(cmd)
	return cmd
}

func (s *Server) awaitReady(ctx context.Context, logOffset int64) error {
	for !s.ready() {
		select {
		case <-s.process.exited:
			return s.exitReason(logOffset)
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(3 * time.Millisecond):
		}
	}
	return nil
}

// ready reads postmaster.pid, as pg_ctl does. Probing the port could reach someone else's server.
func (s *Server) ready() bool {
	const pidLine, statusLine = 0, 7
	text, err := os.ReadFile(filepath.Join(s.DataDir(), "postmaster.pid"))
	lines := strings.Split(string(text), "\n")
	return err == nil && len(lines) > statusLine &&
		strings.TrimSpace(lines[pidLine]) == strconv.Itoa(s.process.cmd.Process.Pid) &&
		strings.TrimSpace(lines[statusLine]) == "ready"
}

func (s *Server) exitReason(logOffset int64) error {
	log, err := os.ReadFile(s.LogFile)
	if err != nil {
		return fmt.Errorf("the server exited; reading its log: %w", err)
	}
	log = log[min(logOffset, int64(len(log))):]
	if strings.Contains(string(log), "could not bind") {
		return fmt.Errorf("listening on %s: %w", s.Addr(), errPortTaken)
	}
	return fmt.Errorf("the server exited: %s", lastLines(log, 4))
}

// poll calls check until it reports true or fails.
func poll(ctx context.Context, check func() (bool, error)) error {
	for {
		if done, err := check(); done || err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(10 * time.Millisecond):
		}
	}
}
