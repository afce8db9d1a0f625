package sync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/sqlgen"
)

// mostRounds only bounds a pass that fights someone who keeps undoing it: each round removes an obstacle.
const mostRounds = 2000

const mostEvictions = 5

var errOtherPlan = errors.New("part of the reviewed plan did not take effect, and what remains is another plan: review it with --dry-run")

type statementKey struct{ datastore, sql string }

type refusalKey struct{ datastore, code, message string }

// converge applies a plan and those that follow from it until one is empty, and returns that one's
// problems. A failure widens the pass's scope to everything.
func (p *pass) converge(ctx context.Context, plan *sqlgen.Plan) ([]sqlgen.Problem, error) {
	for round := 0; plan.Len() > 0; round++ {
		if round == mostRounds {
			return nil, errors.New("the plan does not settle: something keeps undoing it")
		}
		if p.options.Expect != "" && round > 0 {
			return nil, errOtherPlan
		}
		if stalled, err := p.noteIneffective(plan); err != nil {
			return nil, err
		} else if !stalled {
			if done, err := p.round(ctx, plan); err != nil || done {
				return plan.Problems, err
			}
		}
		// DDL in the meantime may call for a wider scope.
		if plan = p.plan(p.scope); p.scope.isTooNarrowFor(plan) {
			p.forgetRanIfModelChanged()
			p.scope = scope{}
			plan = p.plan(p.scope)
		}
		p.forgetRanIfModelChanged()
	}
	return plan.Problems, nil
}

// forgetRanIfModelChanged keeps a statement that the new model needs too from being taken for one that did not work.
func (p *pass) forgetRanIfModelChanged() {
	if p.lane.hasChangedModel() {
		p.ran = nil
	}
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
	interrupted := len(failures) > 0 || err != nil
	if errors.Is(err, errPlanOutdated) {
		err = nil
	}
	if err = cmp.Or(err, p.noteFailures(failures)); err != nil && !p.setAside(ctx, err) {
		return false, err
	}
	if interrupted {
		p.scope = scope{}
		*plan = sqlgen.Plan{} // it holds on to the old catalogs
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
			// The lane may have queued more connections to end, so that statement may come back a few times.
			if slices.Contains(statement.Hazards, sqlgen.EndsConnections) && p.evictions < mostEvictions {
				p.evictions++
				continue
			}
			p.ran[statementKey{tx.Datastore, statement.SQL}] = true
		}
	}
	return false, p.readBack(ctx, plan)
}

// noteFailures turns failed statements into obstacles. It returns an error if no plan can do without one of them.
func (p *pass) noteFailures(failures []*statementError) (err error) {
	before := maps.Clone(p.failed)
	for _, f := range failures {
		// Anything but a lock may come from DDL since the catalog was read, so it gets a second try on a
		// new reading. The same error counts as that try, because the SQL may be spelled differently.
		key := refusalKey{f.site.Code, f.cause.Code, f.cause.Message}
		if again := before[key]; again || isBusy(f) {
			if avoidable := p.obstacles.Add(f.statement, f.failure()); again && !avoidable {
				err = &siteError{f.site, f}
			}
		}
		p.failed[key] = true
		p.options.Logger.Debug().Err(f).Msg("planning round a failed statement")
	}
	return err
}

// setAside reports whether the pass can go on without the datastore that an error is about, and marks that one as down.
func (p *pass) setAside(ctx context.Context, err error) bool {
	lost, ok := errors.AsType[*siteError](err)
	if !ok || lost.site == p.state.Sites[0] {
		return false
	}
	if errors.Is(err, errLeaseLost) || ctx.Err() != nil {
		return false
	}
	p.down[lost.site.Datastore] = lost.err
	return true
}
