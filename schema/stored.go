package schema

import (
	"context"

	"github.com/permsync/permsync/internal/sqltext"
)

// Stored is what the worker keeps in a datastore's own tables; the migrations describe each.
type Stored struct {
	Values    map[string]map[ValueKey]string // user_value, by login
	Actions   map[string]KnownAction         // known_action, by code
	Answers   map[AnswerKey]string           // answer; the roles in the input form of an array
	Secured   map[uint32]bool                // secured_table
	Watched   map[uint32]Watch               // watched_table
	Closed    map[Opening]Privileges         // closed_public
	Promoted  map[string]Promotion           // promoted_routine, by role
	Evicting  bool                           // eviction has rows
	FlushOwed bool                           // as in installation

	Protections Protections
}

// ValueKey names a value of a user as one type.
type ValueKey struct{ Name, Type string }

// KnownAction is a custom action as can and describe see it.
type KnownAction struct {
	Type, Description string
	Privileges        string // in the input form of an array
}

// AnswerKey is an action on an object, a label or a column.
type AnswerKey struct{ Action, Schema, Object, Column string }

// Watch is how a protected table was when its rules last found it.
type Watch struct {
	Schema, Name string
	Rules        string // hashes, separated by spaces
	Columns      string // JSON: the columns that rules name, with their numbers
	NumberedIn   uint32 // the table's OID when those numbers were read
	Ancestors    string // OIDs, separated by spaces
	Inherited    string // hashes, separated by spaces
}

// Opening is an object, by keyword and name, or one of its columns.
type Opening struct{ Object, Column string }

// Promotion is how a promoted function was before.
type Promotion struct {
	Routine, Owner, SearchPath string
	ParallelSafe               bool
}

func newStored() Stored {
	return Stored{
		Values: map[string]map[ValueKey]string{}, Actions: map[string]KnownAction{}, Answers: map[AnswerKey]string{},
		Secured: map[uint32]bool{}, Watched: map[uint32]Watch{}, Closed: map[Opening]Privileges{}, Promoted: map[string]Promotion{},
	}
}

// Refresh reads everything again.
func (s *Stored) Refresh(ctx context.Context, db Querier) error {
	var b batch
	*s = newStored()
	s.queueAll(&b)
	return b.send(ctx, db)
}

// RefreshUsers reads again what concerns some users.
func (s *Stored) RefreshUsers(ctx context.Context, db Querier, logins []string) error {
	var b batch
	for _, login := range logins {
		delete(s.Values, login)
	}
	s.queueUsers(&b, append([]string{}, logins...))
	return b.send(ctx, db)
}

func (s *Stored) queueUsers(b *batch, logins []string) {
	var login, value string
	var key ValueKey
	sql, args := only(`SELECT login, name, type, value FROM permsync.user_value WHERE true /* only */`, "login = ANY ($1::name[])", logins)
	b.queue("user values", sql, args, []any{&login, &key.Name, &key.Type, &value}, func() {
		if s.Values[login] == nil {
			s.Values[login] = map[ValueKey]string{}
		}
		s.Values[login][key] = value
	})
	b.queue("what open connections are owed", `SELECT EXISTS (SELECT FROM permsync.eviction), flush_owed FROM permsync.installation`, nil,
		[]any{&s.Evicting, &s.FlushOwed}, func() {})
}

func (s *Stored) queueAll(b *batch) {
	s.queueUsers(b, nil)
	s.Protections.queue(b)

	var name string
	var list []string
	var action KnownAction
	b.queue("known actions", `SELECT code, type, description, privileges FROM permsync.known_action`, nil,
		[]any{&name, &action.Type, &action.Description, &list}, func() {
			action.Privileges = sqltext.Array(list)
			s.Actions[name] = action
		})

	var answer AnswerKey
	b.queue("answers", `SELECT action, schema_name, object_name, column_name, roles FROM permsync.answer`, nil,
		[]any{&answer.Action, &answer.Schema, &answer.Object, &answer.Column, &list}, func() { s.Answers[answer] = sqltext.Array(list) })

	var oid uint32
	b.queue("secured tables", `SELECT relation::oid FROM permsync.secured_table`, nil, []any{&oid}, func() { s.Secured[oid] = true })

	var watch Watch
	b.queue("watched tables", `
		SELECT relation::oid, schema_name, table_name, rules, columns, numbered_in, array_to_string(ancestors::oid[], ' '), inherited
		FROM permsync.watched_table`, nil,
		[]any{&oid, &watch.Schema, &watch.Name, &watch.Rules, &watch.Columns, &watch.NumberedIn, &watch.Ancestors, &watch.Inherited},
		func() { s.Watched[oid] = watch })

	var opening Opening
	b.queue("what PUBLIC lost", `SELECT object, column_name, privileges FROM permsync.closed_public`, nil,
		[]any{&opening.Object, &opening.Column, &name}, func() { s.Closed[opening], _, _ = parseLetters(name) })

	var promotion Promotion
	b.queue("promoted routines", `SELECT role, routine, owner, search_path, parallel_safe FROM permsync.promoted_routine`, nil,
		[]any{&name, &promotion.Routine, &promotion.Owner, &promotion.SearchPath, &promotion.ParallelSafe}, func() { s.Promoted[name] = promotion })
}
