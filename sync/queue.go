package sync

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
)

// mostChanges is the number of changed rows beyond which reading everything is as quick.
const mostChanges = 4000

// queue is the committed changes that no pass has applied, as of one snapshot.
type queue struct {
	now       time.Time
	xids      []int64
	edits     []int64 // those of xids that changed the model, and not only the database
	passwords bool    // some await delivery

	users    []string // those whose rows or assignments changed
	accounts []string // those whose row of usuario changed
	rules    bool     // other tables changed
	all      bool     // only a full pass will do
}

const queueSQL = `
	SELECT now(), ARRAY(SELECT DISTINCT xid FROM permsync.pending), EXISTS (SELECT FROM permsync.pending WHERE recheck),
	       EXISTS (SELECT FROM permsync.password), ARRAY(SELECT DISTINCT xid FROM permsync.pending WHERE NOT recheck)`

// lagSQL is the age in seconds of the oldest change that waits for a pass or for a lock.
const lagSQL = `coalesce(extract(epoch FROM pg_catalog.clock_timestamp() - least(
	(SELECT pg_catalog.min(changed_at) FROM permsync.pending), (SELECT pg_catalog.min(since) FROM permsync.problem WHERE delayed))), 0)::float8`

// OFFSET 0 keeps the index look-up whatever the statistics of a table that is almost always empty.
const changesSQL = `
	SELECT h.table_name, h.operation, coalesce(h.old_row ->> key, ''), coalesce(h.new_row ->> key, '')
	FROM permsync.pending p,
	LATERAL (SELECT *, CASE table_name WHEN 'usuario' THEN 'fcodigo' ELSE 'fusuario' END AS key
	         FROM permsync.history WHERE (changed_at, xid) = (p.changed_at, p.xid) OFFSET 0) h
	LIMIT $1`

// readQueue says what changed only if detailed is set.
func readQueue(ctx context.Context, conn *pgx.Conn, detailed bool) (q queue, err error) {
	var batch pgx.Batch
	batch.Queue(queueSQL).QueryRow(func(row pgx.Row) error { return row.Scan(&q.now, &q.xids, &q.all, &q.passwords, &q.edits) })
	if detailed {
		batch.Queue(changesSQL, mostChanges).Query(q.scanChanges)
	}
	observer.Redirect(conn, &batch)
	if err := conn.SendBatch(ctx, &batch).Close(); err != nil {
		return q, fmt.Errorf("reading the queue of changes: %w", err)
	}
	slices.Sort(q.users)
	q.users = slices.Compact(q.users)
	return q, nil
}

func (q *queue) scanChanges(rows pgx.Rows) error {
	var table, operation, before, after string
	tag, err := pgx.ForEachRow(rows, []any{&table, &operation, &before, &after}, func() error {
		switch {
		case operation == "TRUNCATE" || table == "base" || table == "setting":
			q.all = true
		case table != "usuario" && table != "usuario_perfiles":
			q.rules = true
		default:
			codes := slices.DeleteFunc([]string{before, after}, func(code string) bool { return code == "" })
			q.users = append(q.users, codes...)
			if table == "usuario" {
				q.accounts = append(q.accounts, codes...)
			}
		}
		return nil
	})
	q.all = q.all || tag.RowsAffected() >= mostChanges
	return err
}
