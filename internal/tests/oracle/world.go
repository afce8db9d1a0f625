package oracle

import (
	"slices"
	"strings"
)

// world is a database and its permission tables at one moment.
type world struct {
	objects     []object
	profiles    []profile
	inclusions  []inclusion
	users       []user
	assignments []assignment
	permissions []permission
	guards      []guard
	fixed       []fixedFilter
	// foreignLogins are roles that permsync did not create and that have only what PUBLIC has.
	foreignLogins []string
	// brings holds the privileges of each custom action.
	brings map[string][]string
	// public is the setting of that name.
	public string
	// closed holds the functions that PUBLIC has lost, which it never gets back.
	closed map[string]bool
}

type kind int

const (
	plainTable kind = iota
	parentTable
	childTable
	partition
	view
	invokerView
	materializedView
	sequence
	function
	definer
)

type object struct {
	kind         kind
	id           string // its name in SQL
	schema, name string
	args         string // of a function, with the brackets
	columns      []string
	rows         []row
	// base is the id of the table that a view or function reads, or that a child belongs to.
	base string
	// needs holds the ids of the sequence and functions that its definition uses.
	needs []string
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func newObject(k kind, schema, name, args string) object {
	return object{kind: k, id: quoted(schema) + "." + quoted(name) + args, schema: schema, name: name, args: args}
}

// renamed also turns a copy of a table into its partition or child.
func (o object) renamed(name string) object {
	o.name, o.id = name, quoted(o.schema)+"."+quoted(name)
	return o
}

func (o object) isTable() bool    { return o.kind <= partition }
func (o object) isRelation() bool { return o.kind <= materializedView }
func (o object) isFunction() bool { return o.kind >= function }

func (o object) has(columns ...string) bool {
	return !slices.ContainsFunc(columns, func(c string) bool { return !slices.Contains(o.columns, c) })
}

// selector is what an fobjeto means.
type selector struct {
	pattern bool
	schema  string // empty in the pattern *
	name    string // of a pattern, what comes before the *
	args    string // empty for all overloads
}

func (s selector) matches(o object) bool {
	if s.pattern {
		return o.kind != partition && (s.schema == "" || s.schema == o.schema) && strings.HasPrefix(o.name, s.name)
	}
	return s.schema == o.schema && s.name == o.name && (s.args == "" || s.args == o.args)
}

type profile struct {
	code                     string
	public, anonymous, super bool
}

type inclusion struct{ profile, included string }

type user struct {
	login, key        string
	attributes        map[string]attribute
	enabled, external bool
}

type attribute struct {
	values []value
	isList bool
}

type assignment struct {
	user, profile string
	inForce       bool
}

type permission struct {
	id      int
	profile string
	on      selector
	action  string
	columns []string
	filter  *filter
	exclude bool
}

type guard struct {
	id                      int
	on                      selector
	column, action, profile string
}

type fixedFilter struct {
	id     int
	on     selector
	action string
	filter *filter
}

func (w *world) object(id string) (object, bool) {
	for i := range w.objects {
		if w.objects[i].id == id {
			return w.objects[i], true
		}
	}
	return object{}, false
}

func (w *world) user(login string) (user, bool) {
	i := slices.IndexFunc(w.users, func(u user) bool { return u.login == login })
	if i < 0 {
		return user{}, false
	}
	return w.users[i], true
}

// relatives lists the other tables that have some of the rows of a relation.
func (w *world) relatives(o object) (tables []object) {
	if base, _ := w.object(o.base); o.isRelation() && !o.isTable() {
		return append(w.relatives(base), base)
	}
	for _, t := range w.objects {
		if o.isTable() && t.isTable() && (o.base == t.id || t.base == o.id) {
			tables = append(tables, t)
		}
	}
	return tables
}
