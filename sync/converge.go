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

// convergence is one pass on its way to an empty plan.
type convergence struct {
	*session
	result *Result
	scope  scope
	// ran holds the statements of the last round if all of it committed, and failed those that ever failed.
	ran, failed map[statementKey]bool
}

type statementKey struct{ datastore, sql string }

// converge applies a plan and those that follow from it until one is empty, and returns that one's
// problems. A failure widens the scope to everything, which is why it returns the scope too.
func (s *session) converge(ctx context.Context, plan *sqlgen.Plan, sc scope, result *Result) ([]sqlgen.Problem, scope, error) {
	c := convergence{session: s, result: result, scope: sc, failed: map[statementKey]bool{}}
	for round := 0; plan.Len() > 0; round++ {
		if round == mostRounds {
			return nil, sc, errors.New("the plan does not settle: something keeps undoing it")
		}
		if s.options.Expect != "" && round > 0 {
			return nil, sc, errors.New("part of the reviewed plan did not take effect, and what remains is another plan: review it with --dry-run")
		}
		if stalled, err := c.noteIneffective(plan); err != nil {
			return nil, sc, err
		} else if !stalled {
			if done, err := c.round(ctx, plan); err != nil || done {
				return plan.Problems, c.scope, err
			}
		}
		plan = s.plan(c.scope)
	}
	return plan.Problems, c.scope, nil
}

// noteIneffective turns into obstacles the statements that committed and are planned again.
func (c *convergence) noteIneffective(plan *sqlgen.Plan) (stalled bool, err error) {
	repeated := 0
	for _, tx := range plan.Transactions {
		for _, statement := range tx.Statements {
			if c.ran[statementKey{tx.Datastore, statement.SQL}] {
				repeated++
				failure := sqlgen.Failure{Message: oneLine(statement.SQL) + " succeeded but changed nothing"}
				stalled = c.obstacles.Add(statement, failure) || stalled
			}
		}
	}
	if c.ran = nil; stalled {
		c.scope = scope{}
	} else if repeated == plan.Len() {
		return false, fmt.Errorf("%s succeeded but changed nothing", oneLine(plan.Transactions[0].Statements[0].SQL))
	}
	return stalled, nil
}

// round applies a plan and reads the outcome. It is done when there is nothing left to read.
func (c *convergence) round(ctx context.Context, plan *sqlgen.Plan) (done bool, err error) {
	failures, err := c.apply(ctx, plan, c.result)
	for _, f := range failures {
		// What is not a lock may come from a change since the catalog was read, so it gets a second look.
		key := statementKey{f.site.Code, f.statement.SQL}
		if (f.isBusy() || c.failed[key]) && !c.obstacles.Add(f.statement, f.failure()) && c.failed[key] {
			err = &siteError{f.site, f}
		}
		c.failed[key] = true
		c.options.Logger.Debug().Err(f).Msg("planning round a failed statement")
	}
	if lost, ok := errors.AsType[*siteError](err); ok && lost.site != c.state.Sites[0] && !errors.Is(err, errLeaseLost) && ctx.Err() == nil {
		c.down[lost.site.Datastore] = lost.err
	} else if err != nil {
		return false, err
	}
	if len(failures) > 0 || err != nil {
		c.scope = scope{}
		return false, c.readDatabases(ctx)
	}
	if c.removal {
		if installation, err := migrations.Read(ctx, c.main); err != nil || installation.Version == 0 {
			return true, err
		}
	}
	c.ran = make(map[statementKey]bool, plan.Len())
	for _, tx := range plan.Transactions {
		for _, statement := range tx.Statements {
			c.ran[statementKey{tx.Datastore, statement.SQL}] = true
		}
	}
	footprint := plan.Footprint()
	*plan = sqlgen.Plan{} // it holds the old catalogs, which may be about to be read again
	c.scope, err = c.readBack(ctx, footprint, c.scope)
	return false, err
}
