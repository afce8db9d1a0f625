package filter

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
)

// userOperators are those that can stand beside "$user", as in {"$user": "level", "$gte": 3}.
var userOperators = []string{"$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$notIn", "$startsWith", "$contains", "$overlaps"}

// takeUserTests removes from a condition the operators that belong to its "$user".
func takeUserTests(condition JSONObject) JSONObject {
	tests := JSONObject{}
	for key, source := range condition {
		if slices.Contains(userOperators, key) || key == "$empty" {
			tests[key] = source
			delete(condition, key)
		}
	}
	return tests
}

// testUser compiles a test of the user alone, which keeps all rows or none.
func (c compiler) testUser(nameSource json.RawMessage, tests JSONObject) (string, error) {
	name, isString := AsString(nameSource)
	if !isString || len(tests) == 0 {
		return "", fmt.Errorf(`a test of the user is written like {"$user": "level", "$gte": 3}`)
	}
	return each(tests, func(operator string, source json.RawMessage) (string, error) {
		if operator == "$empty" || isNull(source) {
			return "", fmt.Errorf("$user %s cannot be tested for null or $empty, because a missing value matches no row", sqltext.Cut(name, 40))
		}
		typ := typeOfValue(source)
		typ.List = operator == "$contains" || operator == "$overlaps"
		value, err := c.userValue(name, typ)
		if err != nil {
			return "", err
		}
		return c.test(value, operator, source)
	})
}

// typeOfValue is the type that a value's spelling suggests, for when no column gives one. A list has
// the type of its first item that is not a value of the user.
func typeOfValue(source json.RawMessage) ValueType {
	items, isList := AsList(source)
	if !isList {
		items = []json.RawMessage{source}
	}
	for _, item := range items {
		o, _ := AsObject(item)
		switch {
		case o["$user"] != nil:
		case o["$now"] != nil:
			return builtInType("timestamptz")
		case string(item) == "true" || string(item) == "false":
			return builtInType("bool")
		case numericForm.Match(item):
			return builtInType("numeric")
		default:
			return builtInType("text")
		}
	}
	return builtInType("text")
}
