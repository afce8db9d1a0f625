package sync

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// hints are what a pass should look at besides the queue.
type hints struct {
	users    func(now time.Time) []string // whose assignments are due, or whose roles may have changed
	catalogs []*sqlgen.Site               // where there may have been DDL
}

// changePass applies the queue and the hints, and reads only what they touch. If that meets anything
// unexpected it makes a full pass. It returns no result if nothing had changed.
func (s *session) changePass(ctx context.Context, h hints) (result *Result, users []string, err error) {
	p := s.newPass()
	plan, err := p.planChanges(ctx, h)
	switch {
	case errors.Is(err, schema.ErrStale):
		full, err := s.fullPass(ctx)
		return &full, nil, err
	case err != nil || plan == nil:
		return nil, nil, err
	}
	err = p.finish(ctx, plan)
	return &p.result, p.queue.users, err
}

// planChanges returns no plan if nothing has changed, and schema.ErrStale if only a full pass will do.
func (p *pass) planChanges(ctx context.Context, h hints) (plan *sqlgen.Plan, err error) {
	before := p.target
	if p.queue, err = p.readChanges(ctx, h.users); err != nil {
		return nil, err
	}
	// New rules must meet the catalogs as they are now. The servers check those while the plan is made.
	if p.queue.rules {
		h.catalogs = p.state.Sites
	}
	checked := p.findDDL(ctx, h.catalogs)
	if p.queue.rules {
		p.resolve()
	}
	if len(p.queue.xids)+len(p.queue.users) > 0 {
		plan = p.planScoped(p.queue.rules, before)
	}
	changed, err := checked()
	if err == nil && len(changed) > 0 {
		if err = p.readDDL(ctx, changed); err == nil {
			plan = p.planScoped(true, before)
		}
	}
	if err != nil || plan == nil {
		return nil, err
	}
	return plan, p.checkAssumptions(ctx, plan)
}

// planScoped sets the least scope that is safe, given the target from before the changes, and plans it.
func (p *pass) planScoped(objects bool, before *sqlgen.Target) *sqlgen.Plan {
	// What is safe to grant beside an obstacle, and the order in which policies change, depend on
	// everyone's memberships.
	blocked, _ := p.obstacles.Count()
	if blocked == 0 && (!objects || p.target.HasRolesOf(before)) {
		p.scope = scope{users: append([]string{}, p.queue.users...), objects: objects}
		if plan := p.plan(p.scope); !p.scope.isTooNarrowFor(plan) {
			return plan
		}
	}
	p.scope = scope{}
	return p.plan(p.scope)
}

// checkAssumptions returns schema.ErrStale unless a plan made from what the session remembers may run.
func (p *pass) checkAssumptions(ctx context.Context, plan *sqlgen.Plan) error {
	general := func(problems []sqlgen.Problem) []sqlgen.Problem {
		return slices.DeleteFunc(slices.Clone(problems), func(problem sqlgen.Problem) bool { return problem.User != "" })
	}
	if !p.scope.hasObjects() {
		// The hold on dropping many users is counted over all of them.
		holdsDrops := slices.ContainsFunc(general(p.problems), func(problem sqlgen.Problem) bool { return problem.Table == "usuario" })
		if holdsDrops || len(general(plan.Problems)) > 0 {
			return schema.ErrStale
		}
		return nil
	}
	// What PUBLIC may lose, and which outside roles are safe to hand out, depends on what those roles
	// hold and own. That may have changed a moment ago.
	handsOutRoles := len(p.state.Model.Settings.OutsideRoles()) > 0
	closesPublic := hasStatement(plan, func(s sqlgen.Statement) bool { return slices.Contains(s.Hazards, sqlgen.ClosesPublic) })
	if handsOutRoles || closesPublic || !slices.Equal(general(plan.Problems), general(p.problems)) {
		return p.eachSite(ctx, p.state.Sites, beginSnapshot, func(ctx context.Context, site *sqlgen.Site) error {
			_, err := p.readClusterAgain(ctx, site)
			return err
		})
	}
	return nil
}

func hasStatement(plan *sqlgen.Plan, test func(sqlgen.Statement) bool) bool {
	return slices.ContainsFunc(plan.Transactions, func(tx sqlgen.Transaction) bool { return slices.ContainsFunc(tx.Statements, test) })
}
