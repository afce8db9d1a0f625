package oracle

import (
	"cmp"
	"slices"
	"strconv"
)

// filter is one node of a row filter.
type filter struct {
	op      string // as in the filter language, or malformed
	parts   []*filter
	column  string
	operand operand
	// table and key are the other side of $linked and $visible; linkUser holds the link's user key.
	table, key, linkUser string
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

// sound reports whether a filter can be enforced on an object for a profile.
func (w *world) sound(f *filter, o object, profile string) bool {
	switch {
	case f.op == malformed || !o.isTable():
		return false
	case f.column != "" && !o.has(f.column), f.operand.column != "" && !o.has(f.operand.column):
		return false
	case f.op == "$visible":
		parent, _ := w.object(f.table)
		holder := actor{profiles: w.withIncluded(profile)}
		return f.table != o.id && slices.Contains(w.columns(holder, parent, "SELECT"), f.key)
	}
	return !slices.ContainsFunc(f.parts, func(part *filter) bool { return !w.sound(part, o, profile) })
}

// test applies a sound filter to a row.
func (w *world) test(f *filter, a actor, r row) truth {
	var results []truth
	for _, part := range f.parts {
		results = append(results, w.test(part, a, r))
	}
	switch f.op {
	case "$and":
		return slices.Min(results)
	case "$or":
		return slices.Max(results)
	case "$not":
		return -results[0]
	case "$empty":
		return truthOf(r[f.column] == null || r[f.column] == "")
	case "$linked", "$visible":
		return w.follow(f, a, r[f.column])
	}
	others, known := f.operand.values, true
	if f.operand.column != "" {
		others = []value{r[f.operand.column]}
	} else if f.operand.user != "" {
		others, known = a.user.values(f.operand.user, f.column, f.op == "$in" || f.op == "$notIn")
	}
	if !known {
		return unknown
	}
	return compare(f, r[f.column], others)
}

func compare(f *filter, v value, others []value) truth {
	isNullTest := slices.Equal(f.operand.values, []value{null})
	switch {
	case f.op == "$ne" || f.op == "$notIn":
		return truthOf(!slices.Contains(others, v))
	case isNullTest || len(others) == 0:
		return truthOf(slices.Contains(others, v))
	case v == null || others[0] == null:
		return unknown
	case f.op == "$eq" || f.op == "$in":
		return truthOf(slices.Contains(others, v))
	}
	left, _ := strconv.Atoi(string(v))
	right, _ := strconv.Atoi(string(others[0]))
	order := cmp.Compare(left, right)
	// The function that $fn names is a strict "less than".
	return truthOf(map[string]bool{"$lt": order < 0, "$lte": order <= 0, "$gt": order > 0, "$gte": order >= 0, "$fn": order < 0}[f.op])
}

// follow looks v up in a link table or among the visible rows of a parent.
func (w *world) follow(f *filter, a actor, v value) truth {
	table, _ := w.object(f.table)
	counts := func(r row) bool { return w.reaches(a, table, "SELECT", r) }
	if f.op == "$linked" {
		key, known := a.user.values("key", f.linkUser, false)
		if !known {
			return unknown
		}
		counts = func(r row) bool { return r[f.linkUser] == key[0] }
	}
	if v == null {
		return unknown
	}
	return truthOf(slices.ContainsFunc(table.rows, func(r row) bool { return r[f.key] == v && counts(r) }))
}

// values gives what $user stands for beside a column, unless it is missing or does not fit.
func (u user) values(name, column string, takesList bool) (values []value, known bool) {
	found, known := u.attributes[name]
	switch name {
	case "login":
		found, known = attribute{values: []value{value(u.login)}}, u.login != ""
	case "key":
		found, known = attribute{values: []value{value(cmp.Or(u.key, u.login))}}, u.login != ""
	}
	misfit := slices.ContainsFunc(found.values, func(v value) bool {
		_, err := strconv.Atoi(string(v))
		return err != nil && !isText(column)
	})
	return found.values, known && !misfit && (takesList || !found.isList)
}
