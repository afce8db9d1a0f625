// Command embed is an application that runs the permsync worker in its own process. It adds the users
// named in its arguments, and goes on applying changes until it is interrupted.
//
//	PERMSYNC_DATABASE_URL=postgres://permsync@localhost/shop go run ./docs/examples/embed ana
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/rs/zerolog"

	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sync"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Getenv("PERMSYNC_DATABASE_URL"), os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(ctx context.Context, url string, users []string, out io.Writer) error {
	pool, err := pgxpool.New(ctx, url)
	if err != nil {
		return err
	}
	defer pool.Close()
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	if _, err := migrations.Run(ctx, pool, migrations.Options{}); err != nil {
		return err
	}
	worker := sync.NewWorker(pool, sync.Options{Logger: zerolog.New(os.Stderr).Level(zerolog.WarnLevel)})
	stopped := make(chan error, 1)
	go func() { stopped <- worker.Run(ctx) }()

	for _, user := range users {
		if err := addUser(ctx, pool, user, out); err != nil {
			stop()
			return errors.Join(err, <-stopped)
		}
	}
	return <-stopped
}

// addUser is what an administration screen does when someone presses Save.
func addUser(ctx context.Context, pool *pgxpool.Pool, user string, out io.Writer) error {
	if _, err := pool.Exec(ctx, `INSERT INTO permsync.usuario (fcodigo) VALUES ($1) ON CONFLICT DO NOTHING`, user); err != nil {
		return err
	}
	problems, err := sync.Wait(ctx, pool, time.Minute)
	if err != nil {
		return err
	}
	_, err = fmt.Fprintf(out, "saved %q; open problems: %v\n", user, problems)
	return err
}
