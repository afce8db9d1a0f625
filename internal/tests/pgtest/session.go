package pgtest

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

const insufficientPrivilege = "42501"

// Session is one connection. A failed Exec or Rows ends the test; a failed check lets it go on.
type Session struct {
	Conn *pgx.Conn

	t    T
	user string
}

// Close ends the connection before the test does.
func (s *Session) Close() {
	ctx, cancel := bounded()
	defer cancel()
	_ = s.Conn.Close(ctx) // the test may well have killed it
}

// Exec runs one or more statements, which must succeed.
func (s *Session) Exec(sql string, args ...any) {
	s.t.Helper()
	if err := s.Try(sql, args...); err != nil {
		s.t.Fatalf("as %s: %s\nfailed: %v", s.user, sql, err)
	}
}

// Try runs one or more statements and returns their error.
func (s *Session) Try(sql string, args ...any) error {
	ctx, cancel := bounded()
	defer cancel()
	// The server binds arguments to single statements only; for more, pgx must write them into the text.
	if len(args) > 0 && strings.Contains(strings.TrimRight(sql, "; \t\n"), ";") {
		args = append([]any{pgx.QueryExecModeSimpleProtocol}, args...)
	}
	_, err := s.Conn.Exec(ctx, sql, args...)
	return err
}

// Rows returns a query's rows in PostgreSQL's text form, with columns joined by "|" and NULL as "NULL".
// Without arguments there can be several statements; the last one that is a query counts.
func (s *Session) Rows(sql string, args ...any) []string {
	s.t.Helper()
	rows, err := s.TryRows(sql, args...)
	if err != nil {
		s.t.Fatalf("as %s: %s\nfailed: %v", s.user, sql, err)
	}
	return rows
}

// TryRows is Rows for a query that may fail.
func (s *Session) TryRows(sql string, args ...any) ([]string, error) {
	ctx, cancel := bounded()
	defer cancel()
	if len(args) == 0 {
		return s.scriptRows(ctx, sql)
	}
	rows, err := s.Conn.Query(ctx, sql, append([]any{pgx.QueryResultFormats{pgx.TextFormatCode}}, args...)...)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (string, error) { return rowText(row.RawValues()), nil })
}

func (s *Session) scriptRows(ctx context.Context, sql string) ([]string, error) {
	var rows []string
	results := s.Conn.PgConn().Exec(ctx, sql)
	for results.NextResult() {
		result := results.ResultReader()
		if len(result.FieldDescriptions()) > 0 {
			rows = nil
		}
		for result.NextRow() {
			rows = append(rows, rowText(result.Values()))
		}
		_, _ = result.Close() // results.Close repeats the error
	}
	return rows, results.Close()
}

func rowText(values [][]byte) string {
	columns := make([]string, len(values))
	for i, value := range values {
		columns[i] = string(value)
		if value == nil {
			columns[i] = "NULL"
		}
	}
	return strings.Join(columns, "|")
}

// Sees checks that a query returns exactly these rows, in this order, in the form of [Session.Rows].
func (s *Session) Sees(sql string, want ...string) {
	s.t.Helper()
	if got, err := s.TryRows(sql); err != nil {
		s.t.Errorf("as %s: %s\nfailed: %v\n  want: %q", s.user, sql, err, want)
	} else if !slices.Equal(got, want) {
		s.t.Errorf("as %s: %s\n got: %q\nwant: %q", s.user, sql, got, want)
	}
}

// Refused checks that a statement fails for lack of a privilege or by row security.
func (s *Session) Refused(sql string) {
	s.t.Helper()
	if err := s.Try(sql); SQLState(err) != insufficientPrivilege {
		s.t.Errorf("as %s: %s\n got: %s\nwant: a refusal (SQLSTATE %s)", s.user, sql, outcome(err), insufficientPrivilege)
	}
}

// Fails checks that a statement fails with an error that contains messagePart.
func (s *Session) Fails(sql, messagePart string) {
	s.t.Helper()
	if err := s.Try(sql); err == nil || !strings.Contains(err.Error(), messagePart) {
		s.t.Errorf("as %s: %s\n got: %s\nwant: an error with %q", s.user, sql, outcome(err), messagePart)
	}
}

func outcome(err error) string {
	if err == nil {
		return "success"
	}
	return err.Error()
}

// SQLState is the code of the server's error in err, or empty if there is none.
func SQLState(err error) string {
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok {
		return pgErr.Code
	}
	return ""
}
