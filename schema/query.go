package schema

import (
	"context"
	"embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Querier is a pgx connection, pool or transaction. The readers of this package expect a
// REPEATABLE READ transaction with search_path set to pg_catalog, so that they see one moment and
// spell every name in full.
type Querier interface {
	SendBatch(ctx context.Context, b *pgx.Batch) pgx.BatchResults
}

//go:embed queries/*.sql
var queries embed.FS

func query(name string) string {
	text, err := queries.ReadFile("queries/" + name + ".sql")
	if err != nil {
		panic(err) // the names are constants
	}
	return string(text)
}

// queue adds a query to a batch. Each row is scanned into the same variables, then row is called.
func queue(batch *pgx.Batch, what, sql string, args, into []any, row func()) {
	batch.Queue(sql, args...).Query(func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, into, func() error { row(); return nil })
		return reading(what, err)
	})
}

func reading(what string, err error) error {
	if err != nil {
		return fmt.Errorf("reading %s: %w", what, err)
	}
	return nil
}

// only narrows a query to some keys, at each place marked in it. Nil keys leave it whole. Two
// statements, each with a plan of its own, are faster than one that tests its parameter.
func only[K any](sql, condition string, keys []K) (string, []any) {
	if keys == nil {
		return sql, nil
	}
	return strings.ReplaceAll(sql, "true /* only */", condition), []any{keys}
}

// interner makes equal strings share their memory.
type interner map[string]string

func (in interner) intern(s string) string {
	if known, ok := in[s]; ok {
		return known
	}
	in[s] = s
	return s
}
