package sync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// pass is one run from reading to recording.
type pass struct {
	*session
	queue   queue
	result  Result
	started time.Time
	scope   scope
	// ran holds the statements of the last round if all of it committed, and failed those that ever failed.
	ran, failed map[statementKey]bool
}

func (s *session) newPass() *pass {
	return &pass{session: s, started: time.Now(), failed: map[statementKey]bool{}, result: Result{Transactions: []sqlgen.Transaction{}}}
}

// fullPass reads everything and applies what differs.
func (s *session) fullPass(ctx context.Context) (Result, error) {
	p := s.newPass()
	var err error
	if p.queue, err = s.readAll(ctx, false); err != nil {
		return p.result, err
	}
	p.result.Full = true
	plan := s.plan(scope{})
	if expect := s.options.Expect; expect != "" && expect != plan.Hash() {
		return p.result, fmt.Errorf("%w: it is now %s, not %s, so nothing was applied; review it again with --dry-run", ErrPlanChanged, plan.Hash(), expect)
	}
	return p.finish(ctx, plan, scope{})
}

// changePass applies the queue from what the session already knows, or else makes a full pass. It
// returns no result if there was nothing in the queue.
func (s *session) changePass(ctx context.Context, due func(now time.Time) []string) (result *Result, users []string, err error) {
	p, before := s.newPass(), s.target
	p.queue, err = s.readChanges(ctx, due)
	if err == nil && len(p.queue.xids)+len(p.queue.users) == 0 {
		return nil, nil, nil
	}
	var plan *sqlgen.Plan
	var sc scope
	if err == nil {
		checked := s.checkShapes(ctx, p.queue.rules)
		if p.queue.rules {
			s.resolve()
		}
		sc = s.scopeOf(p.queue, before)
		plan = s.plan(sc)
		if err = <-checked; err == nil && !s.trusts(plan, sc) {
			err = schema.ErrStale
		}
	}
	if errors.Is(err, schema.ErrStale) {
		full, err := s.fullPass(ctx)
		return &full, nil, err
	} else if err != nil {
		return nil, nil, err
	}
	finished, err := p.finish(ctx, plan, sc)
	return &finished, p.queue.users, err
}

func (p *pass) finish(ctx context.Context, plan *sqlgen.Plan, sc scope) (Result, error) {
	p.scope = sc
	p.result.Transactions, p.upgradesDone = append(p.result.Transactions, p.upgradesDone...), nil
	problems, err := p.converge(ctx, plan)
	sc = p.scope
	if err == nil {
		problems = sqlgen.SortProblems(slices.Concat(problems, slices.DeleteFunc(slices.Clone(p.problems), sc.covers)))
	}
	p.result.Problems = append([]sqlgen.Problem{}, problems...)
	switch {
	case p.removal:
	case err == nil:
		if err = p.deliverPasswords(ctx, sc.users); err == nil {
			err = p.record(ctx)
		}
	case len(p.result.Transactions) > 0 && ctx.Err() == nil:
		_ = p.recordPart(ctx) // the first error is the one to tell
	}
	p.result.Duration = time.Since(p.started)
	return p.result, err
}
