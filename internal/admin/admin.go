// Package admin does an administrator's work, as the administrator's own login. The command line and
// any other front end can share it.
//
// A change takes three steps. A task such as Assign or Undo reads the tables and returns a Draft. Review
// says what the draft would do to people. Apply writes it in one transaction, unless someone has changed
// its rows meanwhile, and Await waits for the worker.
//
// PostgreSQL decides what the login may see and change; nothing here checks a permission in its place.
// Tasks and Apply work under filters and guards on the nine tables. Review, Import and Test need a login
// that may read those tables whole, since their answers speak of everyone.
package admin

import (
	"context"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/sync"
)

// Admin is an administrator's login. Each call opens a connection of its own.
type Admin struct {
	Pool    *pgxpool.Pool
	Options sync.Options
}

// Draft is changes that are yet to be written. Each holds the row as it was read, by which Apply
// notices that someone else has changed it.
type Draft struct {
	Changes []modelstore.Change `json:"changes"`
	Notes   []string            `json:"notes"`
}

func (d *Draft) note(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

func (d *Draft) insert(r modelrow.Row) {
	d.Changes = append(d.Changes, modelstore.Change{Operation: modelstore.Insert, Row: r.WithDefaults()})
}

// update adds nothing if the row stays as it is.
func (d *Draft) update(old, r modelrow.Row) {
	if !slices.Equal(old.Cells, r.Cells) {
		d.Changes = append(d.Changes, modelstore.Change{Operation: modelstore.Update, Row: r, Old: old})
	}
}

func (d *Draft) delete(r modelrow.Row) {
	d.Changes = append(d.Changes, modelstore.Change{Operation: modelstore.Delete, Row: r})
}

// tables is the permission tables at one moment, as the login sees them.
type tables struct{ *modelstore.Editor }

// read runs a step in a read-only transaction.
func (a Admin) read(ctx context.Context, step func(tables) error) error {
	conn, err := transfer.Open(ctx, a.Pool)
	if err != nil {
		return err
	}
	defer connect.Close(conn)
	editor, err := modelstore.Edit(ctx, conn, pgx.ReadOnly)
	if err != nil {
		return err
	}
	defer editor.Rollback(ctx)
	return step(tables{editor})
}

// draft runs a task, and checks that the login has the privileges for what it drew up.
func (a Admin) draft(ctx context.Context, task func(tables, *Draft) error) (*Draft, error) {
	d := &Draft{Changes: []modelstore.Change{}, Notes: []string{}}
	err := a.read(ctx, func(t tables) error {
		if err := task(t, d); err != nil {
			return err
		}
		return t.Verify(ctx, d.Changes)
	})
	if err != nil {
		return nil, err
	}
	return d, nil
}

// find returns the row with a code, in any case. A row that a filter hides gets the same error as one
// that does not exist, and only visible codes are suggested.
func (t tables) find(ctx context.Context, table modelrow.Table, code string) (modelrow.Row, error) {
	if !t.Reads(table) {
		return modelrow.Row{}, fmt.Errorf("this login may not read permsync.%s", table.Name())
	}
	rows, err := t.Find(ctx, table, modelrow.Code, code)
	if err != nil {
		return modelrow.Row{}, err
	} else if len(rows) > 0 {
		return rows[0], nil
	}
	const mostCandidates = 100_000
	codes, err := t.codes(ctx, table, "abs(length(fcodigo) - length($1)) <= 3", code, mostCandidates)
	if err != nil {
		return modelrow.Row{}, err
	}
	hint := suggest.Hint(code, slices.Values(codes))
	return modelrow.Row{}, fmt.Errorf("there is no %s %s%s%s", table.Noun(), textfile.Quote(code), t.visibly(table), hint)
}

// visibly ends a sentence that says that a table lacks a row.
func (t tables) visibly(table modelrow.Table) string {
	if t.SeesAll(table) {
		return ""
	}
	return " that this login may see"
}

// spell returns a code as its table has it. If the login may not read that table, the code stays as
// typed, and the server respells or refuses it when it is written.
func (t tables) spell(ctx context.Context, table modelrow.Table, code string) (string, error) {
	if !t.Reads(table) {
		return code, nil
	}
	row, err := t.find(ctx, table, code)
	if err != nil {
		return "", err
	}
	return row.Text(modelrow.Code), nil
}

// codes lists the first codes of a table that pass a condition with one parameter.
func (t tables) codes(ctx context.Context, table modelrow.Table, condition, argument string, limit int) ([]string, error) {
	sql := fmt.Sprintf("SELECT fcodigo::text FROM permsync.%s WHERE %s ORDER BY fcodigo LIMIT %d", table.Name(), condition, limit)
	rows, _ := t.Query(ctx, sql, argument) // CollectRows has the error
	codes, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return nil, fmt.Errorf("reading permsync.%s: %w", table.Name(), err)
	}
	return codes, nil
}
