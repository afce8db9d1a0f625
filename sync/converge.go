package sync

import (
	"context"
	"errors"
	"fmt"

	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sqlgen"
)

// mostRounds only bounds a pass that fights someone who keeps undoing it: each round removes an obstacle.
const mostRounds = 2000

type statementKey struct{ datastore, sql string }

// converge applies a plan and those that follow from it until one is empty, and returns that one's
// problems. A failure widens the pass's scope to everything.
func (p *pass) converge(ctx context.Context, plan *sqlgen.Plan) ([]sqlgen.Problem, error) {
	for round := 0; plan.Len() > 0; round++ {
		if round == mostRounds {
			return nil, errors.New("the plan does not settle: something keeps undoing it")
		}
		if p.options.Expect != "" && round > 0 {
			return nil, errors.New("part of the reviewed plan did not take effect, and what remains is another plan: review it with --dry-run")
		}
		if stalled, err := p.noteIneffective(plan); err != nil {
			return nil, err
		} else if !stalled {
			if done, err := p.round(ctx, plan); err != nil || done {
				return plan.Problems, err
			}
		}
		plan = p.plan(p.scope)
	}
	return plan.Problems, nil
}

// noteIneffective turns into obstacles the statements that committed and are planned again.
func (p *pass) noteIneffective(plan *sqlgen.Plan) (stalled bool, err error) {
	repeated := 0
	for _, tx := range plan.Transactions {
		for _, statement := range tx.Statements {
			if p.ran[statementKey{tx.Datastore, statement.SQL}] {
				repeated++
				failure := sqlgen.Failure{Message: oneLine(statement.SQL) + " succeeded but changed nothing"}
				stalled = p.obstacles.Add(statement, failure) || stalled
			}
		}
	}
	if p.ran = nil; stalled {
		p.scope = scope{}
	} else if repeated == plan.Len() {
		return false, fmt.Errorf("%s succeeded but changed nothing", oneLine(plan.Transactions[0].Statements[0].SQL))
	}
	return stalled, nil
}

// round applies a plan and reads the outcome. It is done when there is nothing left to read.
func (p *pass) round(ctx context.Context, plan *sqlgen.Plan) (done bool, err error) {
	failures, err := p.apply(ctx, plan)
	for _, f := range failures {
		// What is not a lock may come from a change since the catalog was read, so it gets a second look.
		key := statementKey{f.site.Code, f.statement.SQL}
		if (isBusy(f) || p.failed[key]) && !p.obstacles.Add(f.statement, f.failure()) && p.failed[key] {
			err = &siteError{f.site, f}
		}
		p.failed[key] = true
		p.options.Logger.Debug().Err(f).Msg("planning round a failed statement")
	}
	if lost, ok := errors.AsType[*siteError](err); ok && lost.site != p.state.Sites[0] && !errors.Is(err, errLeaseLost) && ctx.Err() == nil {
		p.down[lost.site.Datastore] = lost.err
	} else if err != nil {
		return false, err
	}
	if len(failures) > 0 || err != nil {
		p.scope = scope{}
		return false, p.readDatabases(ctx)
	}
	if p.removal {
		if installation, err := migrations.Read(ctx, p.main); err != nil || installation.Version == 0 {
			return true, err
		}
	}
	p.ran = make(map[statementKey]bool, plan.Len())
	for _, tx := range plan.Transactions {
		for _, statement := range tx.Statements {
			p.ran[statementKey{tx.Datastore, statement.SQL}] = true
		}
	}
	if len(p.upgradesDue) > 0 {
		return false, p.readDatabases(ctx)
	}
	footprint := plan.Footprint()
	*plan = sqlgen.Plan{} // it holds the old catalogs, which may be about to be read again
	p.scope, err = p.readBack(ctx, footprint, p.scope)
	return false, err
}
