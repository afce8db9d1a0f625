package oracle

import (
	"encoding/json"
	"fmt"
	"strings"
)

func (g *generator) comparison() (*filter, string) {
	f := &filter{column: g.comparedColumn()}
	switch roll := g.below(19); {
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
		f.op = g.ordering()
	}
	return f, g.nested(f, g.operand(f))
}

func (g *generator) ordering() string { return pick(g, "$lt", "$lte", "$gt", "$gte") }

// againstNow keeps days away from every row's time, so that the clock cannot move a row across.
func (g *generator) againstNow() (*filter, string) {
	days := map[string]value{"": "0", "-30 days": "-30", "-1 month": "-30", "2 weeks": "14", "-48 hours": "-2"}
	interval := pick(g, "", "-30 days", "-1 month", "2 weeks", "-48 hours")
	f := &filter{op: g.ordering(), column: due, operand: operand{values: []value{days[interval]}}}
	return f, g.nested(f, jsonPair("$now", jsonText(interval)))
}

func (g *generator) onArray() (*filter, string) {
	f := &filter{op: pick(g, "$overlaps", "$contains"), column: teams}
	if f.op == "$overlaps" {
		return f, g.nested(f, g.listOperand(f))
	}
	return f, g.nested(f, g.operand(f))
}

func (g *generator) onJSON() (*filter, string) {
	if g.oneIn(3) {
		f := &filter{op: "$contains", column: meta, operand: operand{user: pick(g, "login", "key", "nivel")}}
		return f, g.nested(f, jsonPair("owner", jsonPair("id", jsonPair("$user", jsonText(f.operand.user)))))
	}
	part := pick[value](g, `{"owner": {"id": "ana"}}`, `{"owner": {"id": "2"}}`, `{"owner": {"id": 2}}`, `{"tags": [1]}`, `{"owner": null}`)
	f := &filter{op: "$contains", column: meta, operand: operand{values: []value{part}}}
	return f, g.nested(f, string(part))
}

func (g *generator) onPath() (*filter, string) {
	f := &filter{op: pick(g, "$eq", "$eq", "$ne", "$in", "$notIn", "$startsWith"), column: meta}
	f.path = pick(g, []string{"owner", "id"}, []string{"owner", "id"}, []string{"tags", "0"}, []string{oddText})
	argument := g.operand
	if f.takesList() {
		argument = g.listOperand
	}
	return f, jsonPair(meta, fmt.Sprintf(`{"$path": [%s], %q: %s}`, strings.Join(each(f.path, jsonText), ", "), f.op, argument(f)))
}

func (g *generator) onPrefix() (*filter, string) {
	f := &filter{op: "$startsWith", column: zone}
	if g.oneIn(3) {
		return f, g.nested(f, g.operand(f))
	}
	f.operand.values = []value{pick[value](g, "no", "No", "%", "n_", `o'k\`, oddText)}
	return f, g.nested(f, jsonValue(f.operand.values[0], true))
}

func (g *generator) onUser() (*filter, string) {
	f := &filter{user: pick(g, "nivel", "nivel", "zona", "zonas", "niveles"), op: pick(g, "$eq", "$ne", "$in", "$notIn")}
	like := columnLikeAttribute(f.user)
	if strings.HasSuffix(f.user, "s") {
		f.op = pick(g, "$contains", "$contains", "$overlaps")
	} else if like == "n" && g.oneIn(2) {
		f.op = g.ordering()
	}
	f.operand.values = shuffled(g, valuesFor(like)...)[:2]
	argument := jsonList(f.operand.values, isText(like))
	if !f.takesList() {
		f.operand.values = f.operand.values[:1]
		argument = jsonValue(f.operand.values[0], isText(like))
	}
	return f, fmt.Sprintf(`{"$user": %q, %q: %s}`, f.user, f.op, argument)
}

// valuesFor lists the constants that a column is compared with.
func valuesFor(column string) []value {
	switch {
	case column == teams:
		return []value{"norte", "sur", oddText, "nor"}
	case column == meta:
		return []value{"ana", "2", "x", "a"}
	case !isText(column):
		column = "id"
	}
	return without(domains()[column], func(v value) bool { return v == null })
}

// userValueFor names a value of the user that often, but not always, suits a column.
func (g *generator) userValueFor(f *filter) string {
	switch {
	case f.column == teams && f.op == "$contains":
		return "zona"
	case f.column == teams:
		return pick(g, "zona", "zonas", "zonas")
	case f.column == zone:
		return pick(g, "zona", "zona", "zonas")
	case f.column == state:
		return pick(g, "estado", "estado", "zona")
	case f.column == owner || f.column == meta:
		return pick(g, "login", "key")
	}
	return pick(g, "key", "nivel", "nivel", "niveles")
}

func (g *generator) operand(f *filter) string {
	switch roll := g.below(10); {
	case roll >= 6:
		f.operand.user = g.userValueFor(f)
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
		f.operand.user = g.userValueFor(f)
		return jsonPair("$user", jsonText(f.operand.user))
	}
	f.operand.values = g.some(valuesFor(f.column))
	return jsonList(f.operand.values, isText(f.column))
}

func (g *generator) some(values []value) []value { return shuffled(g, values...)[:pick(g, 1, 2, 2, 0)] }

// attributes makes those of a user. Some are missing, and some do not fit the columns that they meet.
func (g *generator) attributes() (map[string]attribute, string) {
	attributes, pairs := map[string]attribute{}, []string{}
	for _, name := range []string{"zona", "zonas", "nivel", "niveles", "estado"} {
		asText, values := false, valuesFor("n")
		switch {
		case strings.HasPrefix(name, zone):
			asText, values = true, valuesFor(zone)
		case name == state:
			asText, values = true, valuesFor(state)
		case g.oneIn(10):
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
