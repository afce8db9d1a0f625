package oracle

import (
	"path"
	"slices"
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

// rowRule is the ffiltro and ffiltro_nuevo of a row. Either can be nil.
type rowRule struct{ filter, check *filter }

func (r rowRule) limitsRows() bool { return r.filter != nil || r.check != nil }

// on gives the filter for a row that exists, or for a new one.
func (r rowRule) on(isNew bool) *filter {
	if isNew && r.check != nil {
		return r.check
	}
	return r.filter
}

type permission struct {
	id      int
	profile string
	on      selector
	action  string
	columns []string
	rows    rowRule
	exclude bool
}

type guard struct {
	id                      int
	on                      selector
	column, action, profile string
	super                   bool
}

// covers reports whether the guard's column, which may be a pattern, means a column.
func (g guard) covers(column string) bool {
	matches, _ := path.Match(g.column, column) // the generator's patterns are valid
	return matches
}

func (g guard) findsColumn(o object) bool { return slices.ContainsFunc(o.columns, g.covers) }

type fixedFilter struct {
	id     int
	on     selector
	action string
	rows   rowRule
	super  bool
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
		if areLinked := o.base == t.id || t.base == o.id; areLinked && o.isTable() && t.isTable() {
			tables = append(tables, t)
		}
	}
	return tables
}
