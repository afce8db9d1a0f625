package sync

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/sqlgen"
)

// The SQLSTATEs that the worker acts on.
const (
	lockNotAvailable = "55P03"
	deadlockDetected = "40P01"
	uniqueViolation  = "23505"
	internalError    = "XX000"
	fencedOut        = "PS001"
)

func sqlState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}

// serverCause is the server's own error inside err, or else err.
func serverCause(err error) error {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr
	}
	return err
}

// isBusy is true of an error that a lock or someone's concurrent change causes.
func isBusy(err error) bool {
	switch sqlState(err) {
	case lockNotAvailable, deadlockDetected, uniqueViolation:
		return true
	case internalError:
		return strings.Contains(serverCause(err).Error(), "tuple concurrently")
	}
	return false
}

// statementError is the server's refusal of one statement of a plan.
type statementError struct {
	site      *sqlgen.Site
	statement sqlgen.Statement
	cause     *pgconn.PgError
	atCommit  bool // its transaction was refused as a whole
}

func (e *statementError) Error() string {
	when, detail := "", strings.ReplaceAll(e.cause.Detail, "\n", "; ")
	if e.atCommit {
		when = " at COMMIT"
	}
	if detail != "" {
		detail = " (" + detail + ")"
	}
	return fmt.Sprintf("%s failed%s: %s%s", oneLine(e.statement.SQL), when, e.cause.Message, detail)
}

func (e *statementError) Unwrap() error { return e.cause }

func (e *statementError) failure() sqlgen.Failure {
	if isBusy(e) {
		return sqlgen.Failure{Message: "another transaction holds a lock", Busy: true}
	}
	return sqlgen.Failure{Message: e.Error()}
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

// commitError is the server's refusal of a transaction whose statements had all run.
type commitError struct{ cause *pgconn.PgError }

func (e *commitError) Error() string { return "COMMIT failed: " + e.cause.Message }
func (e *commitError) Unwrap() error { return e.cause }

// blame lists the statements that the next plan should do without, or none if the error is not about
// statements. A refused COMMIT does not say which one was at fault. Those that take access away are
// then blamed only if there are no others, so that they get a try on their own.
func blame(tx sqlgen.Transaction, err error) []*statementError {
	if failure, ok := errors.AsType[*statementError](err); ok {
		return []*statementError{failure}
	}
	refusal, ok := errors.AsType[*commitError](err)
	if !ok {
		return nil
	}
	var giving, bookkeeping, removing []*statementError
	for _, statement := range tx.Statements {
		failure := &statementError{tx.Site, statement, refusal.cause, true}
		switch {
		case !new(sqlgen.Obstacles).Add(statement, sqlgen.Failure{}): // no plan can do without it
		case slices.Contains(statement.Hazards, sqlgen.RemovesAccess):
			removing = append(removing, failure)
		case statement.Section == bookkeepingSection:
			bookkeeping = append(bookkeeping, failure)
		default:
			giving = append(giving, failure)
		}
	}
	for _, suspects := range [][]*statementError{giving, bookkeeping} {
		if len(suspects) > 0 {
			return suspects
		}
	}
	return removing
}

// The sections of a plan that the worker tells apart.
const (
	schemaSection      = "Schema"
	roleSection        = "Roles"
	membershipSection  = "Memberships"
	privilegeSection   = "Privileges"
	rowSection         = "Row security"
	bookkeepingSection = "Bookkeeping"
)

// siteError is a failure of a datastore as a whole.
type siteError struct {
	site *sqlgen.Site
	err  error
}

func (e *siteError) Error() string {
	return "applying the plan in " + e.site.Code + ": " + e.err.Error()
}
func (e *siteError) Unwrap() error { return e.err }
