package sync

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/permsync/permsync/sqlgen"
)

// audit is the outcome of comparing everything without applying anything.
type audit struct {
	differs   bool
	problems  []sqlgen.Problem
	changing  []string // users with changes in the queue, whose differences are the worker's next job anyway
	passwords bool
	took      time.Duration
}

// startAudit compares on connections of its own, so that changes do not wait behind it.
func (t *leaderLoop) startAudit(ctx context.Context) {
	t.auditing, t.nextAudit, t.rested = true, time.Now().Add(t.options.Interval), time.Now()
	down := maps.Clone(t.down)
	t.helpers.Go(func() {
		ctx, cancel := context.WithTimeout(ctx, stuckAfter)
		defer cancel()
		began, a := time.Now(), audit{differs: true} // if it fails, a full pass will say why
		if s, err := openSession(ctx, t.pool, t.options, nil); err == nil {
			defer s.close()
			s.down = down
			if q, err := s.readAll(ctx, true); err == nil {
				a = compare(s.plan(scope{}), q)
			}
		}
		a.took = time.Since(began)
		t.audits <- a
	})
}

func compare(plan *sqlgen.Plan, q queue) audit {
	footprint := plan.Footprint()
	explained := len(q.users) > 0 && !footprint.Structural && len(footprint.Objects) == 0 &&
		!slices.ContainsFunc(footprint.Roles, func(role string) bool { return !slices.Contains(q.users, role) })
	return audit{differs: plan.Len() > 0 && !explained, problems: plan.Problems, changing: q.users, passwords: q.passwords}
}

func (t *leaderLoop) finishAudit(ctx context.Context, a audit) error {
	// Anyone can notify, so audits on request get at most half the time.
	t.auditing, t.rested = false, time.Now().Add(a.took)
	if t.nextAudit.Before(t.rested) {
		t.nextAudit = t.rested
	}
	settled := func(problems []sqlgen.Problem) []sqlgen.Problem {
		return slices.DeleteFunc(slices.Clone(problems), func(p sqlgen.Problem) bool {
			return p.Table == "password" || slices.Contains(a.changing, p.User)
		})
	}
	if a.differs || !slices.Equal(settled(a.problems), settled(t.problems)) {
		return t.full(ctx)
	}
	p := t.newPass()
	p.queue.passwords = a.passwords
	if err := p.deliverPasswords(ctx, nil); err != nil {
		return err
	}
	batch := t.fencedBatch()
	queuePruning(batch, t.state.Model.Settings)
	return t.sendFenced(ctx, batch)
}
