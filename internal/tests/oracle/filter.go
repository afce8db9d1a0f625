package oracle

import (
	"slices"
)

// filter is one node of a row filter.
type filter struct {
	op    string // as in the filter language, or malformed
	parts []*filter
	// column is what is tested, or the part of it at path. A test of the user alone has user instead.
	column  string
	path    []string
	user    string
	operand operand
	// table and key are the other side of $linked and $visible; linkUser holds the link's user key.
	table, key, linkUser string
	where                *filter // on the links
	function             string  // the id of the one that $fn names
}

const malformed = "malformed"

// operand is a column, a value of the user, or else literal values.
type operand struct {
	column, user string
	values       []value
}

// truth is SQL's: AND is the minimum, OR the maximum and NOT the negative.
type truth int

const (
	no truth = iota - 1
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

// compiles reports whether a filter is free of mistakes on an object. A nil filter is.
func (w *world) compiles(f *filter, o object) bool {
	lacks := func(column string) bool { return column != "" && !o.has(column) }
	switch {
	case f == nil:
		return true
	case f.op == malformed, !o.isTable(), lacks(f.column), lacks(f.operand.column):
		return false
	case f.op == "$linked":
		links, _ := w.object(f.table)
		return w.compiles(f.where, links)
	case f.op == "$visible":
		return f.table != o.id
	}
	return !slices.ContainsFunc(f.parts, func(part *filter) bool { return !w.compiles(part, o) })
}

// readsParents reports whether a profile can read the keys that each $visible of a filter follows.
func (w *world) readsParents(profile string, f *filter, o object) bool {
	if f == nil {
		return true
	} else if f.op != "$visible" {
		return !slices.ContainsFunc(f.parts, func(part *filter) bool { return !w.readsParents(profile, part, o) })
	}
	parent, _ := w.object(f.table)
	_, keys := f.joined(o)
	readable := object{columns: w.columns(actor{profiles: w.withIncluded(profile)}, parent, "SELECT")}
	return readable.has(keys...)
}

// sound reports whether a row's filters can be enforced for a profile and an action, which may be ALL.
// A mistake in either breaks the row. A parent must be readable only where the action uses that filter.
func (w *world) sound(r rowRule, o object, profile, action string) bool {
	if !w.compiles(r.filter, o) || !w.compiles(r.check, o) {
		return false
	}
	switch action {
	case "INSERT":
		return w.readsParents(profile, r.on(true), o)
	case "UPDATE", "ALL":
		return w.readsParents(profile, r.filter, o) && w.readsParents(profile, r.check, o)
	}
	return w.readsParents(profile, r.filter, o)
}

// joined lists the columns that $visible compares: the whole foreign key, if it names a part of one.
func (f *filter) joined(o object) (own, parents []string) {
	if key := []string{org, num}; o.references == f.table && f.column == f.key && slices.Contains(key, f.column) {
		return key, key
	}
	return []string{f.column}, []string{f.key}
}

// test applies a sound filter to a row of a table. A nil filter keeps every row.
func (w *world) test(f *filter, a actor, o object, r row) truth {
	if f == nil {
		return yes
	}
	var results []truth
	for _, part := range f.parts {
		results = append(results, w.test(part, a, o, r))
	}
	switch f.op {
	case "$and":
		return slices.Min(results)
	case "$or":
		return slices.Max(results)
	case "$not":
		return -results[0]
	case "$linked":
		return w.isLinked(f, a, r)
	case "$visible":
		return w.isVisible(f, a, o, r)
	}
	fromUser, known := a.user.read(f)
	v, others := r[f.column], f.operand.values
	switch {
	case !known:
		return unknown
	case f.user != "":
		return compareUser(f, fromUser)
	case f.operand.column != "":
		others = []value{r[f.operand.column]}
	case f.operand.user != "":
		others = fromUser
	}
	if f.path != nil {
		v = textAt(v, f.path)
	}
	return compare(f, v, others)
}

func (f *filter) takesList() bool {
	return slices.Contains([]string{"$in", "$notIn", "$overlaps"}, f.op) || f.function == amongFunction
}

func (w *world) isLinked(f *filter, a actor, r row) truth {
	links, _ := w.object(f.table)
	key, known := a.user.values("key", f.linkUser, false)
	if _, knowsRest := a.user.read(f.where); !known || !knowsRest || r[f.column] == null {
		return unknown
	}
	return truthOf(slices.ContainsFunc(links.rows, func(link row) bool {
		return link[f.key] == r[f.column] && link[f.linkUser] == key[0] && w.test(f.where, a, links, link) == yes
	}))
}

func (w *world) isVisible(f *filter, a actor, o object, r row) truth {
	parent, _ := w.object(f.table)
	own, keys := f.joined(o)
	if slices.Contains(r.at(own), null) {
		return unknown
	}
	return truthOf(slices.ContainsFunc(parent.rows, func(p row) bool {
		return slices.Equal(p.at(keys), r.at(own)) && w.reaches(a, parent, "SELECT", p)
	}))
}

// calls lists the functions that some filters name.
func calls(filters ...*filter) (ids []string) {
	for _, f := range filters {
		if f != nil && f.function != "" {
			ids = append(ids, f.function)
		} else if f != nil {
			ids = slices.Concat(ids, calls(f.parts...), calls(f.where))
		}
	}
	return ids
}
