// Command permsync turns an application's permission tables into PostgreSQL roles, grants and policies.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
)

// exitCode is an outcome that the command has already reported.
type exitCode int

const (
	exitFailed   exitCode = 1
	exitNo       exitCode = 2 // drift, a refusal or findings
	exitProblems exitCode = 3 // applied, but problems remain
)

func (c exitCode) Error() string { return fmt.Sprintf("exit code %d", int(c)) }

func main() { os.Exit(run()) }

func run() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once

	a := &app{in: os.Stdin, out: os.Stdout, log: os.Stderr}
	err := a.rootCommand().ExecuteContext(ctx)
	if err == nil {
		return 0
	}
	if code, reported := errors.AsType[exitCode](err); reported {
		return int(code)
	}
	// An error can list several faults, one to a line.
	for line := range strings.Lines(connect.Explain(err).Error()) {
		if line = strings.TrimSpace(line); line != "" {
			fmt.Fprintln(os.Stderr, "permsync:", sqltext.Line(line))
		}
	}
	return int(exitFailed)
}
