package main

import (
	"cmp"
	"context"
	"os"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// app is what all commands share. Results go to out and logs to log.
type app struct {
	in, out, log    *os.File
	databaseURL     string
	passwordCommand string
	logLevel        string
	logger          zerolog.Logger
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
		source := connect.Source{String: cmp.Or(a.databaseURL, os.Getenv("DATABASE_URL")), PasswordCommand: a.passwordCommand}
		pool, err := source.Pool(cmd.Context())
		if err != nil {
			return err
		}
		defer pool.Close()
		return body(cmd.Context(), pool, args)
	}
}

func (a *app) options() sync.Options {
	return sync.Options{Logger: a.logger, PasswordCommand: a.passwordCommand}
}

// target reads the model and the databases, and resolves them.
func (a *app) target(ctx context.Context, pool *pgxpool.Pool) (*sqlgen.Target, error) {
	state, err := sync.Read(ctx, pool, a.options())
	if err != nil {
		return nil, err
	}
	return sqlgen.Resolve(state), nil
}
