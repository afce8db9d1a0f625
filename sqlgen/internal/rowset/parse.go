package rowset

import (
	"bytes"
	"encoding/json"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

// parse returns the rows of a table that pass all of some filters, each of which has compiled.
//
// It takes apart only what it knows. The other operators of one object may belong together, as $fn
// and args or $path and $eq do, so they stay one term. A new operator is thus safe without a change here.
func parse(table *schema.Object, filters ...json.RawMessage) (rows Set) {
	for _, source := range filters {
		entries, _ := filter.AsObject(source)
		rest := filter.JSONObject{}
		for _, key := range collect.SortedKeys(entries) {
			list, _ := filter.AsList(entries[key])
			switch {
			case key == "$and":
				rows = append(rows, parse(table, list...)...)
			case key == "$or":
				rows = append(rows, Union(collect.Map(list, func(item json.RawMessage) Set { return parse(table, item) })...)...)
			case strings.HasPrefix(key, "$"), key == "args" && entries["$fn"] != nil:
				rest[key] = entries[key]
			default:
				rows = append(rows, parseColumn(table, key, entries[key])...)
			}
		}
		if len(rest) > 0 {
			rows = append(rows, newTerm("", rest))
		}
	}
	return rows
}

// parseColumn reads "column": test, or its short form "column.$operator": operand.
func parseColumn(table *schema.Object, key string, source json.RawMessage) (rows Set) {
	tests, isObject := filter.AsObject(source)
	if i := strings.LastIndex(key, ".$"); i >= 0 && table.Column(key) == nil {
		key, tests = key[:i], filter.JSONObject{key[i+1:]: source}
	} else if !isObject {
		tests = filter.JSONObject{"$eq": source}
	}
	column := table.Column(key)
	if column == nil || !all(collect.SortedKeys(tests), standsAlone) {
		return Set{newTerm(key, tests)}
	}
	for _, operator := range collect.SortedKeys(tests) {
		rows = append(rows, parseTest(column, operator, tests[operator]))
	}
	return rows
}

func parseTest(column *schema.Column, operator string, operand json.RawMessage) Term {
	options, _ := filter.AsObject(operand)
	if operator == "$visible" && options != nil { // the other option changes only the speed
		operand = options["parent"]
	}
	t := newTerm(column.Name, filter.JSONObject{operator: operand})
	t.limit = newLimit(column, operator, operand)
	if operator == "$linked" && options["where"] != nil {
		delete(options, "where")
		everyLink, _ := json.Marshal(options) // it was JSON
		t.looser = newTerm(column.Name, filter.JSONObject{operator: everyLink}).text
	}
	return t
}

// standsAlone is true of the operators whose meaning does not depend on their neighbours.
func standsAlone(operator string) bool {
	switch operator {
	case "$eq", "$ne", "$gt", "$gte", "$lt", "$lte", "$in", "$notIn", "$empty", "$not", "$linked", "$visible",
		"$overlaps", "$contains", "$startsWith":
		return true
	}
	return false
}

func newTerm(column string, tests filter.JSONObject) Term {
	// A bare value of the user is short for $eq with it.
	if column != "" && len(tests) == 1 && (tests["$user"] != nil || tests["$col"] != nil) {
		operand, _ := json.Marshal(tests) // it was JSON
		tests = filter.JSONObject{"$eq": operand}
	}
	source, _ := json.Marshal(tests) // it was JSON
	source = inKeyOrder(source)
	t := Term{text: column + "\x00" + string(source)}
	t.noteReferences(source, false)
	return t
}

// inKeyOrder spells equal JSON alike, and rounds no number.
func inKeyOrder(source json.RawMessage) json.RawMessage {
	var value any
	decoder := json.NewDecoder(bytes.NewReader(source))
	decoder.UseNumber()
	_ = decoder.Decode(&value)
	sorted, _ := json.Marshal(value)
	return sorted
}

// noteReferences finds what a test reads besides its row.
func (t *Term) noteReferences(source json.RawMessage, negated bool) {
	items, _ := filter.AsList(source)
	for _, item := range items {
		t.noteReferences(item, negated)
	}
	entries, _ := filter.AsObject(source)
	for key, value := range entries {
		switch name, _ := filter.AsString(value); {
		case key == "$user":
			t.UserValues = append(t.UserValues, name)
		case strings.HasSuffix(key, "$linked"):
			t.UserValues = append(t.UserValues, "key")
		case strings.HasSuffix(key, "$visible"):
			t.FollowsParent, t.Negated = true, t.Negated || negated
		}
		t.noteReferences(value, negated || strings.HasSuffix(key, "$not"))
	}
}
