package schema

import (
	"cmp"
	"context"
	"embed"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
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

// batch is queries that go in one round trip, so the server answers one while the one before is decoded.
type batch struct {
	pgx.Batch
	fault error
	cache *CatalogCache // if set, it answers for the relations that have not changed
}

// queue adds a query. Each row is scanned into the same variables, then row is called.
func (b *batch) queue(what, sql string, args, into []any, row func()) {
	if b.cache != nil && len(args) == 0 && relationMark.MatchString(sql) {
		b.cache.queue(b, what, sql, into, row)
		return
	}
	b.Queue(sql, args...).Query(func(rows pgx.Rows) error {
		_, err := pgx.ForEachRow(rows, into, func() error { row(); return nil })
		return reading(what, err)
	})
}

// then runs a step once the last query that is queued so far has been read.
func (b *batch) then(step func()) {
	last := b.QueuedQueries[b.Len()-1]
	read := last.Fn
	last.Fn = func(results pgx.BatchResults) error {
		err := read(results)
		if err == nil {
			step()
		}
		return err
	}
}

// fail notes what is wrong with a row, if anything is. Send returns the first such fault.
func (b *batch) fail(err error) { b.fault = cmp.Or(b.fault, err) }

func (b *batch) send(ctx context.Context, db Querier) error {
	if conn, ok := db.(*pgx.Conn); ok {
		observer.Redirect(conn, &b.Batch)
	}
	err := db.SendBatch(ctx, &b.Batch).Close()
	return cmp.Or(err, b.fault)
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
