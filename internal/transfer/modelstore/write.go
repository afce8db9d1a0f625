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
)

// InWritingOrder sorts changes so that each step is valid if the end is, and nothing is left to cascade.
// First go the deletions of rows that nothing refers to, then those of users, whose codes a new row may
// take in another case. Inserts and updates follow, table by table, and last the other deletions.
func InWritingOrder(changes []Change) []Change {
	step := func(c Change) int {
		switch t := c.Row.Table; {
		case c.Operation != Delete:
			return int(t)
		case t.Index(modelrow.Code) < 0:
			return -2
		case t == modelrow.Users:
			return -1
		default:
			return int(2*modelrow.Restrictions - t)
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
func write(ctx context.Context, tx pgx.Tx, held rights, changes []Change) error {
	const together = 500
	err := pgx.BeginFunc(ctx, tx, func(savepoint pgx.Tx) error { return run(ctx, savepoint, statements(held, changes, together)) })
	if _, refused := errors.AsType[*refusal](err); refused {
		return run(ctx, tx, statements(held, changes, 1))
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
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && !strings.HasPrefix(pgErr.Code, "57") { // a cancel or a shutdown is no row's fault
		return &refusal{c.Row.Place.Errorf("PostgreSQL refused to %s %s: %s", c.Operation, c.Row, describe(pgErr)), c, pgErr.Code}
	}
	if err != nil {
		return fmt.Errorf("writing the rows: %w", err)
	}
	if tag.RowsAffected() != int64(s.rows) {
		return &refusal{c.Row.Place.Errorf("cannot %s %s: a filter, trigger or rule on permsync.%s prevents it", c.Operation, c.Row, c.Row.Table.Name()), c, ""}
	}
	return nil
}

// refusal is a change that the server did not make.
type refusal struct {
	error
	change Change
	code   string // the SQLSTATE; empty if the statement passed the row over in silence
}

func (r *refusal) Unwrap() error { return r.error }

// The SQLSTATEs that are told apart.
const (
	checkViolation        = "23514"
	serializationFailure  = "40001"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	lockNotAvailable      = "55P03"
)

func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
