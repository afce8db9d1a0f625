package sync

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// watch says what one watcher looks at.
type watch struct {
	datastore schema.Datastore
	roles     bool
	nearMain  bool // it is on main's server
}

// startHelpers starts the comparison when it is due, a watcher for each datastore that is up and a
// probe for each that is down.
func (l *leaderLoop) startHelpers(ctx context.Context) {
	l.startWatchers(ctx)
	if !l.comparing && !time.Now().Before(l.nextComparison) {
		l.startComparison(ctx)
	}
	for _, site := range l.session.state.Sites {
		if d := site.Datastore; l.session.down[d] != nil && !l.probing[d] {
			l.probing[d] = true
			first := min(time.Second<<min(l.relapses[d], 6), max(l.worker.options.Interval, time.Second))
			l.helpers.Go(func() { l.probe(ctx, d, first) })
		}
	}
}

func (l *leaderLoop) startWatchers(ctx context.Context) {
	s := l.session
	var wanted []watch
	for _, site := range s.state.Sites {
		if s.catalogs[site.Datastore] != nil && !site.Retired {
			wanted = append(wanted, watch{site.Datastore, s.speaksForCluster(site), site.Cluster == s.state.Sites[0].Cluster})
		}
	}
	for running, stop := range l.watchers {
		if !slices.Contains(wanted, running) {
			stop()
			delete(l.watchers, running)
		}
	}
	for _, what := range wanted {
		if l.watchers[what] != nil {
			continue
		}
		w := &watcher{
			datastore: what.datastore, roles: what.roles, prefix: s.state.Prefix, log: s.options.Logger,
			notified: l.listener.ddl, reports: l.reports, compare: l.compareSoon,
			configure: func(ctx context.Context) (*pgx.ConnConfig, error) { return s.configFor(ctx, what.datastore) },
		}
		if w.heartbeat = s.lease.renewedBy.Load; !what.nearMain {
			w.heartbeat = func() uint32 { return 0 }
		}
		if what.datastore.Code != schema.Main {
			w.notified = newSignal()
		}
		ctx, stop := context.WithCancel(ctx)
		l.watchers[what] = stop
		l.helpers.Go(func() { w.run(ctx) })
	}
}

// takeReport acts on what a watcher has seen.
func (l *leaderLoop) takeReport(ctx context.Context, r report) error {
	s := l.session
	i := slices.IndexFunc(s.state.Sites, func(site *sqlgen.Site) bool { return site.Datastore == r.datastore && site.Catalog != nil })
	var err error
	switch {
	case i < 0: // it has gone, or stopped answering
	case r.cluster == nil:
		err = l.changes(ctx, s.state.Sites[i])
	case r.read.After(s.rolesRead): // otherwise the session's own reading is the newer one
		err = l.mendRoles(ctx, s.state.Sites[i].Cluster, r.cluster)
	}
	r.done <- err == nil && s.catalogs[r.datastore] != nil && !s.waitsForLockIn(r.datastore.Code)
	return err
}

func (l *leaderLoop) mendRoles(ctx context.Context, remembered, fresh *schema.Cluster) error {
	users, needsFullPass := driftedUsers(remembered, fresh)
	if needsFullPass {
		return l.full(ctx)
	}
	if l.suspects = append(l.suspects, users...); len(users) == 0 {
		return nil
	}
	return l.changes(ctx)
}

// probe tells the loop when a datastore that was down answers again.
func (l *leaderLoop) probe(ctx context.Context, d schema.Datastore, first time.Duration) {
	for pause := first; sleep(ctx, pause) == nil; pause = min(pause+time.Second, 5*time.Second) {
		if conn, err := l.session.dial(ctx, d); err == nil {
			connect.Close(conn)
			select {
			case l.revived <- d:
			case <-ctx.Done():
			}
			return
		}
	}
}

func (l *leaderLoop) revive(ctx context.Context, d schema.Datastore) error {
	delete(l.session.down, d)
	delete(l.probing, d)
	err := l.full(ctx)
	if l.relapses[d]++; l.session.down[d] == nil {
		delete(l.relapses, d)
	}
	return err
}
