// Command pooled shows how an application with one pool runs each request as that request's user. It
// lists the sales that each user in its arguments may see; an empty argument is a visitor.
//
//	DATABASE_URL=postgres://app_pool@localhost/shop go run ./docs/examples/pooled ana
package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

func main() {
	if err := run(context.Background(), os.Getenv("DATABASE_URL"), os.Args[1:], os.Stdout); err != nil {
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
	for _, user := range users {
		if items, err := sales(ctx, pool, user); err != nil {
			fmt.Fprintf(out, "%q: %v\n", user, err)
		} else {
			fmt.Fprintf(out, "%q: %q\n", user, items)
		}
	}
	return nil
}

// sales has no WHERE: PostgreSQL applies the user's filter.
func sales(ctx context.Context, pool *pgxpool.Pool, user string) (items []string, err error) {
	err = asUser(ctx, pool, user, func(tx pgx.Tx) error {
		return tx.QueryRow(ctx, `SELECT array_agg(item ORDER BY item) FROM sales.sale`).Scan(&items)
	})
	return items, err
}

// asUser runs work in a transaction as a user whom the application has authenticated, or as a visitor.
// The role ends with the transaction, so the connection goes back to the pool as nobody.
func asUser(ctx context.Context, pool *pgxpool.Pool, user string, work func(pgx.Tx) error) error {
	if user == "" {
		user = "ps:anon"
	}
	return pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT set_config('role', $1, true)`, user); err != nil {
			return err
		}
		return work(tx)
	})
}
