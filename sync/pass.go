package sync

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/permsync/permsync/sqlgen"
)

// pass is one run from reading to recording.
type pass struct {
	*session
	queue     queue
	scope     scope
	result    Result
	started   time.Time
	pruning   bool                  // although it is not a full pass
	ran       map[statementKey]bool // the statements of the last round, if all of it committed
	failed    map[refusalKey]bool   // the errors that statements have met
	evictions int                   // how often it has ended connections
}

func (s *session) newPass() *pass {
	return &pass{session: s, started: time.Now(), failed: map[refusalKey]bool{}, result: Result{Transactions: []sqlgen.Transaction{}}}
}

// fullPass reads everything and applies what differs.
func (s *session) fullPass(ctx context.Context) (Result, error) {
	p := s.newPass()
	var err error
	if p.queue, err = s.readAll(ctx, false); err != nil {
		return p.result, err
	}
	p.result.Full = true
	plan := s.plan(p.scope)
	if expect := s.options.Expect; expect != "" && expect != plan.Hash() {
		return p.result, fmt.Errorf("%w: it is now %s, not %s, so nothing was applied; review it again with --dry-run", ErrPlanChanged, plan.Hash(), expect)
	}
	err = p.finish(ctx, plan)
	return p.result, err
}

// finish applies a plan and records the outcome.
func (p *pass) finish(ctx context.Context, plan *sqlgen.Plan) error {
	defer func() { p.result.Duration = time.Since(p.started) }()
	p.result.Problems = []sqlgen.Problem{}
	problems, err := p.converge(ctx, plan)
	p.result.Transactions, p.upgradesDone = slices.Insert(p.result.Transactions, 0, p.upgradesDone...), nil
	if err != nil {
		if !p.removal && ctx.Err() == nil {
			p.recordPart(ctx)
		}
		return err
	}
	outOfScope := slices.DeleteFunc(slices.Clone(p.problems), p.scope.covers)
	p.result.Problems = sqlgen.SortProblems(append(append(p.result.Problems, problems...), outOfScope...))
	if p.removal {
		return nil
	}
	return p.record(ctx)
}
