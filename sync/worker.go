package sync

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/migrations"
)

// Worker keeps the databases in step with the model. Any number can run; one leads and the rest stand by.
type Worker struct {
	pool    *pgxpool.Pool
	options Options

	mu      sync.Mutex
	health  Health
	hearing Phase // Leading, Polling or Deaf
	lease   *lease
	started bool // it has stood by or finished a pass
}

// NewWorker makes a worker. It does nothing until Run.
func NewWorker(pool *pgxpool.Pool, options Options) *Worker {
	options.Interval, options.Expect = cmp.Or(options.Interval, time.Minute), ""
	return &Worker{pool: pool, options: options, health: Health{Phase: Connecting}, hearing: Leading}
}

// Run works until the context ends, and then returns nil. It returns an error if it cannot start, or
// if the schema is removed or upgraded past it; from anything else it recovers.
func (w *Worker) Run(ctx context.Context) error {
	const shortest, longest = 50 * time.Millisecond, 2 * time.Second
	for pause := shortest; ; pause = min(2*pause, longest) {
		began := time.Now()
		connected, err := w.serve(ctx)
		w.update(func() {
			w.lease, w.health = nil, Health{Phase: Connecting, Problems: w.health.Problems, Error: err.Error()}
			if connected && sqlState(err) != "" && pause > shortest {
				w.health.Phase = Stuck
			}
		})
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, migrations.ErrNewer) || errors.Is(err, migrations.ErrNotInstalled) || !w.started && !(connected && isPassing(err)):
			return err
		case errors.Is(err, errLeaseLost):
			w.options.Logger.Info().Msg("another process took the lease")
			w.update(func() { w.health.Phase, w.health.Error = Standby, "" })
			pause = shortest / 2
			continue
		case time.Since(began) > 2*longest:
			pause = shortest
		}
		w.started = true
		w.options.Logger.Error().Err(err).Dur("retry_in", pause).Msg("the worker will reconnect")
		if sleep(ctx, pause) != nil {
			return nil
		}
	}
}

// isPassing is true of an error that time may mend: anything but permsync's own refusal to go on.
func isPassing(err error) bool {
	_, refused := errors.AsType[*refusal](err)
	return !refused
}

// refusal is an error that only an operator can mend.
type refusal struct{ error }

// serve connects, waits for the lease and leads until something fails. Its error is never nil.
func (w *Worker) serve(ctx context.Context) (connected bool, err error) {
	opening, cancel := context.WithTimeout(ctx, 4*answerTimeout)
	s, err := openSession(opening, w.pool, w.options)
	cancel()
	if err != nil {
		return false, err
	}
	defer s.close()
	s.lease, err = acquire(ctx, s.main, true, func() {
		if w.Health().Phase != Standby {
			w.options.Logger.Info().Msg("standing by: another process holds the lease")
		}
		w.started = true
		w.update(func() { w.health = Health{Phase: Standby} })
	})
	if err != nil {
		return false, err
	}
	w.update(func() { w.lease, w.health.Leader = s.lease, true })
	w.options.Logger.Info().Msg("leading")
	beats, err := connect.One(ctx, w.pool)
	if err != nil {
		return true, err
	}
	err = newTerm(w, s).run(ctx, beats)
	// Either connection may have been cut short in the middle of a call.
	s.lease.release(beats)
	return true, err
}
