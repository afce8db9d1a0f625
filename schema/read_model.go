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
	var b batch
	m := queueModel(&b)
	return m, b.send(ctx, db)
}

func queueModel(b *batch) *Model {
	m := queueRules(b)
	queueUsers(b, &m.Users, nil)
	return m
}

// ReadRules reads the model without its users.
func ReadRules(ctx context.Context, db Querier) (*Model, error) {
	var b batch
	m := queueRules(&b)
	return m, b.send(ctx, db)
}

// ReadUsers reads those of the named users that exist.
func ReadUsers(ctx context.Context, db Querier, codes []string) ([]User, error) {
	var b batch
	var users []User
	queueUsers(&b, &users, append([]string{}, codes...))
	err := b.send(ctx, db)
	return users, err
}

// collect queues a query whose columns are the fields of T, in order.
func collect[T any](b *batch, name string, into *[]T) {
	b.Queue(query(name)).Query(func(rows pgx.Rows) (err error) {
		*into, err = pgx.AppendRows(*into, rows, pgx.RowToStructByPos[T])
		return reading(name, err)
	})
}

func queueRules(b *batch) *Model {
	m := &Model{Settings: DefaultSettings()}
	collect(b, "profiles", &m.Profiles)
	collect(b, "inclusions", &m.Inclusions)
	collect(b, "permissions", &m.Permissions)
	collect(b, "guards", &m.Guards)
	collect(b, "restrictions", &m.Restrictions)
	collect(b, "actions", &m.Actions)
	collect(b, "datastores", &m.Datastores)
	queueSettings(b, m.Settings)
	return m
}

// queueUsers reads the named users, or all when codes is nil.
func queueUsers(b *batch, users *[]User, codes []string) {
	var u User
	var attributes []byte
	sql, args := only(query("users"), "fcodigo = ANY ($1::text[])", codes)
	b.queue("users", sql, args,
		[]any{&u.Code, &u.Name, &u.Key, &attributes, &u.Enabled, &u.External, &u.Datastore},
		func() {
			u.Attributes = attributes
			*users = append(*users, u)
		})
	// Sorted here, because the server's byte order is that of its own encoding.
	b.then(func() { slices.SortFunc(*users, func(a, b User) int { return strings.Compare(a.Code, b.Code) }) })
	queueAssignments(b, users, codes)
}

func queueAssignments(b *batch, users *[]User, codes []string) {
	var code string
	var a Assignment
	names := interner{}
	sql, args := only(query("assignments"), "fusuario = ANY ($1::text[])", codes)
	b.queue("assignments", sql, args, []any{&code, &a.Profile, &a.Datastore, &a.From, &a.Until}, func() {
		if u := (&Model{Users: *users}).User(code); u != nil {
			a.Profile, a.Datastore = names.intern(a.Profile), names.intern(a.Datastore)
			u.Assignments = append(u.Assignments, a)
		}
	})
}
