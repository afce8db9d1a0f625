// Package modelstore reads the permission tables exactly, and merges rows into them.
package modelstore

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Options say how to import.
type Options struct {
	// Replace makes the tables that the rows cover hold nothing else.
	Replace bool
	// DryRun uses a read-only transaction.
	DryRun bool
	// AsAnyone makes a dry run say what would happen if the role could write every table.
	AsAnyone bool
	// TimeZone is that of times with no offset. Empty means the database's.
	TimeZone string
}

// Outcome is what an import did, or would do.
type Outcome struct {
	Changes []Change // in the order in which they are written
	// Before and After hold the nine tables, and the settings if they were read.
	Before, After modelrow.Set
	Notes         []textfile.Remark
	Commit        Commit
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
	if err := held.checkLocks(rows); err != nil && !opts.AsAnyone {
		return nil, err
	}
	outcome, err := plan(ctx, tx, held, rows, opts)
	if err != nil {
		return nil, err
	}
	if err := held.checkChanges(outcome.Changes); err != nil && !opts.AsAnyone {
		return nil, err
	}
	if opts.DryRun {
		return outcome, nil
	}
	if err := write(ctx, tx, held, outcome.Changes); err != nil {
		return nil, err
	}
	outcome.Commit, err = Finish(ctx, tx)
	return outcome, err
}

// Commit names a transaction as the history does. XID is 0 if it wrote nothing.
type Commit struct {
	XID   int64
	Began time.Time
}

// Finish commits a transaction.
func Finish(ctx context.Context, tx pgx.Tx) (c Commit, err error) {
	err = tx.QueryRow(ctx, `SELECT coalesce(pg_current_xact_id_if_assigned()::text::bigint, 0), now()`).Scan(&c.XID, &c.Began)
	if err == nil {
		err = tx.Commit(ctx)
	}
	if err != nil {
		return c, fmt.Errorf("committing the changes: %w", err)
	}
	return c, nil
}

func plan(ctx context.Context, tx pgx.Tx, held rights, rows modelrow.Set, opts Options) (*Outcome, error) {
	before, err := readTables(ctx, tx, held)
	if err != nil {
		return nil, err
	}
	// Only the worker may change the settings, but anyone may import a file that leaves them as they are.
	if rows.Covers(modelrow.Settings) && !before.Covers(modelrow.Settings) {
		before[modelrow.Settings], err = selectRows(ctx, tx, modelrow.Settings, allColumns(modelrow.Settings), "permsync."+observer.ViewPrefix+"setting")
		if err != nil {
			return nil, err
		}
	}
	m := merger{before: before, given: modelrow.Set{}, replace: opts.Replace}
	var prefix string
	if err := tx.QueryRow(ctx, "SELECT now(), prefix FROM permsync."+observer.ViewPrefix+"installation").Scan(&m.now, &prefix); err != nil {
		return nil, fmt.Errorf("reading the installation: %w", err)
	}
	m.roleNames = rolename.New(prefix)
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
		if !held[t].whole {
			continue
		}
		rows, err := selectRows(ctx, tx, t, allColumns(t), "permsync."+t.Name()+" ORDER BY 1")
		if err != nil {
			return nil, err
		}
		set[t] = rows
	}
	return set, nil
}

// selectRows reads some columns of a table from a source, which is the SQL after FROM. The query's first
// column is fid, or 0.
func selectRows(ctx context.Context, tx pgx.Tx, t modelrow.Table, readable columnList, source string, args ...any) ([]modelrow.Row, error) {
	columns := []string{"0::bigint"}
	if t.HasID() && readable.has(modelrow.ID) {
		columns[0] = "coalesce(fid, 0)"
	}
	var positions []int
	for i, column := range t.Columns() {
		if readable.has(column.Field) {
			columns, positions = append(columns, Spelling(column.Kind, string(column.Field))), append(positions, i)
		}
	}
	rows, _ := tx.Query(ctx, "SELECT "+strings.Join(columns, ", ")+" FROM "+source, args...) // CollectRows reports the error
	list, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (modelrow.Row, error) { return scan(t, positions, row) })
	if err != nil {
		return nil, fmt.Errorf("reading permsync.%s: %w", t.Name(), err)
	}
	return list, nil
}

// Spelling is the SQL for a value in the form of its kind, whatever the session's settings.
func Spelling(kind modelrow.Kind, value string) string {
	switch kind {
	case modelrow.Time:
		return fmt.Sprintf(`regexp_replace(to_json(%s AT TIME ZONE 'UTC') #>> '{}', '([0-9])( BC)?$', E'\\1Z\\2')`, value)
	case modelrow.List:
		return fmt.Sprintf("to_json(%s)::text", value)
	}
	return value + "::text"
}

func scan(t modelrow.Table, positions []int, row pgx.CollectableRow) (modelrow.Row, error) {
	r := modelrow.NewRow(t, nil)
	texts := make([]*string, len(positions))
	into := []any{&r.ID}
	for i := range texts {
		into = append(into, &texts[i])
	}
	if err := row.Scan(into...); err != nil {
		return r, err
	}
	for n, text := range texts {
		i := positions[n]
		if r.Cells[i] = modelrow.OfNullable(text); text != nil && t.Columns()[i].Kind == modelrow.List {
			r.Cells[i] = modelrow.ListOf(r.Cells[i].Items())
		}
	}
	return r, nil
}
