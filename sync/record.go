package sync

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// causeSQL tells drift from the other reasons for which a pass can find work with no changed rows.
const causeSQL = `
	SELECT CASE WHEN EXISTS (SELECT FROM permsync.problem WHERE delayed) THEN 'retry'
	            WHEN EXISTS (SELECT FROM permsync.usuario_perfiles, LATERAL (VALUES (fdesde), (fhasta)) b(bound)
	                         WHERE bound <= $1 AND bound > (SELECT max(started_at) FROM permsync.pass)) THEN 'schedule'
	            ELSE 'drift' END`

const keepProblemsSQL = `
	WITH open AS (SELECT * FROM json_populate_recordset(NULL::permsync.problem, $1)),
	     solved AS (DELETE FROM permsync.problem WHERE key NOT IN (SELECT key FROM open))
	INSERT INTO permsync.problem (key, datastore, table_name, subject, message, fix, delayed, login)
	SELECT key, datastore, table_name, subject, message, fix, delayed, login FROM open
	ON CONFLICT DO NOTHING`

// record takes the applied changes off the queue, and writes down what followed and what is open.
// It need not wait for the disk: if it is lost, the next pass finds the work done and records it again.
func (p *pass) record(ctx context.Context) error {
	batch, err := p.logBatch(ctx)
	if err != nil {
		return err
	}
	if len(p.queue.xids) > 0 {
		batch.Queue(`DELETE FROM permsync.pending WHERE xid = ANY ($1::bigint[])`, p.queue.xids)
	}
	if !p.recorded || !slices.Equal(p.problems, p.result.Problems) {
		batch.Queue(keepProblemsSQL, problemRows(p.result.Problems))
	}
	if p.result.Full {
		queuePruning(batch, p.state.Model.Settings)
	}
	if err := p.sendFenced(ctx, batch); err != nil {
		return fmt.Errorf("recording the pass: %w", err)
	}
	p.logProblems()
	p.problems, p.recorded = p.result.Problems, true
	return nil
}

// recordPart writes down the SQL of a pass that failed midway. Its changes stay in the queue.
func (p *pass) recordPart(ctx context.Context) error {
	batch, err := p.logBatch(ctx)
	if err != nil {
		return err
	}
	return p.sendFenced(ctx, batch)
}

func (s *session) fencedBatch() *pgx.Batch {
	var batch pgx.Batch
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE`)
	batch.Queue(`SELECT pg_catalog.set_config(name, value, true) FROM (VALUES ('search_path', 'pg_catalog, pg_temp'),
		('synchronous_commit', 'off'), ('lock_timeout', '5s'), ('idle_in_transaction_session_timeout', '3s')) s(name, value)`)
	batch.Queue(`CALL permsync.fence($1)`, s.lease.token)
	return &batch
}

func (s *session) sendFenced(ctx context.Context, batch *pgx.Batch) error {
	batch.Queue("COMMIT")
	err := s.main.SendBatch(ctx, batch).Close()
	if err != nil {
		_ = exec(ctx, s.main, "ROLLBACK") // if this fails the connection is closed
	}
	if sqlState(err) == fencedOut {
		return errLeaseLost
	}
	return err
}

func (p *pass) logBatch(ctx context.Context) (*pgx.Batch, error) {
	batch := p.fencedBatch()
	p.result.Cause = Change
	if len(p.result.Transactions) == 0 {
		return batch, nil
	}
	if len(p.queue.edits) == 0 {
		err := snapshot(ctx, p.main, func() error { return p.main.QueryRow(ctx, causeSQL, p.queue.now).Scan((*string)(&p.result.Cause)) })
		if err != nil {
			return nil, fmt.Errorf("finding the cause of the pass: %w", err)
		}
	}
	statements, err := json.Marshal(p.result.Transactions)
	if err != nil {
		return nil, err
	}
	batch.Queue(`INSERT INTO permsync.pass (started_at, worker, cause, xids, statements) VALUES ($1, $2, $3, $4, $5)`,
		p.queue.now, processName(), string(p.result.Cause), p.queue.edits, string(statements))
	p.logStatements()
	return batch, nil
}

// queuePruning deletes a bounded amount, so that shortening the retention does not hold up a pass.
func queuePruning(batch *pgx.Batch, settings schema.Settings) {
	days := settings.Get(schema.SettingRetention)
	if days == "forever" {
		return
	}
	for table, column := range map[string]string{"history": "changed_at", "pass": "started_at"} {
		batch.Queue(fmt.Sprintf(`DELETE FROM permsync.%[1]s WHERE id = ANY (ARRAY(
			SELECT id FROM permsync.%[1]s WHERE %s < now() - make_interval(days => $1::int) ORDER BY %[2]s LIMIT 20000))`, table, column), days)
	}
}

func problemRows(problems []sqlgen.Problem) string {
	type problemRow struct {
		Key       string `json:"key"`
		Datastore string `json:"datastore"`
		Table     string `json:"table_name"`
		Login     string `json:"login"`
		sqlgen.Problem
	}
	rows := make([]problemRow, len(problems))
	for i, p := range problems {
		rows[i] = problemRow{fmt.Sprintf("%x", sha256.Sum256([]byte(p.Datastore+p.String()))), p.Datastore, p.Table, p.User, p}
	}
	text, _ := json.Marshal(rows) // strings and booleans always marshal
	return string(text)
}

func (p *pass) logStatements() {
	const listed = 20
	log, n := p.options.Logger, p.result.Statements()
	for _, tx := range p.result.Transactions {
		for _, statement := range tx.Statements {
			event := log.Debug()
			if n <= listed && p.lease.resident {
				event = log.Info()
			}
			if event.Enabled() {
				event.Str("datastore", tx.Datastore).Str("sql", statement.SQL).Strs("reasons", statement.Reasons).Msg("ran")
			}
		}
	}
	if !p.lease.resident { // a one-shot run's caller has the result
		return
	}
	log.Info().Str("cause", string(p.result.Cause)).Int("statements", n).Dur("took", time.Since(p.started)).Msg("pass applied")
}

func (p *pass) logProblems() {
	known := make(map[sqlgen.Problem]bool, len(p.problems))
	for _, problem := range p.problems {
		known[problem] = true
	}
	for _, problem := range p.result.Problems {
		if !known[problem] && p.lease.resident {
			p.options.Logger.Warn().Str("subject", problem.Subject).Str("datastore", problem.Datastore).
				Str("problem", problem.Message).Str("fix", problem.Fix).Msg("problem")
		}
		delete(known, problem)
	}
	for problem := range known {
		p.options.Logger.Info().Str("subject", problem.Subject).Msg("problem solved")
	}
}
