package filter

import (
	"bytes"
	"encoding/json"
	"maps"
	"slices"
)

// JSONObject is a JSON object whose values are yet to be read.
type JSONObject map[string]json.RawMessage

func (o JSONObject) sortedKeys() []string { return slices.Sorted(maps.Keys(o)) }

// AsObject reads JSON that is an object.
func AsObject(source json.RawMessage) (o JSONObject, ok bool) {
	ok = opensWith(source, '{') && json.Unmarshal(source, &o) == nil
	return o, ok
}

// AsList reads JSON that is a list.
func AsList(source json.RawMessage) (list []json.RawMessage, ok bool) {
	ok = opensWith(source, '[') && json.Unmarshal(source, &list) == nil
	return list, ok
}

// AsString reads JSON that is a string.
func AsString(source json.RawMessage) (s string, ok bool) {
	ok = opensWith(source, '"') && json.Unmarshal(source, &s) == nil
	return s, ok
}

func opensWith(source json.RawMessage, first byte) bool {
	source = bytes.TrimLeft(source, " \t\r\n")
	return len(source) > 0 && source[0] == first
}

func isNull(source json.RawMessage) bool { return string(source) == "null" }

// scalarText is the text of a string, number or boolean.
func scalarText(source json.RawMessage) (text string, ok bool) {
	if text, ok := AsString(source); ok {
		return text, true
	}
	isCompound := opensWith(source, '[') || opensWith(source, '{')
	return string(source), !isCompound && !isNull(source)
}

// Compact puts a filter's JSON on one line.
func Compact(source json.RawMessage) string {
	var b bytes.Buffer
	_ = json.Compact(&b, source) // it has been compiled, so it is valid
	return b.String()
}
