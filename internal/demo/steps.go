package demo

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/sync"
)

// step does one thing and shows it. It fails if the outcome is not the one that the story tells.
type step func(context.Context, *stage) error

// edit changes the permission tables, and shows what the worker makes of it.
func edit(statements ...string) step { return editWithProblems(0, statements...) }

func editWithProblems(problems int, statements ...string) step {
	return func(ctx context.Context, s *stage) error {
		if err := s.enter(ctx, "admin", workerRole, statements...); err != nil {
			return err
		}
		return s.showPass(ctx, sync.Change, problems)
	}
}

// tamper changes the database behind permsync's back, and shows the repair.
func tamper(sql string) step {
	return func(ctx context.Context, s *stage) error {
		if err := s.enter(ctx, "dba", superuser, sql); err != nil {
			return err
		}
		return s.showPass(ctx, sync.Drift, 0)
	}
}

// write changes the application's own data, which is no concern of the worker's.
func write(sql string) step {
	return func(ctx context.Context, s *stage) error { return s.enter(ctx, "admin", workerRole, sql) }
}

// sees logs in as a user, whose query must return these rows.
func sees(user, sql, want string) step {
	return func(ctx context.Context, s *stage) error {
		result, err := s.query(ctx, user, database, sql)
		if err != nil {
			return fmt.Errorf("%s should get %q from %s, but: %w", user, want, sql, err)
		}
		rows := make([]string, len(result.Rows))
		for i, row := range result.Rows {
			rows[i] = string(bytes.Join(row, []byte(" ")))
		}
		got := strings.Join(rows, ", ")
		if got != want {
			return fmt.Errorf("%s should get %q from %s, but got %q", user, want, sql, got)
		}
		s.out.exchange(user, sql, granted, got)
		return nil
	}
}

// refused logs in as a user, whose statement PostgreSQL must refuse for want of a privilege.
func refused(user, sql string) step {
	return func(ctx context.Context, s *stage) error {
		_, err := s.query(ctx, user, database, sql)
		if err == nil {
			return fmt.Errorf("%s should be refused %s, but was not", user, sql)
		}
		refusal, ok := errors.AsType[*pgconn.PgError](err)
		if !ok || refusal.Code != "42501" {
			return fmt.Errorf("%s should be refused %s for want of a privilege, but: %w", user, sql, err)
		}
		s.out.exchange(user, sql, denied, "ERROR: "+refusal.Message)
		return nil
	}
}

func (s *stage) enter(ctx context.Context, who, role string, statements ...string) error {
	for _, sql := range statements {
		s.out.typed(who, sql)
	}
	_, err := s.query(ctx, role, database, strings.Join(statements, ";"))
	return err
}

func (s *stage) showPass(ctx context.Context, cause sync.Cause, problems int) error {
	result, err := s.awaitPass(ctx, func(r sync.Result) bool { return r.Cause == cause && r.Statements() > 0 })
	if err != nil {
		return err
	}
	s.out.pass(result)
	if len(result.Problems) != problems {
		return fmt.Errorf("the worker reports %d problems, not %d", len(result.Problems), problems)
	}
	return nil
}

func (s *stage) awaitPass(ctx context.Context, wanted func(sync.Result) bool) (sync.Result, error) {
	patience := time.After(time.Minute)
	for {
		select {
		case result := <-s.passes:
			if wanted(result) {
				return result, nil
			}
		case <-s.stopped:
			return sync.Result{}, errors.Join(errors.New("the worker stopped"), s.workerErr)
		case <-patience:
			return sync.Result{}, errors.New("the worker did nothing for a minute")
		case <-ctx.Done():
			return sync.Result{}, context.Cause(ctx)
		}
	}
}
