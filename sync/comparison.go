package sync

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/permsync/permsync/sqlgen"
)

// comparison is the outcome of the periodic comparison, which reads everything and applies nothing.
type comparison struct {
	differs   bool
	problems  []sqlgen.Problem
	changing  []string // users with changes in the queue, whose differences are the worker's next job anyway
	passwords bool
	took      time.Duration
}

// startComparison works on connections of its own, so that changes do not wait behind it.
func (l *leaderLoop) startComparison(ctx context.Context) {
	l.comparing, l.nextComparison, l.rested = true, time.Now().Add(l.worker.options.Interval), time.Now()
	down := maps.Clone(l.session.down)
	l.helpers.Go(func() {
		ctx, cancel := context.WithTimeout(ctx, stuckAfter)
		defer cancel()
		began, c := time.Now(), comparison{differs: true} // if it fails, a full pass will say why
		if s, err := openSession(ctx, l.worker.pool, l.worker.options, nil); err == nil {
			defer s.close()
			s.down = down
			if q, err := s.readAll(ctx, true); err == nil {
				c = compare(s.plan(scope{}), q)
			}
		}
		c.took = time.Since(began)
		l.comparisons <- c
	})
}

func compare(plan *sqlgen.Plan, q queue) comparison {
	footprint := plan.Footprint()
	onlyRoles := !footprint.Structural && len(footprint.Objects) == 0
	unexplained := slices.ContainsFunc(footprint.Roles, func(role string) bool { return !slices.Contains(q.users, role) })
	explained := len(q.users) > 0 && onlyRoles && !unexplained
	return comparison{differs: plan.Len() > 0 && !explained, problems: plan.Problems, changing: q.users, passwords: q.passwords}
}

// finishComparison makes a full pass if anything differs, and otherwise does only the chores of one.
func (l *leaderLoop) finishComparison(ctx context.Context, c comparison) error {
	// Anyone can notify, so comparisons on request get at most half the time.
	l.comparing, l.rested = false, time.Now().Add(c.took)
	if l.nextComparison.Before(l.rested) {
		l.nextComparison = l.rested
	}
	planned := func(problems []sqlgen.Problem) []sqlgen.Problem {
		return slices.DeleteFunc(slices.Clone(problems), func(p sqlgen.Problem) bool {
			return p.Table == passwordTable || slices.Contains(c.changing, p.User)
		})
	}
	if c.differs || !slices.Equal(planned(c.problems), planned(l.session.problems)) {
		return l.full(ctx)
	}
	return l.beside(ctx, func() error {
		p := l.session.newPass()
		p.queue.passwords, p.pruning, p.result.Problems = c.passwords, true, slices.Clone(p.problems)
		err := p.record(ctx)
		if err == nil {
			l.worker.update(func() { l.worker.health.Problems = len(p.result.Problems) })
		}
		return err
	})
}
