package modelstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// inWritingOrder first deletes the rows that nothing refers to, and last those that others did refer
// to. So each step is valid when the end is, and nothing is left to cascade.
func inWritingOrder(changes []Change) []Change {
	step := func(c Change) int {
		switch t := c.Row.Table; {
		case c.Operation != Delete:
			return 0
		case t.Index(modelrow.Code) < 0:
			return -1
		default:
			return int(modelrow.Restrictions - t)
		}
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return step(a) - step(b) })
	return changes
}

// statement changes exactly the given number of rows.
type statement struct {
	sql    string
	args   []any
	rows   int
	change Change
}

// write inserts many rows at a time. If the server refuses one, it starts again row by row to find which.
func write(ctx context.Context, tx pgx.Tx, changes []Change) error {
	const together = 500
	err := pgx.BeginFunc(ctx, tx, func(savepoint pgx.Tx) error { return run(ctx, savepoint, statements(changes, together)) })
	if _, refused := errors.AsType[textfile.Faults](err); refused {
		return run(ctx, tx, statements(changes, 1))
	}
	return err
}

func run(ctx context.Context, tx pgx.Tx, statements []statement) error {
	const batchSize = 100
	for chunk := range slices.Chunk(statements, batchSize) {
		var batch pgx.Batch
		for _, s := range chunk {
			batch.Queue(s.sql, s.args...)
		}
		results := tx.SendBatch(ctx, &batch)
		for _, s := range chunk {
			if err := s.check(results.Exec()); err != nil {
				_ = results.Close() // it would repeat the error
				return err
			}
		}
		if err := results.Close(); err != nil {
			return fmt.Errorf("writing the rows: %w", err)
		}
	}
	return nil
}

func (s statement) check(tag pgconn.CommandTag, err error) error {
	c := s.change
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && !strings.HasPrefix(refusal.Code, "57") { // a cancel or a shutdown is no row's fault
		return c.Row.Place.Errorf("PostgreSQL refused to %s %s: %s", c.Operation, c.Row, describe(refusal))
	}
	if err != nil {
		return fmt.Errorf("writing the rows: %w", err)
	}
	if tag.RowsAffected() != int64(s.rows) {
		return c.Row.Place.Errorf("cannot %s %s: a trigger or rule on permsync.%s prevents it", c.Operation, c.Row, c.Row.Table.Name())
	}
	return nil
}
