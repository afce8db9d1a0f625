package modelstore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// rights is what the connection's role may do to each table.
type rights map[modelrow.Table]tableRights

type tableRights struct {
	read, lock, insert, delete bool
	updates                    []string // columns
}

const rightsSQL = `
SELECT pg_catalog.row_security_active(c.oid),
       pg_catalog.has_table_privilege(c.oid, 'SELECT'), pg_catalog.has_table_privilege(c.oid, 'UPDATE, DELETE, TRUNCATE'),
       pg_catalog.has_table_privilege(c.oid, 'INSERT'), pg_catalog.has_table_privilege(c.oid, 'DELETE'),
       ARRAY(SELECT attname::text FROM pg_catalog.pg_attribute
             WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND pg_catalog.has_column_privilege(c.oid, attnum, 'UPDATE'))
FROM pg_catalog.pg_class c WHERE c.oid = $1::text::regclass`

// readRights fails unless the role sees all of the nine tables.
func readRights(ctx context.Context, conn *pgx.Conn) (rights, error) {
	held := rights{}
	for _, t := range modelrow.All() {
		var r tableRights
		var filtered bool
		err := conn.QueryRow(ctx, rightsSQL, "permsync."+t.Name()).Scan(&filtered, &r.read, &r.lock, &r.insert, &r.delete, &r.updates)
		switch {
		case err != nil:
			return nil, fmt.Errorf("checking access to permsync.%s: %w", t.Name(), err)
		case filtered:
			return nil, fmt.Errorf("row security may hide rows of permsync.%s from this role: connect as the worker", t.Name())
		case !r.read && t != modelrow.Settings:
			return nil, fmt.Errorf("this role may not read all of permsync.%s: connect as the worker", t.Name())
		}
		held[t] = r
	}
	return held, nil
}

func (held rights) checkImport(rows modelrow.Set) error {
	for _, t := range modelrow.Tables() {
		if !held[t].lock {
			return fmt.Errorf("an import locks all nine tables, and this role may not write permsync.%s: connect as the worker", t.Name())
		}
	}
	if rows.Covers(modelrow.Settings) && !held[modelrow.Settings].read {
		return errors.New("only the worker may import settings: connect as the worker, or take settings out of the file")
	}
	return nil
}

// checkChanges lets a dry run find what the server would refuse.
func (held rights) checkChanges(changes []Change) error {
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
		return r.insert
	case Delete:
		return r.delete
	}
	for _, column := range c.Columns() {
		if !slices.Contains(r.updates, string(column.Field)) {
			return false
		}
	}
	return !c.Moved || slices.Contains(r.updates, "fid")
}
