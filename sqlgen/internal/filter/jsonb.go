package filter

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// jsonType reads a value of the user as the JSON that it is.
var jsonType = ValueType{SQL: "jsonb", family: "jsonb"}

// isJSON is true of a whole jsonb column. The type json does not count: it can hold text on which its operators fail.
func (o operand) isJSON() bool {
	if o.Column == nil || o.isPart {
		return false
	}
	return o.Column.Type.Schema == "pg_catalog" && o.Column.Type.Name == "jsonb"
}

// jsonPart compiles $path to the text at that place in a jsonb column.
func (c compiler) jsonPart(col operand, source json.RawMessage) (operand, error) {
	if !col.isJSON() {
		return operand{}, problem.Errorf("use $path on a jsonb column", "%s has type %s, which has no $path", col, col.typeName())
	}
	list, _ := AsList(source)
	var steps []string
	for _, item := range list {
		if step, isString := AsString(item); isString {
			steps = append(steps, step)
		} else if isPosition(string(item)) {
			steps = append(steps, string(item))
		}
	}
	if len(steps) == 0 || len(steps) != len(list) || len(steps) > deepestFilter {
		return operand{}, fmt.Errorf(`$path takes a list of 1 to %d keys or positions, such as ["owner", "id"]`, deepestFilter)
	}
	return operand{sql: "(" + col.sql + c.pathOperators(steps) + ")", typ: builtInType("text"), Column: col.Column, isPart: true}, nil
}

func isPosition(step string) bool {
	_, err := strconv.ParseInt(strings.TrimSpace(step), 10, 32)
	return err == nil
}

// pathOperators spells a path as the table's indexes do, since an index on an expression serves only
// the same expression. A step that is a number needs #>>, which takes it as a key or as a position.
func (c compiler) pathOperators(steps []string) string {
	if slices.ContainsFunc(steps, isPosition) || slices.ContainsFunc(c.indexes(), func(i schema.Index) bool { return i.JSONPath }) {
		return " #>> " + pathLiteral(steps)
	}
	last := len(steps) - 1
	var sql strings.Builder
	for _, step := range steps[:last] {
		sql.WriteString(" -> " + sqltext.Literal(step))
	}
	return sql.String() + " ->> " + sqltext.Literal(steps[last])
}

func pathLiteral(steps []string) string { return sqltext.Literal(sqltext.Array(steps)) + "::text[]" }

// mostUserValues bounds the nesting of calls that put values of the user into one JSON value.
const mostUserValues = 32

// containsJSON compiles $contains on a jsonb column. Any part of the value can be {"$user": name}.
func (c compiler) containsJSON(col operand, source json.RawMessage) (string, error) {
	if isNull(source) {
		return "", fmt.Errorf("for %s, null goes only with $eq and $ne", col)
	}
	t := jsonTemplate{compiler: c}
	constant, err := t.read(source, nil)
	if err != nil {
		return "", fmt.Errorf("for %s, %w", col, err)
	}
	if t.holes != nil {
		c.findsRowsBy(col)
	}
	value := sqltext.Literal(constant) + "::jsonb"
	for _, hole := range t.holes {
		if len(hole.path) == 0 {
			return col.sql + " @> " + hole.value.sql, nil
		}
		// jsonb_set returns NULL for a missing value, where jsonb_build_object would put in a JSON null, which can match.
		value = "jsonb_set(" + value + ", " + pathLiteral(hole.path) + ", " + hole.value.sql + ")"
	}
	if t.holes != nil {
		value = "(SELECT " + value + ")"
	}
	return col.sql + " @> " + value, nil
}

// jsonTemplate splits a JSON value into a constant and the places where values of the user go.
type jsonTemplate struct {
	compiler compiler
	holes    []jsonHole
}

type jsonHole struct {
	path  []string
	value operand
}

// read returns the constant, which has null in each hole.
func (t *jsonTemplate) read(source json.RawMessage, path []string) (string, error) {
	o, isObject := AsObject(source)
	list, isList := AsList(source)
	var parts []string
	add := func(label, step string, source json.RawMessage) error {
		part, err := t.read(source, append(slices.Clip(path), step))
		parts = append(parts, label+part)
		return err
	}
	switch {
	case o.isValue():
		return "null", t.addHole(o, path)
	case isObject:
		for _, key := range o.sortedKeys() {
			label, _ := json.Marshal(key) // a string always marshals
			if err := add(string(label)+": ", key, o[key]); err != nil {
				return "", err
			}
		}
		return "{" + strings.Join(parts, ", ") + "}", nil
	case isList:
		for i, item := range list {
			if err := add("", strconv.Itoa(i), item); err != nil {
				return "", err
			}
		}
		return "[" + strings.Join(parts, ", ") + "]", nil
	}
	return string(source), nil
}

func (t *jsonTemplate) addHole(o JSONObject, path []string) error {
	name, isString := AsString(o["$user"])
	if !isString || len(o) > 1 {
		return fmt.Errorf(`$contains takes JSON, in which only {"$user": "name"} can stand for a value`)
	}
	if len(t.holes) == mostUserValues {
		return fmt.Errorf("$contains takes at most %d values of the user", mostUserValues)
	}
	value, err := t.compiler.userValue(name, jsonType)
	t.holes = append(t.holes, jsonHole{path, value})
	return err
}
