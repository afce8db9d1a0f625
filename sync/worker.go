package sync

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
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

	// Only Run's goroutine uses these.
	started  bool   // it has stood by or led
	failures int    // since it last stood by or finished a pass
	token    string // of its last lease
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
	defer w.update(func() { w.lease, w.health = nil, Health{Phase: Connecting} })
	for pause := shortest; ; pause = min(2*pause, longest) {
		began := time.Now()
		led, err := w.serve(ctx)
		switch {
		case ctx.Err() != nil:
			return nil
		case errors.Is(err, migrations.ErrNewer) || errors.Is(err, migrations.ErrNotInstalled) || !w.started && (!led || !isPassing(err)):
			return err
		case errors.Is(err, errLeaseLost):
			w.options.Logger.Info().Msg("another process took the lease")
			w.update(func() { w.lease, w.health = nil, Health{Phase: Standby} })
			w.started, pause = true, shortest/2
			continue
		case w.failures == 0 && time.Since(began) > heartbeat:
			pause = shortest
		}
		w.fail(led, err)
		w.options.Logger.Error().Err(err).Dur("retry_in", pause).Msg("the worker will reconnect")
		if sleep(ctx, pause) != nil {
			return nil
		}
	}
}

// fail publishes an error. One may be a dead link; a second, on a server that answers, means stuck.
func (w *Worker) fail(led bool, err error) {
	phase := Connecting
	if w.started, w.failures = true, w.failures+1; led && w.failures > 1 {
		phase = Stuck
	}
	w.update(func() {
		w.lease, w.health = nil, Health{Phase: phase, Lag: w.health.Lag, Problems: w.health.Problems, Error: err.Error()}
	})
}

// passed publishes the end of a pass. The lag stays if a change waits for a lock.
func (w *Worker) passed(problems int, delayed bool) {
	w.started, w.failures = true, 0
	w.update(func() {
		health := Health{Phase: Leading, Leader: true, Problems: problems}
		if delayed {
			health.Lag = w.health.Lag
		}
		w.health = health
	})
}

// isPassing is true of an error that time may mend: anything but permsync's own refusal to go on.
func isPassing(err error) bool {
	_, refused := errors.AsType[*refusal](err)
	return !refused
}

// refusal is an error that only an operator can mend.
type refusal struct{ error }

// serve connects, waits for the lease and leads until something fails. Its error is never nil.
// The heartbeat's connection comes first: behind a dead host, opening another outlasts the lease.
func (w *Worker) serve(ctx context.Context) (led bool, err error) {
	beats, err := openBeats(ctx, w.pool)
	if err != nil {
		return false, err
	}
	l := newLease(true)
	if err := w.standBy(ctx, beats, l); err != nil {
		connect.Close(beats)
		return false, err
	}
	defer l.release(beats)
	w.token = l.token
	w.update(func() { w.lease, w.health.Leader = l, true })
	w.options.Logger.Info().Msg("leading")
	return true, newLeaderLoop(w, l).run(ctx, beats, l)
}

func (w *Worker) standBy(ctx context.Context, conn *pgx.Conn, l *lease) error {
	reading, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	installation, err := migrations.Read(reading, conn)
	if err = cmp.Or(err, installation.CheckMain()); err != nil {
		return err
	}
	return l.acquire(ctx, conn, w.token, func() {
		if w.Health().Phase != Standby {
			w.options.Logger.Info().Msg("standing by: another process holds the lease")
		}
		w.started, w.failures = true, 0
		w.update(func() { w.health = Health{Phase: Standby} })
	})
}
