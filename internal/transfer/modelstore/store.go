// Package modelstore reads the permission tables exactly, and merges rows into them.
package modelstore

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Options say how to import.
type Options struct {
	// Replace makes the tables that the rows cover hold nothing else.
	Replace bool
	// DryRun uses a read-only transaction.
	DryRun bool
	// TimeZone is that of times with no offset. Empty means the database's.
	TimeZone string
}

// Outcome is what an import did, or would do.
type Outcome struct {
	Changes []Change // in the order in which they are written
	After   modelrow.Set
	Notes   []textfile.Remark
}

// Read returns the nine tables as of one moment, and the settings if the role may read them.
func Read(ctx context.Context, conn *pgx.Conn) (modelrow.Set, error) {
	tx, held, err := begin(ctx, conn, readOnly)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(ctx)
	return readTables(ctx, tx, held)
}

// Import merges rows into the tables in one transaction. What is wrong with the rows comes back as
// textfile.Faults.
func Import(ctx context.Context, conn *pgx.Conn, rows modelrow.Set, opts Options) (*Outcome, error) {
	mode := readWrite
	if opts.DryRun {
		mode = readOnly
	}
	tx, held, err := begin(ctx, conn, mode)
	if err != nil {
		return nil, err
	}
	defer tx.Rollback(ctx)
	if err := held.checkImport(rows); err != nil {
		return nil, err
	}
	outcome, err := plan(ctx, tx, held, rows, opts)
	if err != nil {
		return nil, err
	}
	if err := held.checkChanges(outcome.Changes); err != nil {
		return nil, err
	}
	if opts.DryRun {
		return outcome, nil
	}
	if err := write(ctx, tx, outcome.Changes); err != nil {
		return nil, err
	}
	if err := tx.Commit(ctx); err != nil {
		return nil, fmt.Errorf("committing the import: %w", err)
	}
	return outcome, nil
}

func plan(ctx context.Context, tx pgx.Tx, held rights, rows modelrow.Set, opts Options) (*Outcome, error) {
	before, err := readTables(ctx, tx, held)
	if err != nil {
		return nil, err
	}
	m := merger{before: before, given: modelrow.Set{}, replace: opts.Replace}
	for t, list := range rows {
		m.given.Cover(t)
		for _, r := range list {
			m.given.Add(r.Clone())
		}
	}
	if m.notes, err = normalize(ctx, tx, m.given, opts.TimeZone); err != nil {
		return nil, err
	}
	if m.lower, err = lowerCodes(ctx, tx, before, m.given); err != nil {
		return nil, err
	}
	return m.merge()
}

func readTables(ctx context.Context, tx pgx.Tx, held rights) (modelrow.Set, error) {
	set := modelrow.Set{}
	for _, t := range modelrow.All() {
		if !held[t].read {
			continue
		}
		rows, _ := tx.Query(ctx, selectSQL(t)) // CollectRows reports the error
		list, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (modelrow.Row, error) { return scan(t, row) })
		if err != nil {
			return nil, fmt.Errorf("reading permsync.%s: %w", t.Name(), err)
		}
		set[t] = list
	}
	return set, nil
}

func selectSQL(t modelrow.Table) string {
	columns := []string{"0::bigint"}
	if t.HasID() {
		columns[0] = "fid"
	}
	for _, column := range t.Columns() {
		columns = append(columns, spelling(column.Kind, string(column.Field)))
	}
	return fmt.Sprintf("SELECT %s FROM permsync.%s ORDER BY 1", strings.Join(columns, ", "), t.Name())
}

// spelling is the SQL for a value in the form of its kind, whatever the session's settings.
func spelling(kind modelrow.Kind, value string) string {
	switch kind {
	case modelrow.Time:
		return fmt.Sprintf(`regexp_replace(to_json(%s AT TIME ZONE 'UTC') #>> '{}', '([0-9])( BC)?$', E'\\1Z\\2')`, value)
	case modelrow.List:
		return fmt.Sprintf("to_json(%s)::text", value)
	}
	return value + "::text"
}

func scan(t modelrow.Table, row pgx.CollectableRow) (modelrow.Row, error) {
	r := modelrow.NewRow(t, nil)
	texts := make([]*string, len(r.Cells))
	into := []any{&r.ID}
	for i := range texts {
		into = append(into, &texts[i])
	}
	if err := row.Scan(into...); err != nil {
		return r, err
	}
	for i, text := range texts {
		switch {
		case text == nil:
			r.Cells[i] = modelrow.Null()
		case t.Columns()[i].Kind == modelrow.List:
			r.Cells[i] = modelrow.ListOf(modelrow.Of(*text).Items())
		default:
			r.Cells[i] = modelrow.Of(*text)
		}
	}
	return r, nil
}
