package schema

import (
	"context"
)

// DefaultPrefix starts the names of profile roles unless another was chosen at install.
const DefaultPrefix = "ps_"

// ReadPrefix finds the prefix from the roles that belong to this database, which needs no privilege.
// Without such roles it is the default.
func ReadPrefix(ctx context.Context, db Querier) (string, error) {
	var b batch
	prefix := DefaultPrefix
	b.queue("the prefix", `
		SELECT m[1] FROM pg_catalog.pg_shdescription, pg_catalog.regexp_match(description, '^permsync\((\w+)\): home of (.*)$') m
		WHERE m[2] = pg_catalog.current_database()`, nil, []any{&prefix}, func() {})
	err := b.send(ctx, db)
	return prefix, err
}
