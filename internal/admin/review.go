package admin

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// Review is the model as it is and as it would be, both resolved against the same reading of the databases.
type Review struct {
	Before, After *sqlgen.Target
	// Unread lists the datastores whose row changes. After treats them as if they did not answer.
	Unread []string

	state *sqlgen.State // After's
}

// Diff says who would gain and who would lose what. Each change names at most mostNames users, or all for 0.
func (r *Review) Diff(mostNames int) *accessdiff.Diff { return r.Before.Diff(r.After, mostNames) }

// Plan is the SQL of the pass that would follow.
func (r *Review) Plan() *sqlgen.Plan { return r.After.Plan(sqlgen.Options{}) }

// NewProblems lists the rules that could not be enforced afterwards, and can be now or are not there.
func (r *Review) NewProblems() []sqlgen.Problem {
	earlier := map[sqlgen.Problem]bool{}
	for _, p := range r.Before.RuleProblems() {
		earlier[p] = true
	}
	return slices.DeleteFunc(append([]sqlgen.Problem{}, r.After.RuleProblems()...), func(p sqlgen.Problem) bool { return earlier[p] })
}

// SeesTooLittle reports whether an error says that the login may not read the nine tables whole.
func SeesTooLittle(err error) bool {
	return errors.Is(err, modelstore.ErrPartialView) || errors.Is(err, observer.ErrRefused)
}

// Review works out what a draft would do. It writes nothing.
func (a Admin) Review(ctx context.Context, d *Draft) (*Review, error) {
	return a.review(ctx, func() (before, after modelrow.Set, err error) {
		before, err = transfer.Export(ctx, a.Pool)
		return before, modelstore.After(before, d.Changes), err
	})
}

// review reads the databases while the rows of both sides are worked out.
func (a Admin) review(ctx context.Context, rows func() (before, after modelrow.Set, err error)) (*Review, error) {
	var reading errgroup.Group
	var state *sqlgen.State
	reading.Go(func() (err error) {
		state, err = sync.Read(ctx, a.Pool, a.Options)
		return err
	})
	before, after, err := rows()
	var old *schema.Model
	reading.Go(func() error {
		old = before.Model()
		return nil
	})
	proposed := after.Model()
	if err = cmp.Or(err, reading.Wait()); err != nil {
		return nil, err
	}
	if !before.Covers(modelrow.Settings) {
		old.Settings, proposed.Settings = state.Model.Settings, state.Model.Settings
	}
	r := &Review{Before: sqlgen.Resolve(withModel(state, old)), state: withModel(state, proposed)}
	r.alignSites()
	r.After = sqlgen.Resolve(r.state)
	return r, nil
}

func withModel(state *sqlgen.State, model *schema.Model) *sqlgen.State {
	changed := *state
	changed.Model, changed.Sites = model, slices.Clone(state.Sites)
	return &changed
}

// alignSites treats the datastores that are added, moved or deleted as if they did not answer: the
// state was read from the databases of the stored rows.
func (r *Review) alignSites() {
	state := r.state
	unread := func(d schema.Datastore, retired bool) *sqlgen.Site {
		r.Unread = append(r.Unread, d.Code)
		site := &sqlgen.Site{Datastore: d, Retired: retired}
		if d.Database != "" {
			site.Cluster = state.Sites[0].Cluster
		}
		return site
	}
	for i, site := range state.Sites {
		if retired := !slices.Contains(state.Model.Datastores, site.Datastore); retired != site.Retired {
			state.Sites[i] = unread(site.Datastore, retired)
		}
	}
	for _, d := range state.Model.Datastores {
		if !slices.ContainsFunc(state.Sites, func(site *sqlgen.Site) bool { return site.Datastore == d }) {
			state.Sites = append(state.Sites, unread(d, false))
		}
	}
}
