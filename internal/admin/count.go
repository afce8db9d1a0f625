package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// count has PostgreSQL count rows as the user, under the policies that are in force.
func (t *tester) count(ctx context.Context, one Assertion, q sqlgen.Question) (failures []string, err error) {
	if slices.ContainsFunc(t.changes, func(c accessdiff.Change) bool { return slices.Contains(c.Names, q.User) }) {
		return nil, errNotYet
	}
	conn, err := t.connect(ctx, cmp.Or(q.Datastore, schema.Main))
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	var seen int64
	err = pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		query, err := newCountQuery(ctx, tx, one)
		if err == nil {
			err = become(ctx, tx, q.User)
		}
		if err == nil {
			seen, err = query.run(ctx, tx)
		}
		return err
	})
	if err != nil || seen == *one.Rows {
		return nil, err
	}
	return []string{fmt.Sprintf("%s sees %s", q.User, countRows(seen))}, nil
}

func become(ctx context.Context, tx pgx.Tx, user string) error {
	// Operators such as citext's are found by the search_path that a user would have.
	_, err := tx.Exec(ctx, "SET LOCAL ROLE "+sqltext.Ident(user)+"; SET LOCAL search_path TO DEFAULT; SET LOCAL row_security = on")
	switch {
	case err == nil && user == "none": // which SET ROLE takes for the login itself
		return errors.New(`there is no user "none"`)
	case isRefusal(err):
		return fmt.Errorf("counting rows needs a login that can become %s, and this one cannot: "+
			"use a gateway, a superuser or the user's own, with --count-url", user)
	case err != nil:
		return fmt.Errorf("becoming %s: %w", user, err)
	}
	return nil
}

func isRefusal(err error) bool {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	return ok && pgErr.Code == "42501"
}

type countQuery struct {
	oid          uint32
	table, where string
	args         []any
}

// tableSQL finds a table as a rule's name does: in public unless it has a schema, and failing that in any case.
const tableSQL = `
	SELECT c.oid, format('%I.%I', nspname, relname),
	       ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped)
	FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace, parse_ident($1) parts,
	     LATERAL (SELECT CASE cardinality(parts) WHEN 1 THEN 'public' ELSE parts[1] END, parts[cardinality(parts)]) w(schema, name)
	WHERE relkind IN ('r', 'p', 'f', 'v', 'm') AND cardinality(parts) <= 2 AND lower(nspname) = lower(w.schema) AND lower(relname) = lower(w.name)
	ORDER BY nspname = w.schema DESC, relname = w.name DESC LIMIT 1`

func newCountQuery(ctx context.Context, tx pgx.Tx, one Assertion) (q countQuery, err error) {
	var columns []string
	if err := tx.QueryRow(ctx, tableSQL, one.Object).Scan(&q.oid, &q.table, &columns); errors.Is(err, pgx.ErrNoRows) {
		return q, fmt.Errorf("there is no table or view %s", one.Object)
	} else if err != nil {
		return q, fmt.Errorf("looking for %s: %w", one.Object, err)
	}
	conditions := []string{"true"}
	for _, c := range one.Where {
		i := slices.Index(columns, c.Column)
		if i < 0 {
			i = slices.IndexFunc(columns, func(name string) bool { return strings.EqualFold(name, c.Column) })
		}
		if i < 0 {
			return q, fmt.Errorf("%s has no column %q%s", q.table, c.Column, suggest.Hint(c.Column, slices.Values(columns)))
		}
		var either []string
		for _, value := range c.Values {
			test := " IS NULL"
			if value != nil {
				q.args = append(q.args, *value)
				test = fmt.Sprintf(" = $%d", len(q.args))
			}
			either = append(either, sqltext.Ident(columns[i])+test)
		}
		conditions = append(conditions, "("+strings.Join(either, " OR ")+")")
	}
	q.where = strings.Join(conditions, " AND ")
	return q, nil
}

// run counts 0 for a user who has no SELECT on the table. Any other refusal is an error: a user who may
// not read a column of the condition can still see the rows.
func (q countQuery) run(ctx context.Context, tx pgx.Tx) (count int64, err error) {
	var reads bool
	err = tx.QueryRow(ctx, `SELECT pg_catalog.has_any_column_privilege($1::pg_catalog.oid, 'SELECT')`, q.oid).Scan(&reads)
	if err == nil && reads {
		err = tx.QueryRow(ctx, "SELECT pg_catalog.count(*) FROM "+q.table+" WHERE "+q.where, q.args...).Scan(&count)
	}
	if err != nil {
		return 0, fmt.Errorf("counting as the user: %w", err)
	}
	return count, nil
}

// connect opens a connection of the counting login to a datastore.
func (t *tester) connect(ctx context.Context, code string) (*pgx.Conn, error) {
	if code == schema.Main {
		return connect.One(ctx, t.counter.Pool)
	} else if t.state == nil {
		return nil, errors.New("only a login that may read the nine permission tables whole can find another datastore")
	}
	datastores := t.state.Model.Datastores
	found := datastores[slices.IndexFunc(datastores, func(d schema.Datastore) bool { return d.Code == code })] // Can has spelled it
	where := connect.Datastores{Main: t.counter.Pool, Getenv: t.counter.Options.Getenv, PasswordCommand: t.counter.Options.PasswordCommand}
	if where.Getenv == nil {
		where.Getenv = os.Getenv
	}
	config, err := where.Config(ctx, found.Code, found.Database)
	if err != nil {
		return nil, err
	}
	return connect.Open(ctx, config)
}
