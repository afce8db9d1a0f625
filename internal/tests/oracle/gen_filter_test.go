package oracle

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

func jsonText(text string) string {
	encoded, _ := json.Marshal(text) // a string always encodes
	return string(encoded)
}

func jsonValue(v value, asText bool) string {
	switch {
	case v == null:
		return "null"
	case asText:
		return jsonText(string(v))
	}
	return string(v)
}

func jsonList(values []value, asText bool) string {
	return "[" + strings.Join(each(values, func(v value) string { return jsonValue(v, asText) }), ", ") + "]"
}

func jsonPair(key, encoded string) string { return "{" + jsonText(key) + ": " + encoded + "}" }

// filter makes a filter and its JSON. Parents are the tables that $visible may name.
func (g *generator) filter(parents []object, depth int) (*filter, string) {
	if depth == 0 || !g.oneIn(3) {
		return g.condition(parents)
	}
	left, leftJSON := g.filter(parents, depth-1)
	op := pick(g, "$not", "$not", "$or", "$and")
	if op == "$not" {
		return &filter{op: op, parts: []*filter{left}}, jsonPair(op, leftJSON)
	}
	right, rightJSON := g.filter(parents, depth-1)
	both := &filter{op: op, parts: []*filter{left, right}}
	if op == "$and" && left.column != right.column && left.op != malformed && right.op != malformed && g.oneIn(2) {
		return both, leftJSON[:len(leftJSON)-1] + ", " + rightJSON[1:]
	}
	return both, jsonPair(op, "["+leftJSON+", "+rightJSON+"]")
}

func (g *generator) condition(parents []object) (*filter, string) {
	f := &filter{column: pick(g, "id", "n", "n", "n", zone, zone, owner)}
	if g.oneIn(30) {
		f.column = extra
	}
	switch roll := g.below(32); {
	case roll == 31:
		return &filter{op: malformed}, pick(g, `{}`, `{"n": "abc"}`, `{"n": {"$like": 1}}`, `{"$or": []}`, `{"no such": 1}`, `[1]`,
			`{"$fn": "public.\"Calc\"", "args": [{"$col": "n"}]}`, `{"n": {"$visible": "nowhere.id"}}`, `{"n": {"$lt": {"$col": "zona"}}}`)
	case roll >= 25 && len(parents) > 0:
		parent := pick(g, parents...)
		f.op, f.table, f.key = "$visible", parent.id, g.columnLike(f.column)
		return f, g.nested(f, jsonText(g.spell(parent)+"."+quoted(f.key)))
	case roll >= 21:
		link := pick(g, where(g.first, object.isTable)...)
		f.op, f.table, f.key, f.linkUser = "$linked", link.id, g.columnLike(f.column), pick(g, owner, "n", "id")
		return f, g.nested(f, fmt.Sprintf(`{"table": %s, "column": %s, "user": %s}`,
			jsonText(g.spell(link)), jsonText(f.key), jsonText(f.linkUser)))
	case roll >= 19:
		f.op, f.column = "$fn", pick(g, "n", "id")
		return f, fmt.Sprintf(`{"$fn": "below", "args": [{"$col": %s}, %s]}`, jsonText(f.column), g.operand(f))
	case roll == 18:
		f.op = "$empty"
		if g.oneIn(2) {
			return &filter{op: "$not", column: f.column, parts: []*filter{f}}, g.nested(f, "false")
		}
		return f, g.nested(f, "true")
	case roll >= 13:
		f.op = pick(g, "$in", "$notIn")
		return f, g.nested(f, g.listOperand(f))
	}
	f.op = pick(g, "$eq", "$ne")
	if !isText(f.column) && g.oneIn(3) {
		f.op = pick(g, "$lt", "$lte", "$gt", "$gte")
	}
	return f, g.nested(f, g.operand(f))
}

// nested writes a condition on a column in one of its spellings.
func (g *generator) nested(f *filter, argument string) string {
	switch {
	case f.op == "$eq" && g.oneIn(2):
		return jsonPair(f.column, argument)
	case g.oneIn(4):
		return jsonPair(f.column+"."+f.op, argument)
	}
	return jsonPair(f.column, jsonPair(f.op, argument))
}

func (g *generator) columnLike(column string) string {
	if isText(column) {
		return column
	}
	return pick(g, "id", "n")
}

func valuesFor(column string) []value {
	if !isText(column) {
		column = "id"
	}
	return without(domains()[column], func(v value) bool { return v == null })
}

// userValueFor names a value of the user that often, but not always, suits a column.
func (g *generator) userValueFor(column string) string {
	switch column {
	case zone:
		return pick(g, "zona", "zona", "zonas")
	case owner:
		return pick(g, "login", "key")
	}
	return pick(g, "key", "nivel", "nivel", "niveles")
}

func (g *generator) operand(f *filter) string {
	switch roll := g.below(10); {
	case roll >= 6:
		f.operand.user = g.userValueFor(f.column)
		return jsonPair("$user", jsonText(f.operand.user))
	case roll == 5 && !isText(f.column):
		f.operand.column = "id"
		if f.column == "id" {
			f.operand.column = "n"
		}
		return jsonPair("$col", jsonText(f.operand.column))
	case roll == 4 && (f.op == "$eq" || f.op == "$ne"):
		f.operand.values = []value{null}
	default:
		f.operand.values = []value{pick(g, valuesFor(f.column)...)}
	}
	return jsonValue(f.operand.values[0], isText(f.column))
}

func (g *generator) listOperand(f *filter) string {
	if g.oneIn(3) {
		f.operand.user = g.userValueFor(f.column)
		return jsonPair("$user", jsonText(f.operand.user))
	}
	f.operand.values = g.some(valuesFor(f.column))
	return jsonList(f.operand.values, isText(f.column))
}

func (g *generator) some(values []value) []value { return shuffled(g, values...)[:pick(g, 1, 2, 2, 0)] }

// attributes makes those of a user. Some are missing, and some do not fit the columns that they meet.
func (g *generator) attributes() (map[string]attribute, string) {
	attributes, pairs := map[string]attribute{}, []string{}
	for _, name := range []string{"zona", "zonas", "nivel", "niveles"} {
		asText, values := false, valuesFor("n")
		if strings.HasPrefix(name, zone) {
			asText, values = true, valuesFor(zone)
		} else if g.oneIn(10) {
			asText, values = true, []value{"abc", "1'"}
		}
		switch {
		case g.oneIn(5):
		case strings.HasSuffix(name, "s"):
			attributes[name] = attribute{g.some(values), true}
			pairs = append(pairs, jsonText(name)+": "+jsonList(attributes[name].values, asText))
		default:
			attributes[name] = attribute{values: []value{pick(g, values...)}}
			pairs = append(pairs, jsonText(name)+": "+jsonValue(attributes[name].values[0], asText))
		}
	}
	return attributes, "{" + strings.Join(pairs, ", ") + "}"
}

// parentsFor lists the tables that a filter on a selector may follow: earlier ones, so that the only
// cycle is the rare table that follows itself.
func (g *generator) parentsFor(on selector) []object {
	tables := where(g.first, object.isTable)
	i := slices.IndexFunc(tables, on.matches)
	if i < 0 {
		return tables
	} else if g.oneIn(20) {
		i++
	}
	return tables[:i]
}
