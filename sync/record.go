package sync

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// chore is bookkeeping that nobody's access depends on. If one fails it becomes a problem, which
// stays until that chore next succeeds.
type chore string

const (
	passwordChore chore = "delivering passwords"
	pruningChore  chore = "deleting old rows of permsync.history and permsync.pass"
	loggingChore  chore = "recording the pass in permsync.pass"
	checksumChore chore = "recording the catalogs' checksum in permsync.checked"
	clearingChore chore = "emptying permsync.failure"
)

// noteChore keeps the outcome of a chore. It returns the error only if the session cannot go on.
func (s *session) noteChore(ctx context.Context, c chore, err error) error {
	switch {
	case err == nil:
		delete(s.failedChores, c)
	case s.isFatal(ctx, err):
		return fmt.Errorf("%s: %w", c, err)
	default:
		s.failedChores[c] = sqlgen.Problem{
			Subject: string(c), Message: "it fails, which holds up no change of access: " + serverCause(err).Error(),
			Fix: "remove the cause; `permsync doctor` checks the worker's own rights",
		}
	}
	return nil
}

func (s *session) isFatal(ctx context.Context, err error) bool {
	return errors.Is(err, errLeaseLost) || ctx.Err() != nil || s.main.IsClosed()
}

// record takes the applied changes off the queue, and writes down what followed and what is open.
// It need not wait for the disk: if it is lost, the next pass finds the work done and records it again.
func (p *pass) record(ctx context.Context) error {
	if err := p.deliverPasswords(ctx, p.scope.users); err != nil || p.scope.isWhole() {
		if err := p.noteChore(ctx, passwordChore, err); err != nil {
			return err
		}
	}
	p.problems = p.result.Problems
	if p.result.Full || p.pruning {
		if err := p.noteChore(ctx, pruningChore, p.prune(ctx)); err != nil {
			return err
		}
	}
	p.recordChecksums(ctx)

	// All in one round trip, and one by one only if that fails.
	writes := p.choreWrites(ctx)
	batch := p.fencedBatch()
	for c, write := range writes {
		delete(p.failedChores, c)
		write(batch)
	}
	err := p.settle(ctx, batch)
	if err != nil && !p.isFatal(ctx, err) {
		for c, write := range writes {
			batch := p.fencedBatch()
			write(batch)
			if err := p.noteChore(ctx, c, p.sendFenced(ctx, batch)); err != nil {
				return err
			}
		}
		err = p.settle(ctx, p.fencedBatch())
	}
	if err != nil {
		return fmt.Errorf("recording the pass: %w", err)
	}
	if _, failed := p.failedChores[checksumChore]; !failed {
		state := p.catalogs[p.state.Sites[0].Datastore]
		state.recorded = state.checksum
	}
	return nil
}

func (p *pass) choreWrites(ctx context.Context) map[chore]func(*pgx.Batch) {
	writes := map[chore]func(*pgx.Batch){}
	if p.result.Cause = p.cause(ctx); len(p.result.Transactions) > 0 {
		logPass(p.options.Logger, p.resident, p.result, time.Since(p.started))
		writes[loggingChore] = func(batch *pgx.Batch) { queuePass(batch, p.result, p.queue.now, p.queue.edits) }
	}
	if state := p.catalogs[p.state.Sites[0].Datastore]; state.recorded != state.checksum {
		writes[checksumChore] = func(batch *pgx.Batch) { batch.Queue(recordChecksumSQL("$1"), state.checksum) }
	}
	if _, failed := p.failedChores[clearingChore]; failed || p.recorded == nil {
		writes[clearingChore] = func(batch *pgx.Batch) { batch.Queue(`DELETE FROM permsync.failure`) }
	}
	return writes
}

const keepProblemsSQL = `
	WITH open AS (SELECT * FROM json_populate_recordset(NULL::permsync.problem, $1)),
	     solved AS (DELETE FROM permsync.problem WHERE key NOT IN (SELECT key FROM open))
	INSERT INTO permsync.problem (key, datastore, table_name, subject, message, fix, delayed, login, owners)
	SELECT key, datastore, table_name, subject, message, fix, delayed, login, coalesce(owners, '{}') FROM open
	ON CONFLICT DO NOTHING`

// settle completes a batch with what permsync.wait relies on, the queue and the problems, and sends it.
func (p *pass) settle(ctx context.Context, batch *pgx.Batch) error {
	open := sqlgen.SortProblems(slices.AppendSeq(append([]sqlgen.Problem{}, p.problems...), maps.Values(p.failedChores)))
	if len(p.queue.xids) > 0 {
		batch.Queue(`DELETE FROM permsync.pending WHERE xid = ANY ($1::bigint[])`, p.queue.xids)
	}
	if p.recorded == nil || !slices.Equal(p.recorded, open) {
		batch.Queue(keepProblemsSQL, problemRows(open))
	}
	if err := p.sendFenced(ctx, batch); err != nil {
		return err
	}
	if p.resident { // a one-shot run's caller has the result
		logProblems(p.options.Logger, p.recorded, open)
	}
	p.recorded, p.result.Problems = open, open
	return nil
}

// recordPart writes down the SQL of a pass that failed midway. Its changes stay in the queue.
func (p *pass) recordPart(ctx context.Context) {
	if len(p.result.Transactions) == 0 {
		return
	}
	p.result.Cause = p.cause(ctx)
	logPass(p.options.Logger, p.resident, p.result, time.Since(p.started))
	batch := p.fencedBatch()
	queuePass(batch, p.result, p.queue.now, p.queue.edits)
	_ = p.sendFenced(ctx, batch) // the pass's own error is the one to tell
}

// causeSQL tells drift from the other reasons for which a pass can find work with no changed rows.
const causeSQL = `
	SELECT CASE WHEN EXISTS (SELECT FROM permsync.problem WHERE delayed) THEN 'retry'
	            WHEN EXISTS (SELECT FROM permsync.usuario_perfiles, LATERAL (VALUES (fdesde), (fhasta)) b(bound)
	                         WHERE bound <= $1 AND bound > (SELECT max(started_at) FROM permsync.pass)) THEN 'schedule'
	            ELSE 'drift' END`

func (p *pass) cause(ctx context.Context) Cause {
	if len(p.result.Transactions) == 0 || len(p.queue.edits) > 0 {
		return Change
	}
	cause := Drift
	// If permsync.pass cannot be read, writing it fails next and says why.
	_ = snapshot(ctx, p.main, func() error { return p.main.QueryRow(ctx, causeSQL, p.queue.now).Scan((*string)(&cause)) })
	return cause
}

func queuePass(batch *pgx.Batch, result Result, started time.Time, xids []int64) {
	statements, _ := json.Marshal(result.Transactions) // they hold only strings
	batch.Queue(`INSERT INTO permsync.pass (started_at, worker, cause, xids, statements) VALUES ($1, $2, $3, $4, $5)`,
		started, processName(), string(result.Cause), xids, string(statements))
}

// prune deletes a bounded amount, so that shortening the retention does not hold up a pass.
func (s *session) prune(ctx context.Context) error {
	days := s.state.Model.Settings.Get(schema.SettingRetention)
	if days == "forever" {
		return nil
	}
	batch := s.fencedBatch()
	for _, t := range []struct{ table, column string }{{"history", "changed_at"}, {"pass", "started_at"}} {
		batch.Queue(fmt.Sprintf(`DELETE FROM permsync.%[1]s WHERE id = ANY (ARRAY(
			SELECT id FROM permsync.%[1]s WHERE %s < now() - make_interval(days => $1::int) ORDER BY %[2]s LIMIT 20000))`, t.table, t.column), days)
	}
	return s.sendFenced(ctx, batch)
}

func problemRows(problems []sqlgen.Problem) string {
	type problemRow struct {
		Key       string `json:"key"`
		Datastore string `json:"datastore"`
		Table     string `json:"table_name"`
		Login     string `json:"login"`
		Owners    string `json:"owners,omitempty"`
		sqlgen.Problem
	}
	rows := make([]problemRow, len(problems))
	for i, p := range problems {
		rows[i] = problemRow{fmt.Sprintf("%x", sha256.Sum256([]byte(p.Datastore+p.String()+p.Owners))), p.Datastore, p.Table, p.User, p.Owners, p}
	}
	text, _ := json.Marshal(rows) // strings and booleans always marshal
	return string(text)
}
