package admin

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// mostNames bounds a list of names to choose from.
const mostNames = 200

// Codes lists the first visible users, profiles, actions or datastores whose code starts with some text, in any case.
func (a Admin) Codes(ctx context.Context, table modelrow.Table, start string) (codes []string, err error) {
	err = a.read(ctx, func(t tables) error {
		if t.Reads(table) {
			codes, err = t.codes(ctx, table, "starts_with(lower(fcodigo), lower($1))", start, mostNames)
		}
		return err
	})
	return codes, err
}

const objectsSQL = `
	SELECT DISTINCT name FROM (
		SELECT relnamespace, relname FROM pg_class WHERE relkind IN ('r', 'p', 'f', 'v', 'm', 'S')
		UNION ALL
		SELECT pronamespace, proname FROM pg_proc WHERE oid >= 16384
	) o(schema, object) JOIN pg_namespace n ON n.oid = o.schema, format('%I.%I', nspname, object) name
	WHERE nspname !~ '^(pg_|information_schema$)' AND starts_with(lower(name), lower($1))
	  AND (nspname <> 'permsync' OR starts_with($1, 'permsync'))
	ORDER BY 1 LIMIT $2`

// Objects lists the first tables, views, sequences and routines of main whose full name starts with some text.
func (a Admin) Objects(ctx context.Context, start string) ([]string, error) {
	return a.names(ctx, objectsSQL, start, mostNames)
}

const columnsSQL = `
	SELECT attname::text FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_namespace n ON n.oid = relnamespace
	WHERE attnum > 0 AND NOT attisdropped AND starts_with(lower(attname::text), lower($2))
	  AND format('%I.%I', nspname, relname) IN ($1, 'public.' || $1)
	ORDER BY attnum`

// Columns lists those of a table of main that start with some text.
func (a Admin) Columns(ctx context.Context, table, start string) ([]string, error) {
	return a.names(ctx, columnsSQL, table, start)
}

func (a Admin) names(ctx context.Context, sql string, args ...any) (names []string, err error) {
	err = a.read(ctx, func(t tables) error {
		rows, _ := t.Query(ctx, sql, args...) // CollectRows has the error
		if names, err = pgx.CollectRows(rows, pgx.RowTo[string]); err != nil {
			return fmt.Errorf("reading names from the catalog: %w", err)
		}
		return nil
	})
	return names, err
}
