package modelstore

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// cellAt is one cell of a row.
type cellAt struct {
	row   *modelrow.Row
	index int
}

func (c cellAt) cell() *modelrow.Cell    { return &c.row.Cells[c.index] }
func (c cellAt) column() modelrow.Column { return c.row.Table.Columns()[c.index] }

var noOffset = regexp.MustCompile(`T[\d:.]+$`)

// normalize has the server spell each value as it would store it. That makes equal values compare
// equal, and finds without writing what it would refuse, such as a letter outside its encoding.
func normalize(ctx context.Context, tx pgx.Tx, rows modelrow.Set, zone string) (notes []textfile.Remark, err error) {
	used, err := UseTimeZone(ctx, tx, zone)
	if err != nil {
		return nil, err
	}
	n := normalizer{tx: tx}
	for _, kind := range []modelrow.Kind{modelrow.Text, modelrow.List, modelrow.Time, modelrow.JSON} {
		cells := slices.Collect(cellsIn(rows, func(column modelrow.Column) bool { return column.Kind == kind }))
		lacksOffset := func(c cellAt) bool { return kind == modelrow.Time && noOffset.MatchString(c.cell().Text) }
		if i := slices.IndexFunc(cells, lacksOffset); i >= 0 && zone == "" {
			notes = append(notes, cells[i].row.Place.Remark("times with no offset are read in the database's time zone, %s; --timezone names another", used))
		}
		if err := n.respell(ctx, kind, cells); err != nil {
			return nil, err
		}
	}
	return notes, n.faults.Err()
}

// UseTimeZone sets a transaction's time zone, and returns its name. An empty zone leaves the database's.
func UseTimeZone(ctx context.Context, tx pgx.Tx, zone string) (used string, err error) {
	// The server would also take +02 or UTC+2, the latter as two hours west.
	sql, args := "SELECT set_config('TimeZone', name, true) FROM pg_timezone_names WHERE lower(name) = lower($1) LIMIT 1", []any{zone}
	if zone == "" {
		sql, args = "SELECT current_setting('TimeZone')", nil
	}
	switch err := tx.QueryRow(ctx, sql, args...).Scan(&used); {
	case errors.Is(err, pgx.ErrNoRows):
		return "", fmt.Errorf("unknown time zone %s: use a name such as UTC or Europe/Madrid", textfile.Quote(zone))
	case err != nil:
		return "", fmt.Errorf("choosing the time zone: %w", err)
	}
	return used, nil
}

// cellsIn yields the cells that hold a value, in some columns.
func cellsIn(rows modelrow.Set, wanted func(modelrow.Column) bool) iter.Seq[cellAt] {
	return func(yield func(cellAt) bool) {
		for _, t := range modelrow.All() {
			var positions []int
			for i, column := range t.Columns() {
				if wanted(column) {
					positions = append(positions, i)
				}
			}
			for n := range rows[t] {
				for _, i := range positions {
					if r := &rows[t][n]; r.Cells[i].Valid && !yield(cellAt{r, i}) {
						return
					}
				}
			}
		}
	}
}

type normalizer struct {
	tx     pgx.Tx
	faults textfile.Faults
}

// respell halves a batch that the server refuses, until it has the cells at fault.
func (n *normalizer) respell(ctx context.Context, kind modelrow.Kind, cells []cellAt) error {
	const enough = 20
	if len(cells) == 0 || len(n.faults) > enough {
		return nil
	}
	err := n.try(ctx, kind, cells)
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	switch {
	case err == nil:
		return nil
	case !ok || !strings.HasPrefix(refusal.Code, "22") && refusal.Code != "0A000":
		return fmt.Errorf("checking the values: %w", err)
	case len(cells) == 1:
		c := cells[0]
		n.faults.Add(c.row.Place, "%s: PostgreSQL refuses %s: %s",
			c.row.Heading(c.column().Field), textfile.Quote(c.cell().Text), describe(refusal))
		return nil
	}
	if err := n.respell(ctx, kind, cells[:len(cells)/2]); err != nil {
		return err
	}
	return n.respell(ctx, kind, cells[len(cells)/2:])
}

func (n *normalizer) try(ctx context.Context, kind modelrow.Kind, cells []cellAt) error {
	value := "v"
	switch kind {
	case modelrow.Time:
		value = Spelling(kind, "v::timestamptz")
	case modelrow.JSON:
		value = Spelling(kind, "v::jsonb")
	}
	texts := make([]string, len(cells))
	for i, c := range cells {
		texts[i] = c.cell().Text
	}
	return pgx.BeginFunc(ctx, n.tx, func(savepoint pgx.Tx) error {
		rows, _ := savepoint.Query(ctx, "SELECT "+value+" FROM unnest($1::text[]) WITH ORDINALITY u(v, n) ORDER BY n", texts)
		spelled, err := pgx.CollectRows(rows, pgx.RowTo[string])
		for i, text := range spelled {
			cells[i].cell().Text = text
		}
		return err
	})
}

func describe(refusal *pgconn.PgError) string {
	return strings.TrimSuffix(refusal.Message+"; "+refusal.Detail, "; ")
}
