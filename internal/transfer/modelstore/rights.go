package modelstore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

// rights is what the connection's role may do to each table.
type rights map[modelrow.Table]tableRights

type tableRights struct {
	whole                     bool // it may read every row and column
	filtered                  bool // row security is active, perhaps with a policy that passes every row
	lock, delete              bool
	selects, inserts, updates columnList
}

type columnList []string

func (list columnList) has(f modelrow.Field) bool { return slices.Contains(list, string(f)) }

func allColumns(t modelrow.Table) columnList {
	list := columnList{string(modelrow.ID)}
	for _, column := range t.Columns() {
		list = append(list, string(column.Field))
	}
	return list
}

const rightsSQL = `
SELECT permsync.reads_whole($1), pg_catalog.row_security_active(attrelid),
       pg_catalog.has_table_privilege(attrelid, 'UPDATE, DELETE, TRUNCATE'), pg_catalog.has_table_privilege(attrelid, 'DELETE'),
       pg_catalog.array_agg(attname::text) FILTER (WHERE pg_catalog.has_column_privilege(attrelid, attnum, 'SELECT')),
       pg_catalog.array_agg(attname::text) FILTER (WHERE pg_catalog.has_column_privilege(attrelid, attnum, 'INSERT')),
       pg_catalog.array_agg(attname::text) FILTER (WHERE pg_catalog.has_column_privilege(attrelid, attnum, 'UPDATE'))
FROM pg_catalog.pg_attribute WHERE attrelid = ('permsync.' || $1::text)::regclass AND attnum > 0 AND NOT attisdropped
GROUP BY attrelid`

func readRights(ctx context.Context, db schema.Querier) (rights, error) {
	held := rights{}
	var batch pgx.Batch
	for _, t := range modelrow.All() {
		batch.Queue(rightsSQL, t.Name()).QueryRow(func(row pgx.Row) error {
			var r tableRights
			err := row.Scan(&r.whole, &r.filtered, &r.lock, &r.delete, (*[]string)(&r.selects), (*[]string)(&r.inserts), (*[]string)(&r.updates))
			held[t] = r
			return err
		})
	}
	if err := db.SendBatch(ctx, &batch).Close(); err != nil {
		return nil, fmt.Errorf("checking access to the permission tables: %w", err)
	}
	return held, nil
}

// ErrPartialView means that the role does not see all of the nine tables.
var ErrPartialView = errors.New("connect as the worker, or as a login that may read the nine permission tables whole")

func (held rights) checkWhole() error {
	for _, t := range modelrow.Tables() {
		switch r := held[t]; {
		case r.whole:
		case r.filtered:
			return fmt.Errorf("row security may hide rows of permsync.%s from this role: %w", t.Name(), ErrPartialView)
		default:
			return fmt.Errorf("this role may not read all of permsync.%s: %w", t.Name(), ErrPartialView)
		}
	}
	return nil
}

// checkLocks fails unless the role may lock the tables that the rows cover.
func (held rights) checkLocks(rows modelrow.Set) error {
	for _, t := range modelrow.Tables() {
		if rows.Covers(t) && !held[t].lock {
			return fmt.Errorf("an import locks the tables that the files cover, and this role may not write permsync.%s: "+
				"connect as the worker, or leave the table out with --only", t.Name())
		}
	}
	return nil
}

// checkChanges lets a dry run find what the server would refuse.
func (held rights) checkChanges(changes []Change) error {
	for _, c := range changes {
		if c.Row.Table == modelrow.Settings && !held[modelrow.Settings].allows(c) {
			return c.Row.Place.Errorf("only the worker may import settings, and %s would change: connect as the worker, or take it out of the file", c.Row)
		}
	}
	for _, c := range changes {
		if !held[c.Row.Table].allows(c) {
			return c.Row.Place.Errorf("this role may not %s %s: connect as the worker", c.Operation, c.Row)
		}
	}
	return nil
}

func (r tableRights) allows(c Change) bool {
	switch c.Operation {
	case Insert:
		return !slices.ContainsFunc(c.Row.Table.Columns(), func(column modelrow.Column) bool {
			return !r.inserts.has(column.Field) && c.Row.Get(column.Field) != column.DefaultCell()
		})
	case Delete:
		return r.delete
	}
	for _, column := range c.Columns() {
		if !r.updates.has(column.Field) {
			return false
		}
	}
	return !c.Moved || r.updates.has(modelrow.ID)
}
