package history

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
)

type changeRow struct {
	ID, XID                        int64
	At                             time.Time
	Login, Actor, Table, Operation string
	Old, New                       Row
	OldJSONNulls, NewJSONNulls     []string
}

const changeColumns = `id, xid, changed_at, login, coalesce(actor, ''), table_name, operation, old_row, new_row, old_json_nulls, new_json_nulls`

func (row *changeRow) change() Change {
	return Change{
		Login: row.Login, Actor: row.Actor, Table: row.Table, Operation: row.Operation,
		Old: row.Old, New: row.New, OldJSONNulls: row.OldJSONNulls, NewJSONNulls: row.NewJSONNulls,
	}
}

type passRow struct {
	ID                int64
	Started, Finished time.Time
	Worker, Cause     string
	XIDs              []int64
	Statements        []byte
}

// joiner walks back in time through changes and passes together. A pass lists its transactions by xid,
// and xids repeat after a restore. So an xid means the last transaction that had it and began before the pass ended.
type joiner struct {
	filter
	conn    *pgx.Conn
	changes cursor[changeRow]
	passes  cursor[passRow]
	pending []int64

	passOf  map[int64]*Pass // by the ids of the transactions not yet read
	entryOf map[*Pass]*Entry
	entries []*Entry // newest first
}

func (j *joiner) run(ctx context.Context) ([]*Entry, error) {
	for !j.isDone() {
		change, err := j.changes.peek(ctx, j.conn)
		if err != nil {
			return nil, err
		}
		pass, err := j.passes.peek(ctx, j.conn)
		switch {
		case err != nil:
		case pass != nil && (change == nil || !pass.Finished.Before(change.At)):
			if pass.Finished.Before(j.Since) {
				return j.finish(ctx)
			}
			err = j.takePass(pass)
			j.passes.advance()
		case change == nil || change.At.Before(j.Since):
			return j.finish(ctx)
		default:
			err = j.takeTransaction(ctx, change.XID, change.At)
		}
		if err != nil {
			return nil, err
		}
	}
	return j.finish(ctx)
}

func (j *joiner) isFull() bool { return j.Limit > 0 && len(j.entries) >= j.Limit }

func (j *joiner) isDone() bool {
	return j.isFull() && !slices.ContainsFunc(j.entries, func(e *Entry) bool { return e.Pass != nil && e.Pass.awaited > 0 })
}

// entry finds or starts the entry of a pass, or starts one without a pass. It is nil beyond the limit.
func (j *joiner) entry(pass *Pass, at time.Time) *Entry {
	if e := j.entryOf[pass]; e != nil || j.isFull() {
		return e
	}
	e := &Entry{At: at, Transactions: []*Transaction{}, Pass: pass}
	if j.entries = append(j.entries, e); pass != nil {
		e.At, j.entryOf[pass] = pass.Finished, e
	}
	return e
}

func (j *joiner) takePass(row *passRow) error {
	pass := &Pass{ID: row.ID, Started: row.Started, Finished: row.Finished, Worker: row.Worker, Cause: row.Cause, awaited: len(row.XIDs)}
	for _, xid := range row.XIDs {
		if later := j.passOf[xid]; later != nil { // this one failed midway, and that one finished the job
			pass.awaited--
		} else {
			j.passOf[xid] = pass
		}
	}
	if j.By != "" || !j.inTime(pass.Finished) {
		return nil
	}
	matches := !j.isAboutSomething()
	if !matches && j.mayBeIn(row.Statements) {
		statements, err := parseStatements(row.ID, row.Statements)
		if err != nil {
			return err
		}
		matches = slices.ContainsFunc(statements, j.matchesStatement)
	}
	if matches {
		j.entry(pass, pass.Finished)
	}
	return nil
}

func (j *joiner) takeTransaction(ctx context.Context, xid int64, at time.Time) error {
	tx, hidden := &Transaction{At: at}, false
	for {
		row, err := j.changes.peek(ctx, j.conn)
		if err != nil {
			return err
		} else if row == nil || row.XID != xid || !row.At.Equal(at) {
			break
		}
		c := row.change()
		tx.ID = cmp.Or(tx.ID, row.ID)
		switch j.changes.advance(); {
		case !j.inTime(at) || !j.matchesChange(c):
			hidden = true
		case j.Detail > 0 && len(tx.Changes) == j.Detail:
			tx.More++
		default:
			c.Summary = summarize(c)
			tx.Changes = append(tx.Changes, c)
		}
	}
	if i := slices.Index(j.pending, xid); i >= 0 {
		tx.Pending, j.pending = true, slices.Delete(j.pending, i, i+1)
	}
	pass := j.passOf[xid]
	if delete(j.passOf, xid); pass != nil {
		pass.awaited, pass.Shared = pass.awaited-1, pass.Shared || hidden
	}
	if len(tx.Changes) > 0 {
		if e := j.entry(pass, at); e != nil {
			e.Transactions = append(e.Transactions, tx)
		}
	}
	return nil
}

func (j *joiner) finish(ctx context.Context) ([]*Entry, error) {
	for _, e := range j.entries {
		slices.Reverse(e.Transactions)
		if e.Pass == nil {
			continue
		}
		all, err := readStatements(ctx, j.conn, e.Pass.ID)
		if err != nil {
			return nil, err
		}
		if j.Detail > 0 { // a digest does without the switches to helper roles
			all = slices.DeleteFunc(all, func(s Statement) bool { return strings.HasPrefix(s.SQL, "SET LOCAL ROLE ") })
		}
		shown := all
		// Where the filter let through every row that the pass applied, all its SQL followed from them.
		if j.isAboutSomething() && (e.Pass.Shared || len(e.Transactions) == 0) {
			shown = slices.DeleteFunc(slices.Clone(all), func(s Statement) bool { return !j.matchesStatement(s) })
		}
		if j.Detail > 0 {
			shown = shown[:min(len(shown), j.Detail)]
		}
		e.Pass.Statements, e.Pass.More = append([]Statement{}, shown...), len(all)-len(shown)
	}
	slices.Reverse(j.entries)
	slices.SortStableFunc(j.entries, func(a, b *Entry) int { return a.At.Compare(b.At) })
	return append([]*Entry{}, j.entries...), nil
}
