package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// app is what all commands share. Results go to out and logs to log.
type app struct {
	in, out, log *os.File
	databaseURL  string
	logLevel     string
	logger       zerolog.Logger
}

func isTerminal(f *os.File) bool { return term.IsTerminal(int(f.Fd())) }

func (a *app) start(cmd *cobra.Command) error {
	if err := flagsFromEnvironment(cmd); err != nil {
		return err
	}
	level, err := zerolog.ParseLevel(a.logLevel)
	a.logger = zerolog.New(a.log)
	if isTerminal(a.log) {
		a.logger = zerolog.New(zerolog.ConsoleWriter{Out: a.log, TimeFormat: time.TimeOnly, NoColor: os.Getenv("NO_COLOR") != ""})
	}
	a.logger = a.logger.Level(level).With().Timestamp().Logger()
	return err
}

// withPool makes the body of a command that needs the database. The pool connects only when used.
func (a *app) withPool(body func(ctx context.Context, pool *pgxpool.Pool, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		pool, err := pgxpool.New(cmd.Context(), cmp.Or(a.databaseURL, os.Getenv("DATABASE_URL")))
		if err != nil {
			return invalidConnectionString(err)
		}
		defer pool.Close()
		return body(cmd.Context(), pool, args)
	}
}

// invalidConnectionString does not repeat the string: where it is malformed, nobody can tell which part is the password.
func invalidConnectionString(err error) error {
	const message = "the connection string is not valid: write postgres://user:password@host:port/database, with special characters percent-encoded"
	if _, unparsed := errors.AsType[*pgconn.ParseConfigError](err); unparsed {
		if file, ok := errors.AsType[*os.PathError](err); ok {
			return fmt.Errorf("the connection settings name a file that cannot be read: %w", file)
		}
		return errors.New(message + ", or key=value pairs as for libpq")
	}
	return err
}

func (a *app) options() sync.Options { return sync.Options{Logger: a.logger} }

// target reads the model and the databases, and resolves them.
func (a *app) target(ctx context.Context, pool *pgxpool.Pool) (*sqlgen.Target, error) {
	state, err := sync.Read(ctx, pool, a.options())
	if err != nil {
		return nil, err
	}
	return sqlgen.Resolve(state), nil
}
