package modelstore

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/modelrow"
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

func write(ctx context.Context, tx pgx.Tx, changes []Change) error {
	const batchSize = 1000
	for chunk := range slices.Chunk(statements(changes), batchSize) {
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
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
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

// statements puts the profiles that change type into one statement: one at a time, they could pass
// through a state in which a profile includes a higher type.
func statements(changes []Change) []statement {
	var list, retyped []statement
	at := 0
	for _, c := range changes {
		if c.Operation == Update && c.Row.Table == modelrow.Profiles && c.Row.Get(modelrow.Type) != c.Old.Get(modelrow.Type) {
			retyped, at = append(retyped, statement{change: c}), len(list)
			c.Old = c.Old.Clone()
			if c.Old.Set(modelrow.Type, c.Row.Get(modelrow.Type)); len(c.Columns()) == 0 {
				continue
			}
		}
		list = append(list, newStatement(c))
	}
	if len(retyped) == 0 {
		return list
	}
	var codes, types []string
	for _, s := range retyped {
		codes, types = append(codes, s.change.Row.Text(modelrow.Code)), append(types, s.change.Row.Text(modelrow.Type))
	}
	return slices.Insert(list, at, statement{
		sql:  "UPDATE permsync.usuarioperfil SET ftipo = nullif(n.type, '') FROM unnest($1::text[], $2::text[]) n(code, type) WHERE fcodigo = n.code",
		args: []any{codes, types}, rows: len(codes), change: retyped[0].change,
	})
}

func newStatement(c Change) statement {
	s := statement{change: c, rows: 1}
	table := "permsync." + c.Row.Table.Name()
	switch c.Operation {
	case Insert:
		var names, values []string
		for _, column := range c.Row.Table.Columns() {
			names, values = append(names, string(column.Field)), append(values, s.bind(column))
		}
		s.sql = fmt.Sprintf("INSERT INTO %s (%s) VALUES (%s)", table, strings.Join(names, ", "), strings.Join(values, ", "))
	case Update:
		settings := s.equalities(c.Columns())
		if c.Moved {
			settings = append(settings, "fid = DEFAULT")
		}
		s.sql = fmt.Sprintf("UPDATE %s SET %s WHERE %s", table, strings.Join(settings, ", "), s.where())
	case Delete:
		s.sql = fmt.Sprintf("DELETE FROM %s WHERE %s", table, s.where())
	}
	return s
}

func (s *statement) where() string {
	t := s.change.Row.Table
	if t.KeyLength() == 0 {
		s.args = append(s.args, s.change.Row.ID)
		return "fid = $" + strconv.Itoa(len(s.args)) + "::bigint"
	}
	return strings.Join(s.equalities(t.Columns()[:t.KeyLength()]), " AND ")
}

func (s *statement) equalities(columns []modelrow.Column) (list []string) {
	for _, column := range columns {
		list = append(list, string(column.Field)+" = "+s.bind(column))
	}
	return list
}

// bind passes a cell as a parameter and returns the SQL that reads it.
func (s *statement) bind(column modelrow.Column) string {
	switch c := s.change.Row.Get(column.Field); {
	case !c.Valid:
		s.args = append(s.args, nil)
	case column.Kind == modelrow.List:
		s.args = append(s.args, append([]string{}, c.Items()...))
	default:
		s.args = append(s.args, c.Text)
	}
	casts := [...]string{
		modelrow.Text: "", modelrow.Boolean: "::boolean", modelrow.Integer: "::integer",
		modelrow.Time: "::timestamptz", modelrow.List: "[]", modelrow.JSON: "::jsonb",
	}
	return "$" + strconv.Itoa(len(s.args)) + "::text" + casts[column.Kind]
}
