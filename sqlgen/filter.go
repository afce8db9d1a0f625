package sqlgen

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// The limits of a filter.
const (
	largestFilter = 64 << 10 // bytes of JSON
	deepestFilter = 32       // levels of objects and lists
)

// filter is a row filter compiled for one table.
type filter struct {
	sql       string
	columns   []string // those of the table that it compares with a value of the user
	functions []*schema.Object
	links     []*link
	parents   []parentKey
	values    map[schema.ValueKey]valueType
}

// parentKey is the target of a $visible.
type parentKey struct {
	table  *schema.Object
	column string
}

// compiler turns JSON into a condition. Its logic is SQL's: what is unknown, such as a value that the
// user lacks, stays unknown under NOT and matches no row.
type compiler struct {
	*filter
	s       *store
	table   *schema.Object
	negated bool // somewhere under a $not
}

func (s *store) compileFilter(source json.RawMessage, table *schema.Object) (*filter, error) {
	if table.Kind != schema.Table {
		return nil, faultf("filter the tables under it, and make a view security_invoker", "%s is a %s, which cannot have row security", table, table.Kind)
	}
	c := compiler{filter: &filter{values: map[schema.ValueKey]valueType{}}, s: s, table: table}
	err := checkFilterSize(source)
	if err == nil {
		c.sql, err = c.condition(source)
	}
	if _, hasFix := errors.AsType[*fault](err); err != nil && !hasFix {
		err = faultf("correct ffiltro", "the filter is malformed: %v", err)
	}
	if err != nil {
		return nil, err
	}
	return c.filter, nil
}

func checkFilterSize(source json.RawMessage) error {
	if len(source) > largestFilter {
		return faultf("use $linked for a long list", "the filter is too large: it has %d bytes and the limit is %d", len(source), largestFilter)
	}
	tokens := json.NewDecoder(bytes.NewReader(source))
	tokens.UseNumber()
	for depth := 0; depth <= deepestFilter; {
		switch token, err := tokens.Token(); {
		case err != nil:
			return err
		case token == json.Delim('{') || token == json.Delim('['):
			depth++
		case token == json.Delim('}') || token == json.Delim(']'):
			depth--
		}
		if depth == 0 {
			return nil
		}
	}
	return faultf("flatten it", "the filter is too deep: the limit is %d levels", deepestFilter)
}

type jsonObject map[string]json.RawMessage

func asObject(source json.RawMessage) (o jsonObject, ok bool) {
	ok = json.Unmarshal(source, &o) == nil && o != nil
	return o, ok
}

func asList(source json.RawMessage) (list []json.RawMessage, ok bool) {
	ok = json.Unmarshal(source, &list) == nil && list != nil
	return list, ok
}

func asString(source json.RawMessage) (s string, ok bool) {
	ok = bytes.HasPrefix(source, []byte(`"`)) && json.Unmarshal(source, &s) == nil
	return s, ok
}

// each compiles the entries of an object and ANDs them.
func each(o jsonObject, compile func(key string, value json.RawMessage) (string, error)) (string, error) {
	var terms []string
	for _, key := range slices.Sorted(maps.Keys(o)) {
		term, err := compile(key, o[key])
		if err != nil {
			return "", err
		}
		terms = append(terms, term)
	}
	return combine(terms, " AND "), nil
}

// combine joins terms, each of which binds tighter than AND.
func combine(terms []string, operator string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

func (c compiler) condition(source json.RawMessage) (string, error) {
	o, ok := asObject(source)
	if !ok || len(o) == 0 {
		return "", fmt.Errorf(`expected an object with a condition, such as {"column": "value"}, not %s`, cut(string(source), 40))
	}
	arguments := o["args"]
	if o["$fn"] != nil {
		delete(o, "args")
	}
	return each(o, func(key string, value json.RawMessage) (string, error) {
		switch key {
		case "$and", "$or":
			return c.junction(key, value)
		case "$not":
			return c.not(func(c compiler) (string, error) { return c.condition(value) })
		case "$fn":
			return c.call(value, arguments)
		}
		return c.columnEntry(key, value)
	})
}

func (c compiler) junction(operator string, source json.RawMessage) (string, error) {
	list, ok := asList(source)
	if !ok || len(list) == 0 {
		return "", fmt.Errorf("%s takes a list of one or more conditions", operator)
	}
	terms := make([]string, len(list))
	for i, item := range list {
		var err error
		if terms[i], err = c.condition(item); err != nil {
			return "", err
		}
	}
	return combine(terms, " "+strings.ToUpper(operator[1:])+" "), nil
}

func (c compiler) not(inner func(compiler) (string, error)) (string, error) {
	c.negated = true
	term, err := inner(c)
	return "NOT (" + term + ")", err
}

// columnEntry compiles "column": test, or its short form "column.$operator": operand.
func (c compiler) columnEntry(key string, value json.RawMessage) (string, error) {
	name, operator := key, ""
	if i := strings.LastIndex(key, ".$"); i >= 0 && c.table.Column(key) == nil {
		name, operator = key[:i], key[i+1:]
	}
	col, err := c.column(name)
	switch {
	case err != nil && strings.HasPrefix(name, "$"):
		return "", fmt.Errorf("%s is not one of $and, $or, $not and $fn; other operators go under a column", cut(name, 40))
	case err != nil:
		return "", err
	case operator != "":
		return c.test(col, operator, value)
	}
	return c.tests(col, value)
}

func (c compiler) tests(col operand, source json.RawMessage) (string, error) {
	o, ok := asObject(source)
	if !ok || o["$user"] != nil || o["$col"] != nil {
		return c.test(col, "$eq", source)
	}
	if len(o) == 0 {
		return "", fmt.Errorf("column %s has no condition", col.sql)
	}
	return each(o, func(operator string, value json.RawMessage) (string, error) { return c.test(col, operator, value) })
}
