package sync

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/sqlgen"
)

// statementError is the server's refusal of one statement of a plan.
type statementError struct {
	site      *sqlgen.Site
	statement sqlgen.Statement
	cause     *pgconn.PgError
}

// oneLine shortens a statement for a message.
func oneLine(sql string) string {
	const longest = 160
	runes := []rune(strings.Join(strings.Fields(sql), " "))
	if len(runes) > longest {
		return string(runes[:longest]) + "..."
	}
	return string(runes)
}

func (e *statementError) Error() string {
	detail := strings.ReplaceAll(e.cause.Detail, "\n", "; ")
	if detail != "" {
		detail = " (" + detail + ")"
	}
	return fmt.Sprintf("%s failed: %s%s", oneLine(e.statement.SQL), e.cause.Message, detail)
}

func (e *statementError) Unwrap() error { return e.cause }

// isBusy is true of what a lock or someone's concurrent change causes.
func (e *statementError) isBusy() bool {
	const internalError, uniqueViolation = "XX000", "23505"
	code := e.cause.Code
	return code == lockNotAvailable || code == deadlockDetected || code == uniqueViolation ||
		code == internalError && strings.Contains(e.cause.Message, "tuple concurrently")
}

func (e *statementError) failure() sqlgen.Failure {
	if e.isBusy() {
		return sqlgen.Failure{Message: "another transaction holds a lock", Busy: true}
	}
	return sqlgen.Failure{Message: e.Error()}
}

// apply runs a plan up to its first failure, or past it while the transactions are independent.
func (s *session) apply(ctx context.Context, plan *sqlgen.Plan, result *Result) (failures []*statementError, err error) {
	done := 0
	for _, tx := range plan.Transactions {
		if len(failures) > 0 && !tx.Independent {
			break
		}
		if len(failures) > 0 && s.hurry != nil && s.hurry() {
			failures = append(failures, &statementError{tx.Site, tx.Statements[len(tx.Statements)-1], &pgconn.PgError{Code: lockNotAvailable}})
			continue
		}
		err := s.commitPatiently(ctx, tx, len(failures) == 0 && s.hurry == nil)
		s.lease.progress()
		if failure, ok := errors.AsType[*statementError](err); ok {
			if failures = append(failures, failure); tx.Independent {
				continue
			}
			break
		} else if err != nil {
			return nil, &siteError{tx.Site, err}
		}
		result.Transactions, done = append(result.Transactions, tx.Record()), done+len(tx.Statements)
		if s.options.Progress != nil {
			s.options.Progress(done, plan.Len())
		}
	}
	return failures, nil
}

// siteError is a failure of a datastore as a whole.
type siteError struct {
	site *sqlgen.Site
	err  error
}

func (e *siteError) Error() string {
	return "applying the plan in " + e.site.Code + ": " + e.err.Error()
}
func (e *siteError) Unwrap() error { return e.err }

// commitPatiently tries a few times, so that a table that is merely busy is not treated as locked.
// The pauses let the readers through that queued behind the attempt.
func (s *session) commitPatiently(ctx context.Context, tx sqlgen.Transaction, patient bool) error {
	const attempts, pause = 3, 50 * time.Millisecond
	for attempt := 1; ; attempt++ {
		err := s.commit(ctx, tx)
		if failure, ok := errors.AsType[*statementError](err); !ok || !failure.isBusy() || !patient || attempt == attempts {
			return err
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// message spells a transaction, and counts the statements that come before the plan's own.
func (s *session) message(tx sqlgen.Transaction) (sql string, preamble int) {
	statements := []string{"BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE", "SET LOCAL permsync.applying = on"}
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

// commit sends a whole transaction as one message.
func (s *session) commit(ctx context.Context, tx sqlgen.Transaction) error {
	if s.commitAsKeeper(ctx, tx) {
		return nil
	}
	sql, preamble := s.message(tx)
	conn := s.conn(tx.Site)
	if tx.Site != s.state.Sites[0] { // so that it fails before the whole pass counts as stuck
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
	if cause, ok := errors.AsType[*pgconn.PgError](err); ok && cause.Code == fencedOut {
		return errLeaseLost
	} else if ok && !tx.Unfenced && completed >= 0 && completed < len(tx.Statements) {
		return &statementError{tx.Site, tx.Statements[completed], cause}
	}
	return err
}
