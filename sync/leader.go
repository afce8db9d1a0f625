package sync

import (
	"context"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

const (
	pollWhenHearing = time.Second
	pollWhenDeaf    = 200 * time.Millisecond
	// vacuumEvery keeps the queue small when changes come faster than autovacuum looks.
	vacuumEvery = 1000
)

// term is the time during which a worker holds the lease. Its loop is the only goroutine that applies.
type leaderLoop struct {
	*session
	w        *Worker
	listener *listener
	schedule schedule
	helpers  sync.WaitGroup

	audits    chan audit // the result of the one that is running
	auditing  bool
	nextAudit time.Time
	rested    time.Time // the earliest moment for an audit that a notification asks for
	nextRetry time.Time
	backoff   time.Duration
	polled    time.Time

	revived  chan schema.Datastore
	probing  map[schema.Datastore]bool
	relapses map[schema.Datastore]int // how often in a row each answered the probe and then failed

	overhearing map[schema.Datastore]context.CancelFunc
	applied     int // changes since the queue was vacuumed
}

func newLeaderLoop(w *Worker, l *lease) *leaderLoop {
	return &leaderLoop{
		w: w, listener: newListener(w, l.token),
		audits: make(chan audit, 1), revived: make(chan schema.Datastore), probing: map[schema.Datastore]bool{},
		relapses: map[schema.Datastore]int{}, overhearing: map[schema.Datastore]context.CancelFunc{},
	}
}

// run leads until something fails. Beats is a connection for the heartbeat.
func (t *leaderLoop) run(ctx context.Context, beats *pgx.Conn, l *lease) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer t.helpers.Wait()
	t.helpers.Go(func() {
		cancel(l.keep(ctx, beats, func(ctx context.Context) error { return t.listener.beat(ctx, beats) }))
	})
	t.helpers.Go(func() { t.listener.listen(ctx) })
	var err error
	if t.session, err = openSession(ctx, t.w.pool, t.w.options, l); err == nil {
		defer t.close()
		err = t.lead(ctx)
	}
	cancel(err)
	return context.Cause(ctx)
}

func (t *leaderLoop) lead(ctx context.Context) error {
	<-t.listener.tried // nothing is kept for an absent listener, so LISTEN comes before the full pass
	err := t.full(ctx)
	for err == nil {
		err = t.step(ctx)
		t.lease.progress()
	}
	return err
}

// step waits for one thing to do, and does it.
func (t *leaderLoop) step(ctx context.Context) error {
	t.startHelpers(ctx)
	timer := time.NewTimer(t.pause()) // it runs from the last poll, so that no other signal can put that off
	defer timer.Stop()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-t.listener.ddl:
		if t.rested.Before(t.nextAudit) {
			t.nextAudit = t.rested
		}
		return nil
	case <-t.listener.lease:
		return t.lease.renew(ctx, t.main)
	case a := <-t.audits:
		return t.finishAudit(ctx, a)
	case d := <-t.revived:
		delete(t.down, d)
		delete(t.probing, d)
		err := t.full(ctx)
		if t.relapses[d]++; t.down[d] == nil {
			delete(t.relapses, d)
		}
		return err
	case <-t.listener.changes:
	case <-timer.C:
	}
	t.polled = time.Now()
	if err := t.changes(ctx); err != nil {
		return err
	}
	return t.retry(ctx)
}

func (t *leaderLoop) pause() time.Duration {
	pause := pollWhenDeaf
	if t.w.Health().Phase == Leading {
		pause = pollWhenHearing
	}
	pause -= time.Since(t.polled)
	if !t.auditing {
		pause = min(pause, time.Until(t.nextAudit))
	}
	if !t.nextRetry.IsZero() {
		pause = min(pause, time.Until(t.nextRetry))
	}
	return min(pause, t.schedule.untilNext())
}

func (t *leaderLoop) full(ctx context.Context) error {
	result, err := t.fullPass(ctx)
	if err == nil {
		t.finished(result, nil)
	}
	return err
}

func (t *leaderLoop) changes(ctx context.Context) error {
	result, users, err := t.changePass(ctx, t.schedule.due)
	if err != nil || result == nil {
		return err
	}
	t.finished(*result, users)
	if t.applied += max(len(users), 1); t.applied >= vacuumEvery {
		t.applied = 0
		return exec(ctx, t.main, "VACUUM (SKIP_LOCKED) permsync.pending")
	}
	return nil
}

// finished publishes a pass and sets the times of what comes next.
func (t *leaderLoop) finished(result Result, users []string) {
	if result.Full {
		t.schedule.reset(t.state)
		t.nextAudit = time.Now().Add(t.options.Interval)
		t.listener.follow(t.state.Model.Settings)
	} else {
		t.schedule.update(t.state, users)
	}
	blocked, busy := t.obstacles.Count()
	if blocked == 0 {
		t.nextRetry, t.backoff = time.Time{}, 0
	} else if t.nextRetry.IsZero() {
		longest := t.options.Interval
		if busy > 0 {
			longest = min(longest, 2*time.Second)
		}
		t.backoff = min(max(2*t.backoff, 250*time.Millisecond), longest)
		t.nextRetry = time.Now().Add(t.backoff)
	}
	t.w.started, t.w.failures = true, 0
	t.w.update(func() {
		health := Health{Phase: Leading, Leader: true, Problems: len(result.Problems)}
		if busy > 0 {
			health.Lag = t.w.health.Lag
		}
		t.w.health = health
	})
	if t.options.OnPass != nil {
		t.options.OnPass(result)
	}
}

// retry forgets the obstacles when their time has come, and gives way to new changes meanwhile.
func (t *leaderLoop) retry(ctx context.Context) error {
	if t.nextRetry.IsZero() || time.Now().Before(t.nextRetry) {
		return nil
	}
	t.obstacles, t.nextRetry = sqlgen.Obstacles{}, time.Time{}
	t.hurry = func() bool { return len(t.listener.changes) > 0 }
	defer func() { t.hurry = nil }()
	return t.full(ctx)
}

// startHelpers starts the audit when it is due, a listener for each datastore that is up and a probe for each that is down.
func (t *leaderLoop) startHelpers(ctx context.Context) {
	t.overhearDatastores(ctx)
	if !t.auditing && !time.Now().Before(t.nextAudit) {
		t.startAudit(ctx)
	}
	for _, site := range t.state.Sites {
		if t.down[site.Datastore] != nil && !t.probing[site.Datastore] {
			t.probing[site.Datastore] = true
			first := min(time.Second<<min(t.relapses[site.Datastore], 6), max(t.options.Interval, time.Second))
			t.helpers.Go(func() { t.probe(ctx, site, first) })
		}
	}
}

func (t *leaderLoop) probe(ctx context.Context, site *sqlgen.Site, first time.Duration) {
	for pause := first; sleep(ctx, pause) == nil; pause = min(pause+time.Second, 5*time.Second) {
		if conn, err := t.dial(ctx, site); err == nil {
			connect.Close(conn)
			select {
			case t.revived <- site.Datastore:
			case <-ctx.Done():
			}
			return
		}
	}
}
