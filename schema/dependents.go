package schema

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// ReadDependents describes the application's objects that dropping the permsync schema would take with it.
func ReadDependents(ctx context.Context, db Querier) ([]string, error) {
	var batch pgx.Batch
	var all []string
	var one string
	queue(&batch, "what relies on the permsync schema", query("dependents"), nil, []any{&one}, func() { all = append(all, one) })
	err := db.SendBatch(ctx, &batch).Close()
	return all, err
}
