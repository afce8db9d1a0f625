package sync

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

const (
	pollWhenHearing = time.Second
	pollWhenDeaf    = 200 * time.Millisecond
	// vacuumEvery keeps the queue small when changes come faster than autovacuum looks.
	vacuumEvery = 1000
)

// leaderLoop runs for as long as a worker holds the lease. It makes one pass at a time, and its helpers
// tell it when: the listener, the watchers, the periodic comparison and the probes.
type leaderLoop struct {
	worker   *Worker
	session  *session
	listener *listener
	schedule schedule
	helpers  sync.WaitGroup

	polled    time.Time
	suspects  []string // users whom the next pass must read again
	applied   int      // changes since the queue was vacuumed
	nextRetry time.Time
	backoff   time.Duration

	comparisons    chan comparison // the result of the one that is running
	compareSoon    chan struct{}
	comparing      bool
	nextComparison time.Time
	rested         time.Time // the earliest moment for a comparison that a notification asks for

	watchers map[watch]context.CancelFunc
	reports  chan report

	revived  chan schema.Datastore
	probing  map[schema.Datastore]bool
	relapses map[schema.Datastore]int // how often in a row each answered the probe and then failed
}

func newLeaderLoop(w *Worker, held *lease) *leaderLoop {
	return &leaderLoop{
		worker: w, listener: newListener(w, held.token),
		comparisons: make(chan comparison, 1), compareSoon: newSignal(),
		watchers: map[watch]context.CancelFunc{}, reports: make(chan report),
		revived: make(chan schema.Datastore), probing: map[schema.Datastore]bool{}, relapses: map[schema.Datastore]int{},
	}
}

// run leads until something fails. Beats is a connection for the heartbeat.
func (l *leaderLoop) run(ctx context.Context, beats *pgx.Conn, held *lease) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer l.helpers.Wait()
	l.helpers.Go(func() {
		cancel(held.keep(ctx, beats, func(ctx context.Context) error { return l.worker.measureLag(ctx, beats) }))
	})
	l.helpers.Go(func() { l.listener.listen(ctx) })
	var err error
	if l.session, err = openSession(ctx, l.worker.pool, l.worker.options, held); err == nil {
		defer l.session.close()
		l.session.lane = newLane(l.session)
		err = l.lead(ctx)
		l.session.recordFailure(ctx, err)
	}
	cancel(err)
	return context.Cause(ctx)
}

func (l *leaderLoop) lead(ctx context.Context) error {
	<-l.listener.tried // the server keeps nothing for an absent listener, so LISTEN comes before the full pass
	err := l.full(ctx)
	for err == nil {
		err = l.step(ctx)
		l.session.lease.progress()
	}
	return err
}

// step waits for one thing to do, and does it.
func (l *leaderLoop) step(ctx context.Context) error {
	l.startHelpers(ctx)
	timer := time.NewTimer(l.pause())
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-l.listener.lease:
		return l.session.lease.renew(ctx, l.session.main)
	case <-l.compareSoon:
		if l.rested.Before(l.nextComparison) {
			l.nextComparison = l.rested
		}
		return nil
	case c := <-l.comparisons:
		return l.finishComparison(ctx, c)
	case r := <-l.reports:
		return l.takeReport(ctx, r)
	case d := <-l.revived:
		return l.revive(ctx, d)
	case <-l.listener.changes:
	case <-timer.C:
	}
	l.polled = time.Now()
	if err := l.changes(ctx); err != nil {
		return err
	}
	return l.retry(ctx)
}

// pause is the time until the next poll. It counts from the last one, so that no other signal can put it off.
func (l *leaderLoop) pause() time.Duration {
	pause := pollWhenDeaf
	if l.worker.Health().Phase == Leading {
		pause = pollWhenHearing
	}
	pause -= time.Since(l.polled)
	if !l.comparing {
		pause = min(pause, time.Until(l.nextComparison))
	}
	if !l.nextRetry.IsZero() {
		pause = min(pause, time.Until(l.nextRetry))
	}
	return min(pause, l.schedule.untilNext())
}

// beside does some work with the lane open, and publishes what the lane did meanwhile.
func (l *leaderLoop) beside(ctx context.Context, work func() error) error {
	revoked, users, err := l.session.lane.beside(ctx, work)
	l.suspects = append(l.suspects, users...)
	if onPass := l.worker.options.OnPass; onPass != nil && len(revoked.Transactions) > 0 {
		revoked.Problems = append([]sqlgen.Problem{}, l.session.recorded...)
		onPass(revoked)
	}
	return err
}

func (l *leaderLoop) full(ctx context.Context) error {
	return l.beside(ctx, func() error {
		result, err := l.session.fullPass(ctx)
		if err == nil {
			l.finished(result, nil)
		}
		return err
	})
}

// changes applies the queue, and any DDL in some sites.
func (l *leaderLoop) changes(ctx context.Context, catalogs ...*sqlgen.Site) error {
	suspects := l.suspects
	l.suspects = nil
	due := func(now time.Time) []string { return append(l.schedule.due(now), suspects...) }
	return l.beside(ctx, func() error {
		result, users, err := l.session.changePass(ctx, hints{due, catalogs})
		if err != nil || result == nil {
			return err
		}
		l.finished(*result, users)
		if l.applied += max(len(users), 1); l.applied >= vacuumEvery {
			l.applied = 0
			_ = exec(ctx, l.session.main, "VACUUM (SKIP_LOCKED) permsync.pending") // autovacuum comes anyway
		}
		return nil
	})
}

// finished publishes a pass and sets the times of what comes next.
func (l *leaderLoop) finished(result Result, users []string) {
	state, options := l.session.state, l.worker.options
	if result.Full {
		l.schedule.reset(state)
		l.nextComparison = time.Now().Add(options.Interval)
		l.listener.follow(state.Model.Settings)
	} else {
		l.schedule.update(state, users)
	}
	blocked, busy := l.session.obstacles.Count()
	if blocked == 0 {
		l.nextRetry, l.backoff = time.Time{}, 0
	} else if l.nextRetry.IsZero() {
		longest := options.Interval
		if busy > 0 {
			longest = min(longest, 2*time.Second)
		}
		l.backoff = min(max(2*l.backoff, 250*time.Millisecond), longest)
		l.nextRetry = time.Now().Add(l.backoff)
	}
	l.worker.passed(len(result.Problems), busy > 0)
	if options.OnPass != nil {
		options.OnPass(result)
	}
}

// retry forgets the obstacles when their time has come, and gives way to new changes meanwhile.
func (l *leaderLoop) retry(ctx context.Context) error {
	if l.nextRetry.IsZero() || time.Now().Before(l.nextRetry) {
		return nil
	}
	s := l.session
	s.obstacles, l.nextRetry = sqlgen.Obstacles{}, time.Time{}
	s.hurry = func() bool { return len(l.listener.changes) > 0 }
	defer func() { s.hurry = nil }()
	return l.full(ctx)
}
