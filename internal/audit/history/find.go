package history

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
)

// A transaction's number is the id of its first row in the history. Unlike its xid, that stays unique after a restore.

// source names the history as the connection may read it. A grant comes first, because its filter must hold.
func source(ctx context.Context, conn *pgx.Conn) (string, error) {
	var granted bool
	err := conn.QueryRow(ctx, `SELECT pg_catalog.has_any_column_privilege('permsync.history', 'SELECT')`).Scan(&granted)
	switch {
	case err != nil:
		return "", fmt.Errorf("reading the history: %w", err)
	case granted:
		return "permsync.history", nil
	case observer.Is(conn):
		return "permsync." + observer.ViewPrefix + "history", nil
	}
	return "", errors.New("this login may not read the history: that takes SELECT on permsync.history, or on the nine permission tables whole")
}

// Number returns that of a committed transaction, or 0 if it changed no row.
func Number(ctx context.Context, conn *pgx.Conn, xid int64, began time.Time) (number int64, err error) {
	table, err := source(ctx, conn)
	if err == nil {
		err = conn.QueryRow(ctx, `SELECT coalesce(min(id), 0) FROM `+table+` WHERE changed_at = $1 AND xid = $2`, began, xid).Scan(&number)
	}
	return number, err
}

// Find returns the transaction that wrote a row of the history, with all its changes.
func Find(ctx context.Context, conn *pgx.Conn, number int64) (*Transaction, error) {
	table, err := source(ctx, conn)
	if err != nil {
		return nil, err
	}
	rows, _ := conn.Query(ctx, fmt.Sprintf(`SELECT %s FROM %[2]s
		WHERE changed_at = (SELECT changed_at FROM %[2]s WHERE id = $1) AND xid = (SELECT xid FROM %[2]s WHERE id = $1)
		ORDER BY id`, changeColumns, table), number) // CollectRows has the error
	found, err := pgx.CollectRows(rows, pgx.RowToStructByPos[changeRow])
	if err != nil {
		return nil, fmt.Errorf("reading the history: %w", err)
	} else if len(found) == 0 {
		return nil, fmt.Errorf("there is no transaction %d in the history that this login may read; `permsync log` shows the numbers", number)
	}
	tx := &Transaction{ID: found[0].ID, At: found[0].At}
	if err := conn.QueryRow(ctx, `SELECT NOT permsync.sees_whole($1::text::regclass)`, table).Scan(&tx.MayLackRows); err != nil {
		return nil, fmt.Errorf("reading the history: %w", err)
	}
	for _, row := range found {
		tx.Changes = append(tx.Changes, row.change())
	}
	return tx, nil
}

// LastChange finds the newest transaction after another that changed the row with a key. The number is 0 if there is none.
func LastChange(ctx context.Context, conn *pgx.Conn, after *Transaction, tableName string, key Row) (number int64, author string, err error) {
	table, err := source(ctx, conn)
	if err != nil {
		return 0, "", err
	}
	var c Change
	err = conn.QueryRow(ctx, fmt.Sprintf(`
		SELECT (SELECT min(id) FROM %[1]s WHERE changed_at = h.changed_at AND xid = h.xid), login, coalesce(actor, '')
		FROM %[1]s h
		WHERE id > $1 AND changed_at <> $2 AND table_name = $3 AND operation <> 'PASSWORD'
		  AND (old_row @> $4::text::jsonb OR new_row @> $4::text::jsonb)
		ORDER BY id DESC LIMIT 1`, table), after.ID, after.At, tableName, key.JSON()).Scan(&number, &c.Login, &c.Actor)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return 0, "", fmt.Errorf("reading the history: %w", err)
	}
	return number, c.Author(), nil
}

// JSON returns the row as an object.
func (r Row) JSON() string {
	text, _ := json.Marshal(r) // its values are JSON
	return string(text)
}

// Version is a row before or after a change.
type Version struct {
	Row       Row
	JSONNulls []string
	IsOld     bool
}

// Versions lists the row before the change, then the row after, as far as there are any.
func (c Change) Versions() (versions []Version) {
	if c.Old != nil {
		versions = append(versions, Version{c.Old, c.OldJSONNulls, true})
	}
	if c.New != nil {
		versions = append(versions, Version{c.New, c.NewJSONNulls, false})
	}
	return versions
}
