package sync

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/sqlgen"
)

// apply runs a plan up to its first failure, or past it while the transactions are independent.
func (p *pass) apply(ctx context.Context, plan *sqlgen.Plan) (failures []*statementError, err error) {
	done, total := 0, plan.Len()
	for _, tx := range plan.Transactions {
		failing := len(failures) > 0
		if failing && !tx.Independent {
			break
		}
		// Each locked table costs a lock timeout. If changes are waiting, count the rest as locked too.
		if failing && p.hurry != nil && p.hurry() {
			failures = append(failures, &statementError{site: tx.Site, statement: tx.Statements[len(tx.Statements)-1], cause: &pgconn.PgError{Code: lockNotAvailable}})
			continue
		}
		err := whileBusy(ctx, !failing && p.hurry == nil, func() error {
			return p.lane.admit(p.state.Model, tx, func() error { return p.commit(ctx, tx) })
		})
		p.lease.progress()
		if refused := blame(tx, err); len(refused) > 0 {
			if failures = append(failures, refused...); tx.Independent {
				continue
			}
			break
		} else if errors.Is(err, errPlanOutdated) {
			return failures, err
		} else if err != nil {
			return failures, &siteError{tx.Site, err}
		}
		p.result.Transactions, done = append(p.result.Transactions, tx.Record()), done+len(tx.Statements)
		if p.options.Progress != nil {
			p.options.Progress(done, total)
		}
	}
	return failures, nil
}

// whileBusy tries a transaction a few times if it is patient, so that a table that is merely busy is
// not treated as locked. The pauses let the readers through that queued behind an attempt.
func whileBusy(ctx context.Context, patient bool, commit func() error) error {
	const attempts, pause = 3, 50 * time.Millisecond
	for attempt := 1; ; attempt++ {
		err := commit()
		if !isBusy(err) || !patient || attempt == attempts {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func (s *session) commit(ctx context.Context, tx sqlgen.Transaction) error {
	if s.commitAsKeeper(ctx, tx) {
		return nil
	}
	return s.send(ctx, s.conn(tx.Site), tx)
}

// message spells a transaction, and counts the statements that come before the plan's own.
func (s *session) message(tx sqlgen.Transaction) (sql string, preamble int) {
	// With immediate constraints, a deferred trigger fails the statement that fired it and not the COMMIT.
	statements := []string{"BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE", "SET CONSTRAINTS ALL IMMEDIATE"}
	for _, setting := range tx.Settings() {
		statements = append(statements, "SET LOCAL "+setting)
	}
	if !tx.Unfenced {
		statements = append(statements, s.lease.fence())
	}
	preamble = len(statements)
	for _, statement := range tx.Statements {
		statements = append(statements, statement.SQL)
	}
	return strings.Join(append(statements, "COMMIT"), ";\n"), preamble
}

// send runs a whole transaction as one message.
func (s *session) send(ctx context.Context, conn *pgx.Conn, tx sqlgen.Transaction) error {
	sql, preamble := s.message(tx)
	if conn != s.main { // so that a dead datastore fails before the whole pass counts as stuck
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, stuckAfter/2)
		defer cancel()
	}
	results, completed := conn.PgConn().Exec(ctx, sql), -preamble
	for results.NextResult() {
		if _, err := results.ResultReader().Close(); err == nil {
			completed++
		}
	}
	err := results.Close()
	if err == nil && tx.Unfenced {
		return s.lease.extend(ctx, conn)
	} else if err == nil || conn.IsClosed() {
		return err
	}
	if err := exec(ctx, conn, "ROLLBACK"); err != nil {
		return err
	}
	cause, refused := errors.AsType[*pgconn.PgError](err)
	switch {
	case refused && cause.Code == fencedOut:
		return errLeaseLost
	// A migration is many statements in one, so counting does not find the one that failed.
	case !refused || completed < 0 || tx.Unfenced || completed > len(tx.Statements):
		return err
	case completed == len(tx.Statements):
		return &commitError{cause}
	}
	return &statementError{site: tx.Site, statement: tx.Statements[completed], cause: cause}
}
