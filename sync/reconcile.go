package sync

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/sqlgen"
)

// ErrPlanChanged means that the plan is not the one in Options.Expect.
var ErrPlanChanged = errors.New("the plan has changed")

// Read reads the model and every datastore, in read-only transactions. The pool can be the worker's, or
// that of any login that may read the nine tables whole.
func Read(ctx context.Context, pool *pgxpool.Pool, options Options) (*sqlgen.State, error) {
	options.observe = true
	s, err := readOnly(ctx, pool, options, false)
	if err != nil {
		return nil, err
	}
	return s.state, nil
}

// DryRun returns what Reconcile would run. It writes nothing.
func DryRun(ctx context.Context, pool *pgxpool.Pool, options Options) (*sqlgen.Plan, error) {
	s, err := readOnly(ctx, pool, options, false)
	if err != nil {
		return nil, err
	}
	return s.plan(scope{}), nil
}

// Reconcile makes one full pass. Problems are in the result, and are no error.
func Reconcile(ctx context.Context, pool *pgxpool.Pool, options Options) (Result, error) {
	return once(ctx, pool, options, false)
}

func readOnly(ctx context.Context, pool *pgxpool.Pool, options Options, removal bool) (*session, error) {
	s, err := openSession(ctx, pool, options, nil)
	if err != nil {
		return nil, err
	}
	defer s.close()
	s.removal = removal
	_, err = s.readAll(ctx, false)
	return s, err
}

func once(ctx context.Context, pool *pgxpool.Pool, options Options, removal bool) (result Result, err error) {
	s, err := openSession(ctx, pool, options, nil)
	if err != nil {
		return result, err
	}
	defer s.close()
	s.removal = removal
	l, told := newLease(false), false
	err = l.acquire(ctx, s.main, "", func() {
		if !told {
			options.Logger.Info().Msg("waiting for another run to finish")
		}
		told = true
	})
	if err != nil {
		return result, err
	}
	s.lease = l
	// Losing the heartbeat is no reason to stop: each transaction checks the lease itself.
	beating, stop := context.WithCancel(ctx)
	stopped := make(chan struct{})
	go func() { defer close(stopped); s.keepOnce(beating) }()
	defer func() { stop(); <-stopped }()
	if !removal && options.Expect == "" {
		s.lane = newLane(s)
	}
	revoked, _, err := s.lane.beside(ctx, func() (err error) {
		result, err = s.passWithRetries(ctx)
		return err
	})
	result.Transactions = append(result.Transactions, revoked.Transactions...)
	s.recordFailure(ctx, err)
	return result, err
}

// keepOnce connects only if the run lasts long enough to need a heartbeat.
func (s *session) keepOnce(ctx context.Context) {
	if sleep(ctx, heartbeat/2) != nil {
		return
	}
	if conn, err := openBeats(ctx, s.pool); err == nil {
		defer connect.Close(conn)
		_ = s.lease.keep(ctx, conn, func(context.Context) error { return nil })
	}
}

// passWithRetries gives locks a moment to go, since no later pass will come back for them.
func (s *session) passWithRetries(ctx context.Context) (Result, error) {
	started := time.Now()
	result, err := s.fullPass(ctx)
	for pause := 250 * time.Millisecond; err == nil && s.options.Expect == "" && pause <= time.Second; pause *= 2 {
		if _, busy := s.obstacles.Count(); busy == 0 {
			break
		}
		if err = sleep(ctx, pause); err == nil {
			s.obstacles.ForgetBusy()
			var again Result
			again, err = s.fullPass(ctx)
			result.Transactions, result.Problems = append(result.Transactions, again.Transactions...), again.Problems
		}
	}
	result.Duration = time.Since(started)
	return result, err
}
