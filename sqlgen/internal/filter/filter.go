// Package filter compiles a row filter from JSON to the condition of a policy.
package filter

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// The limits of a filter.
const (
	largestFilter = 64 << 10 // bytes of JSON
	deepestFilter = 32       // levels of objects and lists
)

// Filter is a row filter compiled for one table.
type Filter struct {
	SQL       string
	Columns   []string // those of the table that it compares with a value of the user
	Functions []*schema.Object
	Links     []*Link
	Parents   []parentKey
	Values    map[schema.ValueKey]ValueType
}

// parentKey is the target of a $visible.
type parentKey struct {
	Table  *schema.Object
	Column string
}

// Env is what a filter can refer to besides its own table.
type Env struct {
	Lookup objects.Lookup
	Names  rolename.Names
	Worker string
}

// compiler turns JSON into a condition. Its logic is SQL's: what is unknown, such as a value that the
// user lacks, stays unknown under NOT and matches no row.
type compiler struct {
	*Filter
	env     Env
	table   *schema.Object
	negated bool // somewhere under a $not
}

// Compile turns a filter's JSON into a condition on one table. Its errors have a fix.
func (env Env) Compile(source json.RawMessage, table *schema.Object) (*Filter, error) {
	if table.Kind != schema.Table {
		return nil, problem.Errorf("filter the tables under it, and make a view security_invoker", "%s is a %s, which cannot have row security", table, table.Kind)
	}
	c := compiler{Filter: &Filter{Values: map[schema.ValueKey]ValueType{}}, env: env, table: table}
	err := checkFilterSize(source)
	if err == nil {
		c.SQL, err = c.condition(source)
	}
	if _, hasFix := errors.AsType[*problem.Fault](err); err != nil && !hasFix {
		err = problem.Errorf("correct ffiltro", "the filter is malformed: %v", err)
	}
	if err != nil {
		return nil, err
	}
	return c.Filter, nil
}

func checkFilterSize(source json.RawMessage) error {
	if len(source) > largestFilter {
		return problem.Errorf("use $linked for a long list", "the filter is too large: it has %d bytes and the limit is %d", len(source), largestFilter)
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
	return problem.Errorf("flatten it", "the filter is too deep: the limit is %d levels", deepestFilter)
}

// JSONObject is a JSON object whose values are yet to be read.
type JSONObject map[string]json.RawMessage

// AsObject reads JSON that is an object.
func AsObject(source json.RawMessage) (o JSONObject, ok bool) {
	ok = json.Unmarshal(source, &o) == nil && o != nil
	return o, ok
}

// AsList reads JSON that is a list.
func AsList(source json.RawMessage) (list []json.RawMessage, ok bool) {
	ok = json.Unmarshal(source, &list) == nil && list != nil
	return list, ok
}

// AsString reads JSON that is a string.
func AsString(source json.RawMessage) (s string, ok bool) {
	ok = bytes.HasPrefix(source, []byte(`"`)) && json.Unmarshal(source, &s) == nil
	return s, ok
}

// each compiles the entries of an object and ANDs them.
func each(o JSONObject, compile func(key string, value json.RawMessage) (string, error)) (string, error) {
	var terms []string
	for _, key := range slices.Sorted(maps.Keys(o)) {
		term, err := compile(key, o[key])
		if err != nil {
			return "", err
		}
		terms = append(terms, term)
	}
	return Combine(terms, " AND "), nil
}

// Combine joins terms, each of which binds tighter than AND.
func Combine(terms []string, operator string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

func (c compiler) condition(source json.RawMessage) (string, error) {
	o, ok := AsObject(source)
	if !ok || len(o) == 0 {
		return "", fmt.Errorf(`expected an object with a condition, such as {"column": "value"}, not %s`, sqltext.Cut(string(source), 40))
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
	list, ok := AsList(source)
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
	return Combine(terms, " "+strings.ToUpper(operator[1:])+" "), nil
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
		return "", fmt.Errorf("%s is not one of $and, $or, $not and $fn; other operators go under a column", sqltext.Cut(name, 40))
	case err != nil:
		return "", err
	case operator != "":
		return c.test(col, operator, value)
	}
	return c.tests(col, value)
}

func (c compiler) tests(col operand, source json.RawMessage) (string, error) {
	o, ok := AsObject(source)
	if !ok || o["$user"] != nil || o["$col"] != nil {
		return c.test(col, "$eq", source)
	}
	if len(o) == 0 {
		return "", fmt.Errorf("column %s has no condition", col.sql)
	}
	return each(o, func(operator string, value json.RawMessage) (string, error) { return c.test(col, operator, value) })
}

// Compact puts a filter's JSON on one line.
func Compact(source json.RawMessage) string {
	var b bytes.Buffer
	_ = json.Compact(&b, source) // it has been compiled, so it is valid
	return b.String()
}
