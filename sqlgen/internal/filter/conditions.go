package filter

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
)

// Combine joins terms, each of which binds tighter than AND.
func Combine(terms []string, operator string) string {
	if len(terms) == 1 {
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

// each compiles the entries of an object and ANDs them.
func each(o JSONObject, compile func(key string, value json.RawMessage) (string, error)) (string, error) {
	var terms []string
	for _, key := range o.sortedKeys() {
		term, err := compile(key, o[key])
		if err != nil {
			return "", err
		}
		terms = append(terms, term)
	}
	return Combine(terms, " AND "), nil
}

// condition compiles an object whose keys are columns, $and, $or, $not, $fn or $user.
func (c compiler) condition(source json.RawMessage) (string, error) {
	o, ok := AsObject(source)
	if !ok || len(o) == 0 {
		return "", fmt.Errorf(`expected an object with a condition, such as {"column": "value"}, not %s`, sqltext.Cut(string(source), 40))
	}
	// "args" belongs to $fn, and a bare operator such as "$gte" to $user.
	arguments := o["args"]
	if o["$fn"] != nil {
		delete(o, "args")
	}
	var userTests JSONObject
	if o["$user"] != nil && c.table.Column("$user") == nil {
		userTests = takeUserTests(o)
	}
	return each(o, func(key string, value json.RawMessage) (string, error) {
		switch {
		case key == "$and" || key == "$or":
			return c.junction(key, value)
		case key == "$not":
			return c.not(func(c compiler) (string, error) { return c.condition(value) })
		case key == "$fn":
			return c.call(value, arguments)
		case key == "$user" && userTests != nil:
			return c.testUser(value, userTests)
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
		return "", fmt.Errorf("%s is not one of $and, $or, $not, $fn and $user; other operators go under a column", sqltext.Cut(name, 40))
	case err != nil:
		return "", err
	case operator != "":
		return c.test(col, operator, value)
	}
	return c.tests(col, value)
}

// tests compiles what stands under a column: a value that it must equal, or an object of operators.
func (c compiler) tests(col operand, source json.RawMessage) (string, error) {
	o, ok := AsObject(source)
	if !ok || o.isValue() {
		return c.test(col, "$eq", source)
	}
	if path := o["$path"]; path != nil {
		var err error
		if col, err = c.jsonPart(col, path); err != nil {
			return "", err
		}
		delete(o, "$path")
	}
	if len(o) == 0 {
		return "", fmt.Errorf("%s has no condition", col)
	}
	return each(o, func(operator string, value json.RawMessage) (string, error) { return c.test(col, operator, value) })
}

// unknownUnless is for a term that comes out false, rather than unknown, when one of some values is
// NULL. Only NOT can tell the two apart, so elsewhere the term is left as it is, able to use an index.
func (c compiler) unknownUnless(term string, values ...string) string {
	if !c.negated {
		return term
	}
	return whenPresent(term, values)
}

// whenPresent makes a term unknown if one of some values is NULL.
func whenPresent(term string, values []string) string {
	if len(values) == 0 {
		return term
	}
	return "CASE WHEN " + strings.Join(values, " IS NOT NULL AND ") + " IS NOT NULL THEN " + term + " END"
}
