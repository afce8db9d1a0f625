package schema

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
)

// Tables lists the nine tables of the model, each after those that it refers to.
func Tables() []string {
	return []string{
		"base", "accion", "usuarioperfil", "usuario", "usuario_perfiles", "usuarioperfil_incluye",
		"usuarioperfil_objetos", "objeto_columnas", "objeto_restricciones",
	}
}

// ReadModel reads the whole model. Rules come in the order in which they were inserted.
func ReadModel(ctx context.Context, db Querier) (*Model, error) {
	var batch pgx.Batch
	m := queueRules(&batch)
	queueUsers(&batch, &m.Users, nil)
	return m, db.SendBatch(ctx, &batch).Close()
}

// ReadRules reads the model without its users.
func ReadRules(ctx context.Context, db Querier) (*Model, error) {
	var batch pgx.Batch
	m := queueRules(&batch)
	return m, db.SendBatch(ctx, &batch).Close()
}

// ReadUsers reads those of the named users that exist.
func ReadUsers(ctx context.Context, db Querier, codes []string) ([]User, error) {
	var batch pgx.Batch
	var users []User
	queueUsers(&batch, &users, append([]string{}, codes...))
	err := db.SendBatch(ctx, &batch).Close()
	return users, err
}

// collect queues a query whose columns are the fields of T, in order.
func collect[T any](batch *pgx.Batch, name string, into *[]T) {
	batch.Queue(query(name)).Query(func(rows pgx.Rows) (err error) {
		*into, err = pgx.AppendRows(*into, rows, pgx.RowToStructByPos[T])
		return reading(name, err)
	})
}

func queueRules(batch *pgx.Batch) *Model {
	m := &Model{Settings: DefaultSettings()}
	collect(batch, "profiles", &m.Profiles)
	collect(batch, "inclusions", &m.Inclusions)
	collect(batch, "permissions", &m.Permissions)
	collect(batch, "guards", &m.Guards)
	collect(batch, "restrictions", &m.Restrictions)
	collect(batch, "actions", &m.Actions)
	collect(batch, "datastores", &m.Datastores)
	queueSettings(batch, m.Settings)
	return m
}

// queueUsers reads the named users, or all when codes is nil.
func queueUsers(batch *pgx.Batch, users *[]User, codes []string) {
	var u User
	var attributes []byte
	sql, args := only(query("users"), "fcodigo = ANY ($1::text[])", codes)
	queue(batch, "users", sql, args,
		[]any{&u.Code, &u.Name, &u.Key, &attributes, &u.Enabled, &u.External, &u.Datastore},
		func() {
			u.Attributes = attributes
			*users = append(*users, u)
		})

	sql, args = only(query("assignments"), "fusuario = ANY ($1::text[])", codes)
	batch.Queue(sql, args...).Query(func(rows pgx.Rows) error {
		// Sorted here, because the server's byte order is that of its own encoding.
		slices.SortFunc(*users, func(a, b User) int { return strings.Compare(a.Code, b.Code) })
		m, names := Model{Users: *users}, interner{}
		var code string
		var a Assignment
		_, err := pgx.ForEachRow(rows, []any{&code, &a.Profile, &a.Datastore, &a.From, &a.Until}, func() error {
			if u := m.User(code); u != nil {
				a.Profile, a.Datastore = names.intern(a.Profile), names.intern(a.Datastore)
				u.Assignments = append(u.Assignments, a)
			}
			return nil
		})
		return reading("assignments", err)
	})
}
