// Package demo shows permsync at work on a throwaway PostgreSQL: it edits rows, prints the SQL that the
// real worker commits, and logs in as the users. Each login is checked against what the story claims.
package demo

import (
	"context"
	"errors"
	"fmt"
	"io"
)

// Options are the choices of Run.
type Options struct {
	// Out gets the story, and Log a line before any download.
	Out, Log io.Writer
	// Color marks the story up for a terminal.
	Color bool
	// Keep leaves the server and the worker running until the context ends.
	Keep bool
	// Major is the PostgreSQL version. Zero takes whichever is at hand.
	Major int
}

// Run tells the story, and leaves no process or file behind however it ends.
func Run(ctx context.Context, options Options) error { return run(ctx, options, story()) }

func run(ctx context.Context, options Options, scenes []scene) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	out := &screen{out: options.Out, color: options.Color, broken: cancel}
	out.line(plain, "Starting a throwaway PostgreSQL with a small ERP: stores, sales and payroll.")
	s, err := openStage(ctx, options, out)
	if err != nil {
		return firstCause(ctx, err)
	}
	defer func() { err = errors.Join(err, s.close()) }()
	out.line(plain, "PostgreSQL %d is up, and the permsync worker is running as a role that is no superuser.", s.server.Major)
	out.line(plain, "Below, > is what someone types and + is SQL that the worker then commits.")
	for i, scene := range scenes {
		out.line(heading, "\n%d. %s", i+1, scene.title)
		for _, step := range scene.steps {
			if err := step(ctx, s); err != nil {
				return firstCause(ctx, fmt.Errorf("step %d of the demo: %w", i+1, err))
			}
		}
	}
	if options.Keep {
		return s.keep(ctx)
	}
	out.line(plain, "\nEach answer came from a real login. To try your own: permsync demo --keep")
	return out.err
}

// firstCause prefers an interruption to the failure that it brought about.
func firstCause(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// keep says how to connect, and shows each pass until the context ends.
func (s *stage) keep(ctx context.Context) error {
	s.out.line(heading, "\nYour turn")
	s.out.line(plain, "The server and the worker stay up until Ctrl-C. It listens on loopback and asks for no password.")
	s.out.line(plain, "  Edit the rows:  psql '%s'", s.server.URL(workerRole, database))
	s.out.line(plain, "  Be a user:      psql '%s'", s.server.URL("bruno", database))
	s.out.line(plain, "  Ask why:        permsync can bruno SELECT sales.sale --database-url '%s'", s.server.URL(workerRole, database))
	for {
		select {
		case result := <-s.passes:
			if result.Statements() > 0 || len(result.Problems) > 0 {
				s.out.line(faint, "\nA pass (%s):", result.Cause)
				s.out.pass(result)
			}
		case <-s.stopped:
			return errors.Join(s.workerErr, s.out.err)
		case <-ctx.Done():
			return s.out.err
		}
	}
}
