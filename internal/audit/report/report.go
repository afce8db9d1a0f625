// Package report gathers an access review and writes it as HTML, CSV or JSON.
package report

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// How much of the history a report holds.
const (
	recentEntries = 100
	entryDetail   = 12
)

// Report is everything that an access review shows.
type Report struct {
	*review.Review
	Findings []sqlgen.Finding `json:"findings"`
	Changes  []*history.Entry `json:"changes"`
}

// Gather reads every datastore and the recent history. It writes nothing.
func Gather(ctx context.Context, pool *pgxpool.Pool, options sync.Options) (*Report, error) {
	target, findings, err := check(ctx, pool, options)
	if err != nil {
		return nil, err
	}
	changes, err := history.Read(ctx, pool, history.Query{Limit: recentEntries, Detail: entryDetail})
	return &Report{target.Review(), findings, changes}, err
}

// Findings reads every datastore and checks it. It writes nothing.
func Findings(ctx context.Context, pool *pgxpool.Pool, options sync.Options) ([]sqlgen.Finding, error) {
	_, findings, err := check(ctx, pool, options)
	return findings, err
}

func check(ctx context.Context, pool *pgxpool.Pool, options sync.Options) (*sqlgen.Target, []sqlgen.Finding, error) {
	state, err := sync.Read(ctx, pool, options)
	if err != nil {
		return nil, nil, err
	}
	recorded, err := sync.Wait(ctx, pool, 0)
	if err != nil && !errors.Is(err, sync.ErrTimeout) {
		return nil, nil, err
	}
	target := sqlgen.Resolve(state)
	return target, target.Check(recorded...), nil
}
