package schema

import (
	"context"
)

// ReadDependents describes the application's objects that dropping the permsync schema would take with it.
func ReadDependents(ctx context.Context, db Querier) ([]string, error) {
	var b batch
	var all []string
	var one string
	b.queue("what relies on the permsync schema", query("dependents"), nil, []any{&one}, func() { all = append(all, one) })
	err := b.send(ctx, db)
	return all, err
}
