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
}

func (s *session) newPass() *pass {
	return &pass{session: s, started: time.Now(), result: Result{Transactions: []sqlgen.Transaction{}}}
}

// fullPass reads everything and applies what differs.
func (s *session) fullPass(ctx context.Context) (Result, error) {
	p := s.newPass()
	var err error
	if p.queue, err = s.readAll(ctx, false); err != nil {
		return p.result, err
	}
	p.result.Full = true
	plan := s.plan(nil)
	if expect := s.options.Expect; expect != "" && expect != plan.Hash() {
		return p.result, fmt.Errorf("%w: it is now %s, not %s, so nothing was applied; review it again with --dry-run", ErrPlanChanged, plan.Hash(), expect)
	}
	return p.finish(ctx, plan, nil)
}

// changePass applies the queue from what the session already knows, or else makes a full pass. It
// returns no result if there was nothing in the queue.
func (s *session) changePass(ctx context.Context, due func(now time.Time) []string) (result *Result, users []string, err error) {
	p := s.newPass()
	p.queue, err = s.readChanges(ctx, due)
	if err == nil && len(p.queue.xids)+len(p.queue.users) == 0 {
		return nil, nil, nil
	}
	var plan *sqlgen.Plan
	if err == nil {
		// What is safe to grant beside an obstacle depends on everyone's memberships.
		if blocked, _ := s.obstacles.Count(); !p.queue.rules && blocked == 0 {
			users = append([]string{}, p.queue.users...)
		}
		if plan = s.plan(users); !s.trusts(plan, users) {
			err = schema.ErrStale
		}
	}
	if errors.Is(err, schema.ErrStale) {
		full, err := s.fullPass(ctx)
		return &full, nil, err
	} else if err != nil {
		return nil, nil, err
	}
	finished, err := p.finish(ctx, plan, users)
	return &finished, p.queue.users, err
}

// trusts reports whether a plan made from remembered catalogs may run. Policies, PUBLIC and new
// problems turn on what outside roles hold, which may have changed unheard.
func (s *session) trusts(plan *sqlgen.Plan, users []string) bool {
	if users != nil {
		// A problem that is no one user's, such as the hold on drops, is counted over all of them.
		return !slices.ContainsFunc(plan.Problems, func(p sqlgen.Problem) bool { return p.User == "" }) &&
			!slices.ContainsFunc(s.problems, func(p sqlgen.Problem) bool { return p.User == "" && p.Table == "usuario" })
	}
	return !plan.Footprint().Structural && slices.Equal(plan.Problems, s.problems)
}

func (p *pass) finish(ctx context.Context, plan *sqlgen.Plan, users []string) (Result, error) {
	problems, users, err := p.converge(ctx, plan, users, &p.result)
	if err == nil && users != nil {
		problems = sqlgen.SortProblems(slices.Concat(problems,
			slices.DeleteFunc(slices.Clone(p.problems), func(old sqlgen.Problem) bool { return slices.Contains(users, old.User) })))
	}
	p.result.Problems = append([]sqlgen.Problem{}, problems...)
	switch {
	case p.removal:
	case err == nil:
		if err = p.deliverPasswords(ctx, users); err == nil {
			err = p.record(ctx)
		}
	case len(p.result.Transactions) > 0 && ctx.Err() == nil:
		_ = p.recordPart(ctx) // the first error is the one to tell
	}
	p.result.Duration = time.Since(p.started)
	return p.result, err
}
