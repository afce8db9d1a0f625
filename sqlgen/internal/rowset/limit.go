package rowset

import (
	"encoding/json"
	"math/big"
	"regexp"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

// limit is a comparison of a column with constants.
type limit struct {
	column   string
	operator string // $in, $notIn, $overlaps, $gt, $gte, $lt or $lte
	values   []constant
}

// constant is a value as written. Two that have the same scale can be put in order.
type constant struct {
	text   string
	scale  string // empty if it has no known order
	number *big.Rat
}

// newLimit returns nil if an operand is no constant.
func newLimit(column *schema.Column, operator string, operand json.RawMessage) *limit {
	items := []json.RawMessage{operand}
	switch operator {
	case "$eq":
		operator = "$in"
	case "$ne":
		operator = "$notIn"
	case "$in", "$notIn", "$overlaps":
		if items, _ = filter.AsList(operand); items == nil {
			return nil
		}
	case "$gt", "$gte", "$lt", "$lte":
	default:
		return nil
	}
	l := &limit{column: column.Name, operator: operator}
	for _, item := range items {
		value, ok := parseConstant(column, item)
		if !ok {
			return nil
		}
		l.values = append(l.values, value)
	}
	return l
}

var (
	decimal  = regexp.MustCompile(`^-?\d{1,30}(\.\d{1,30})?$`)
	day      = regexp.MustCompile(`^\d{4}-\d\d-\d\d$`)
	interval = regexp.MustCompile(`^([-+]?\d{1,9}) (minute|hour|day|week|month|year)s?$`)
)

// parseConstant knows the order of exact numbers, of days, and of $now with one unit. That of text
// depends on the collation.
func parseConstant(column *schema.Column, source json.RawMessage) (c constant, ok bool) {
	c.text = filter.Compact(source)
	if entries, isObject := filter.AsObject(source); isObject {
		offset, _ := filter.AsString(entries["$now"])
		m := interval.FindStringSubmatch(offset)
		if m == nil || len(entries) != 1 {
			return c, false
		}
		return c.ordered("$now "+m[2], m[1]), true
	}
	text, isString := filter.AsString(source)
	if !isString {
		text = c.text
	}
	switch {
	case c.text == "null":
		return c, false
	case hasType(column, "int2", "int4", "int8", "numeric") && decimal.MatchString(text):
		return c.ordered("number", text), true
	case hasType(column, "date", "timestamp", "timestamptz") && day.MatchString(text):
		return c.ordered("day", strings.ReplaceAll(text, "-", "")), true
	}
	return c, true
}

func hasType(column *schema.Column, names ...string) bool {
	return column.Type != nil && column.Type.Schema == "pg_catalog" && slices.Contains(names, column.Type.Name)
}

func (c constant) ordered(scale, number string) constant {
	c.scale = scale
	c.number, _ = new(big.Rat).SetString(number) // a pattern has matched it
	return c
}

func (c constant) equals(other constant) bool {
	return c.text == other.text || c.scale != "" && c.scale == other.scale && c.number.Cmp(other.number) == 0
}

// within reports whether every value that l passes also passes other. Either may be nil.
func (l *limit) within(other *limit) bool {
	among := func(values []constant) func(constant) bool {
		return func(c constant) bool { return slices.ContainsFunc(values, c.equals) }
	}
	switch {
	case l == nil || other == nil || l.column != other.column:
		return false
	case l.operator == other.operator && (l.operator == "$in" || l.operator == "$overlaps"):
		return all(l.values, among(other.values))
	case l.operator == "$notIn" && other.operator == "$notIn":
		return all(other.values, among(l.values))
	case other.direction() == 0:
		return false
	case l.operator == "$in":
		return all(l.values, func(c constant) bool { return other.admits(c, false) })
	}
	return l.direction() == other.direction() && other.admits(l.values[0], l.isStrict())
}

// direction is 1 for a lower bound, -1 for an upper one, and 0 for a list.
func (l *limit) direction() int {
	return map[string]int{"$gt": 1, "$gte": 1, "$lt": -1, "$lte": -1}[l.operator]
}

func (l *limit) isStrict() bool { return l.operator == "$gt" || l.operator == "$lt" }

// admits reports whether a bound passes a value, or with justBeyond, all that lies past that value.
func (l *limit) admits(c constant, justBeyond bool) bool {
	bound := l.values[0]
	if c.scale == "" || c.scale != bound.scale {
		return false
	}
	order := c.number.Cmp(bound.number) * l.direction()
	return order > 0 || order == 0 && (justBeyond || !l.isStrict())
}

// eachValue splits a list of several values into a set for each. It returns nil for anything else.
func (l *limit) eachValue() (sets []Set) {
	if l == nil || l.operator != "$in" || len(l.values) < 2 {
		return nil
	}
	for _, c := range l.values {
		sets = append(sets, Set{{limit: &limit{l.column, "$in", []constant{c}}}})
	}
	return sets
}
