package sync

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// laneEvery is how long a pass runs before the lane first looks, and the time between its looks.
const laneEvery = 40 * time.Millisecond

// errPlanOutdated means that the plan in flight could give back what the lane has taken away.
var errPlanOutdated = errors.New("a user has lost access since the plan was made")

// lane takes access away while a long pass is busy with something else; see the package comment.
// A nil lane does nothing.
type lane struct {
	revoker *revoker // only the lane's goroutine uses it
	owner   *session

	// The lane holds mu from reading a revocation until it has committed and published it. So a
	// pass that holds mu knows of everything that the lane has done.
	mu          sync.Mutex
	view        laneView
	withdrawals map[string][]withdrawal // by user; not yet applied to the pass's model
	inFlight    []string                // the roles that the pass's running transaction is about
	// skipsKnown makes the lane leave alone the changes that the pass has read, so that a one-shot run
	// does what its dry-run printed. It does not look until the pass has read them.
	skipsKnown bool
	cursor     *laneCursor

	// Only the pass uses these.
	narrowed     map[string]bool // the users whose rows have changed under the present plan
	changedModel bool
}

// laneView is what the lane needs of the pass's last reading.
type laneView struct {
	prefix     string
	rules      *sqlgen.UserRules  // nil before the first
	datastores []schema.Datastore // those where it can run statements, main first
	codes      []string           // of all datastores
}

func newLane(s *session) *lane {
	view := laneView{prefix: s.prefix, datastores: []schema.Datastore{{Code: schema.Main}}, codes: []string{schema.Main}}
	return &lane{revoker: newRevoker(s), owner: s, view: view, skipsKnown: !s.resident, withdrawals: map[string][]withdrawal{}, narrowed: map[string]bool{}}
}

// beside does some work, and takes access away for as long as that lasts. If the work fails it looks
// once more, so that no failure holds up a revocation. It returns what it ran, and whom it looked at.
func (l *lane) beside(ctx context.Context, work func() error) (revoked Result, users []string, err error) {
	if l == nil {
		return revoked, nil, work()
	}
	var since time.Time
	if l.owner.state != nil {
		since = l.owner.state.Now
	}
	if l.cursor = nil; !l.skipsKnown {
		l.cursor = newLaneCursor(since, nil)
	}
	stop, stopped := make(chan struct{}), make(chan struct{})
	timer := time.AfterFunc(laneEvery, func() { defer close(stopped); l.run(ctx, stop) })
	err = work()
	if close(stop); !timer.Stop() {
		<-stopped
	}
	// After a dead link, trying another would only put off the next leader.
	if answered := !l.owner.main.IsClosed() || sqlState(err) != ""; answered && ctx.Err() == nil && isFailure(ctx, err) {
		for l.cursor = newLaneCursor(since, nil); l.look(ctx); {
			l.owner.lease.progress()
		}
	}
	return l.revoker.takeResult(), slices.Collect(maps.Keys(l.revoker.takeUsers())), err
}

func (l *lane) run(ctx context.Context, stop <-chan struct{}) {
	for {
		pause := laneEvery
		if l.look(ctx) {
			pause = time.Millisecond // for the pass to get at the mutex
		}
		select {
		case <-stop:
			return
		case <-time.After(pause):
		}
	}
}

// look deals with one batch of users, and reports whether more are waiting.
func (l *lane) look(ctx context.Context) (more bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cursor == nil {
		return false
	}
	withdrawals, more, err := l.revoker.revoke(ctx, l.view, l.cursor, l.inFlight)
	for _, w := range withdrawals {
		l.withdrawals[w.user] = append(l.withdrawals[w.user], w)
	}
	if err != nil { // the pass, or the next one, revokes it all the same
		l.owner.options.Logger.Debug().Err(err).Msg("could not take access away beside the pass")
	}
	return more && err == nil
}

// snapshotQueue runs the first query of a pass's snapshot. What the lane has done until then is in
// that snapshot, and all that it does afterwards is newer.
func (l *lane) snapshotQueue(read func() (queue, error)) (queue, error) {
	if l == nil {
		return read()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	clear(l.withdrawals)
	q, err := read()
	if l.skipsKnown && err == nil {
		l.cursor = newLaneCursor(q.now, q.xids)
	}
	return q, err
}

// follow gives the lane the rules and datastores that the session has just resolved.
func (l *lane) follow(s *session) {
	if l == nil {
		return
	}
	view := laneView{prefix: s.state.Prefix, rules: s.target.UserRules()}
	for _, site := range s.state.Sites {
		if site.Retired {
			continue
		}
		view.codes = append(view.codes, site.Code)
		if s.catalogs[site.Datastore] != nil || errors.Is(s.down[site.Datastore], errUpgradeFailed) {
			view.datastores = append(view.datastores, site.Datastore)
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.view = view; l.cursor != nil {
		l.cursor.reconsider()
	}
}

// beforePlanning takes out of the pass's model what the lane has taken away.
func (l *lane) beforePlanning(model *schema.Model) {
	if l == nil {
		return
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.narrow(model)
	l.changedModel = len(l.narrowed) > 0
	clear(l.narrowed)
}

// hasChangedModel reports whether the last plan was made from another model than the one before it.
func (l *lane) hasChangedModel() bool { return l != nil && l.changedModel }

func (l *lane) narrow(model *schema.Model) {
	for code, withdrawals := range l.withdrawals {
		for _, w := range withdrawals {
			if u := model.User(code); u != nil && w.narrow(u) {
				l.narrowed[code] = true
			}
		}
	}
	clear(l.withdrawals)
}

// admit runs one transaction of the pass, unless it is about a user who has lost access since it was
// planned. Meanwhile the lane goes on with everyone else.
func (l *lane) admit(model *schema.Model, tx sqlgen.Transaction, commit func() error) error {
	if l == nil {
		return commit()
	}
	roles := sqlgen.FootprintOf(tx).Roles
	if len(roles) == 0 {
		return commit()
	}
	l.mu.Lock()
	if l.narrow(model); slices.ContainsFunc(roles, func(role string) bool { return l.narrowed[role] }) {
		l.mu.Unlock()
		return errPlanOutdated
	}
	l.inFlight = roles
	l.mu.Unlock()
	defer func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.inFlight = nil
	}()
	return commit()
}

func (l *lane) close() {
	if l != nil {
		l.revoker.close()
	}
}
