package history

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

const (
	beginSQL = `
		BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY;
		SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL DateStyle = ISO;
		DECLARE changes NO SCROLL CURSOR FOR
		    SELECT ` + changeColumns + `
		    FROM permsync.history ORDER BY changed_at DESC, xid DESC, id;
		DECLARE passes NO SCROLL CURSOR FOR
		    SELECT id, started_at, finished_at, worker, cause, xids, statements FROM permsync.pass ORDER BY id DESC`
	workerSQL = `SELECT prefix, ARRAY(SELECT xid FROM permsync.pending WHERE NOT recheck) FROM permsync.installation`
)

// Read returns the newest entries that match, oldest first. It needs SELECT on permsync.history and
// permsync.pass, or a login that may read the nine tables whole.
func Read(ctx context.Context, pool *pgxpool.Pool, q Query) ([]*Entry, error) {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	entries, err := read(ctx, conn, q)
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok && (failure.Code == "42P01" || failure.Code == "3F000") {
		return nil, migrations.ErrNotInstalled
	} else if ok && failure.Code == "42501" {
		return nil, fmt.Errorf("%s: connect as the worker, or give a profile SELECT on permsync.history and permsync.pass", failure.Message)
	} else if err != nil {
		return nil, fmt.Errorf("reading the history: %w", err)
	}
	return entries, nil
}

// admit makes the connection an observer's, if it is one and was not granted the history. A grant
// comes first, because its filter or its columns must hold.
func admit(ctx context.Context, conn *pgx.Conn) error {
	var granted bool
	err := conn.QueryRow(ctx, `SELECT pg_catalog.has_any_column_privilege('permsync.history', 'SELECT')`).Scan(&granted)
	if err == nil && !granted {
		err = observer.Admit(ctx, conn)
	}
	if errors.Is(err, observer.ErrRefused) {
		return nil // the first query says what to grant
	}
	return err
}

func read(ctx context.Context, conn *pgx.Conn, q Query) ([]*Entry, error) {
	if err := admit(ctx, conn); err != nil {
		return nil, err
	}
	if err := conn.PgConn().Exec(ctx, observer.SQL(conn, beginSQL)).Close(); err != nil {
		return nil, err
	}
	j := &joiner{
		filter: newFilter(q), conn: conn, passOf: map[int64]*Pass{}, entryOf: map[*Pass]*Entry{},
		changes: cursor[changeRow]{name: "changes", size: 1000}, passes: cursor[passRow]{name: "passes", size: 50},
	}
	// An auditor who may read only the history does without the queue.
	var isWorker bool
	err := conn.QueryRow(ctx, `SELECT has_table_privilege('permsync.pending', 'SELECT')`).Scan(&isWorker)
	if err == nil && (isWorker || observer.Is(conn)) {
		err = conn.QueryRow(ctx, observer.SQL(conn, workerSQL)).Scan(&j.prefix, &j.pending)
	} else if err == nil {
		j.prefix, err = schema.ReadPrefix(ctx, conn)
	}
	if err != nil {
		return nil, err
	}
	return j.run(ctx)
}

// cursor reads a long result in parts, so that reading can stop early.
type cursor[T any] struct {
	name  string
	size  int
	rows  []T
	ended bool
}

// peek returns the next row, or nil at the end.
func (c *cursor[T]) peek(ctx context.Context, conn *pgx.Conn) (row *T, err error) {
	if len(c.rows) == 0 && !c.ended {
		rows, _ := conn.Query(ctx, fmt.Sprintf("FETCH %d FROM %s", c.size, c.name)) // CollectRows has the error
		c.rows, err = pgx.CollectRows(rows, pgx.RowToStructByPos[T])
		c.ended = len(c.rows) < c.size
	}
	if len(c.rows) == 0 {
		return nil, err
	}
	return &c.rows[0], err
}

func (c *cursor[T]) advance() { c.rows = c.rows[1:] }

func readStatements(ctx context.Context, conn *pgx.Conn, pass int64) ([]Statement, error) {
	var text []byte
	if err := conn.QueryRow(ctx, observer.SQL(conn, `SELECT statements FROM permsync.pass WHERE id = $1`), pass).Scan(&text); err != nil {
		return nil, err
	}
	return parseStatements(pass, text)
}

func parseStatements(pass int64, text []byte) (statements []Statement, err error) {
	var transactions []struct {
		Datastore  string
		Statements []Statement
	}
	if err := json.Unmarshal(text, &transactions); err != nil {
		return nil, fmt.Errorf("the statements of pass %d: %w", pass, err)
	}
	for _, tx := range transactions {
		for _, s := range tx.Statements {
			s.Datastore = tx.Datastore
			statements = append(statements, s)
		}
	}
	return statements, nil
}
