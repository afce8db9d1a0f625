package modelstore

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// Editor is a transaction on some rows of the permission tables. Unlike an import, it locks no table
// and works under the login's own filters and guards: it sees and changes only what they allow.
type Editor struct {
	pgx.Tx
	held rights
}

// Edit begins an Editor's transaction, in which every query sees the same moment.
func Edit(ctx context.Context, conn *pgx.Conn, access pgx.TxAccessMode) (*Editor, error) {
	held, err := readRights(ctx, conn)
	if err != nil {
		return nil, err
	}
	tx, err := conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: access})
	if err == nil {
		_, err = tx.Exec(ctx, `SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL DateStyle = ISO; SET LOCAL row_security = on;
			SET LOCAL lock_timeout = '30s'`)
	}
	if err != nil {
		return nil, fmt.Errorf("starting a transaction: %w", err)
	}
	return &Editor{tx, held}, nil
}

// SeesAll reports whether no row or column of a table is hidden from the login.
func (e *Editor) SeesAll(t modelrow.Table) bool { return e.held[t].whole }

// Reads reports whether the login may read some columns of a table, or if none is named, those of its key.
func (e *Editor) Reads(t modelrow.Table, fields ...modelrow.Field) bool {
	if fields == nil {
		for _, column := range t.Columns()[:max(t.KeyLength(), 1)] {
			fields = append(fields, column.Field)
		}
	}
	return !slices.ContainsFunc(fields, func(f modelrow.Field) bool { return !e.held[t].selects.has(f) })
}

// Select returns the rows that some SQL after the table's name chooses. A cell that the login may not
// read is not Given.
func (e *Editor) Select(ctx context.Context, t modelrow.Table, rest string, args ...any) ([]modelrow.Row, error) {
	if !e.Reads(t) {
		return nil, fmt.Errorf("this login may not read permsync.%s", t.Name())
	}
	return selectRows(ctx, e, t, e.held[t].selects, "permsync."+t.Name()+" "+rest, args...)
}

// Find returns the rows that have one of some values in a column. A code matches in any case. There
// are none if the login may not read the column.
func (e *Editor) Find(ctx context.Context, t modelrow.Table, f modelrow.Field, values ...string) ([]modelrow.Row, error) {
	if !e.Reads(t) || !e.Reads(t, f) {
		return nil, nil
	}
	where := string(f) + " = ANY ($1::text[])"
	switch f {
	case modelrow.Code:
		where = "lower(fcodigo) = ANY (ARRAY(SELECT lower(c) FROM unnest($1::text[]) c))"
	case modelrow.ID:
		where = "fid = ANY ($1::text[]::bigint[])"
	}
	return e.Select(ctx, t, "WHERE "+where+" ORDER BY 1, 2", values)
}

// FromJSON reads rows of a table as the history has them. A column that is newer than a row gets its default.
func (e *Editor) FromJSON(ctx context.Context, t modelrow.Table, objects []string) ([]modelrow.Row, error) {
	source := fmt.Sprintf("unnest($1::text[]) WITH ORDINALITY j(object, n), jsonb_populate_record(NULL::permsync.%s, object::jsonb) ORDER BY n", t.Name())
	rows, err := selectRows(ctx, e, t, allColumns(t), source, objects)
	for _, r := range rows {
		for i, column := range t.Columns() {
			if column.NotNull && !r.Cells[i].Valid {
				r.Cells[i] = column.DefaultCell()
			}
		}
	}
	return rows, err
}

// Cascades lists what PostgreSQL will do to the visible rows that name some users or profiles, when
// those are deleted. All the given rows must be of one table.
func (e *Editor) Cascades(ctx context.Context, deleted ...modelrow.Row) (changes []Change, err error) {
	if len(deleted) == 0 || !isCascading(deleted[0].Table) {
		return nil, nil
	}
	var codes []string
	for _, r := range deleted {
		codes = append(codes, r.Text(modelrow.Code))
	}
	for _, t := range modelrow.Tables() {
		for _, column := range t.Columns() {
			if column.Refers != deleted[0].Table {
				continue
			}
			rows, err := e.Find(ctx, t, column.Field, codes...)
			if err != nil {
				return nil, err
			}
			for _, r := range rows {
				changes = append(changes, cascade(r))
			}
		}
	}
	return changes, nil
}

func isCascading(t modelrow.Table) bool { return t == modelrow.Users || t == modelrow.Profiles }

// cascade is what becomes of a row whose user or profile is deleted. A guard stays, with no profile.
func cascade(r modelrow.Row) Change {
	if r.Table != modelrow.Guards {
		return Change{Operation: Delete, Row: r, Cascaded: true}
	}
	orphan := r.Clone()
	orphan.Set(modelrow.Profile, modelrow.Null())
	return Change{Operation: Update, Row: orphan, Old: r, Cascaded: true}
}

// Write makes changes that were drawn up earlier. It fails with Conflicts if their rows have changed
// since; an update minds only the columns that it sets. The caller commits.
func (e *Editor) Write(ctx context.Context, changes []Change) error {
	if err := e.Verify(ctx, changes); err != nil {
		return err
	}
	own := slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return c.Cascaded })
	err := write(ctx, e, e.held, InWritingOrder(own))
	if refused, ok := errors.AsType[*refusal](err); ok {
		return e.explain(refused)
	}
	return err
}

// explain tells a login that has filters nothing but that it was refused: the server's reason could
// show that a hidden row exists, or name one.
func (e *Editor) explain(r *refusal) error {
	c := r.change
	seesAll := !slices.ContainsFunc(modelrow.Tables(), func(t modelrow.Table) bool { return !e.SeesAll(t) })
	aboutOwnRow := r.code == checkViolation && c.Row.Table != modelrow.Inclusions && c.Row.Table != modelrow.Profiles
	switch {
	case r.code == serializationFailure:
		return Conflicts{{Change: c, Why: "someone else was changing it at the same moment"}}
	case r.code == insufficientPrivilege, r.code == "" && e.held[c.Row.Table].filtered,
		!seesAll && strings.HasPrefix(r.code, "23") && !aboutOwnRow:
		return notAllowed(c)
	}
	return r
}

func notAllowed(c Change) error {
	return fmt.Errorf("this login's permissions do not allow it to %s %s", c.Operation, c.Row)
}

// Identity tells the stored rows of a table apart: by their key, or by fid for rules.
func Identity(r modelrow.Row) string {
	if r.Table.KeyLength() == 0 {
		return r.Table.Name() + strconv.FormatInt(r.ID, 10)
	}
	return r.Table.Name() + r.Key()
}

// After returns the rows that a set would hold after some changes.
func After(before modelrow.Set, changes []Change) modelrow.Set {
	edits := map[string]Change{}
	for _, c := range changes {
		if c.Operation != Insert {
			edits[Identity(c.Row)] = c
		}
	}
	after := modelrow.Set{}
	for t, rows := range before {
		after.Cover(t)
		for _, r := range rows {
			if c, edited := edits[Identity(r)]; !edited {
				after.Add(r)
			} else if c.Operation == Update {
				after.Add(c.applyTo(r))
			}
		}
	}
	for _, c := range changes {
		if c.Operation == Insert {
			after.Add(c.Row)
		}
	}
	for _, rows := range after {
		// A new row has no fid yet, and as an unsigned number its 0 - 1 sorts last.
		slices.SortStableFunc(rows, func(a, b modelrow.Row) int { return cmp.Compare(uint64(a.ID-1), uint64(b.ID-1)) })
	}
	return after
}
