package oracle

import (
	"fmt"
	"slices"
)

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
	if op == "$and" && canShareObject(left, right) && g.oneIn(2) {
		return both, leftJSON[:len(leftJSON)-1] + ", " + rightJSON[1:]
	}
	return both, jsonPair(op, "["+leftJSON+", "+rightJSON+"]")
}

// canShareObject reports whether two conditions can be keys of one JSON object.
func canShareObject(left, right *filter) bool {
	isKeyedByColumn := right.column != "" && right.op != "$fn"
	takesSiblings := left.op != malformed && left.user == ""
	return isKeyedByColumn && takesSiblings && left.column != right.column
}

func (g *generator) condition(parents []object) (*filter, string) {
	switch roll := g.below(32); {
	case roll == 31:
		return &filter{op: malformed}, g.mistake()
	case roll >= 27 && len(parents) > 0:
		parent := pick(g, parents...)
		f := &filter{op: "$visible", column: g.comparedColumn(), table: parent.id}
		f.key = g.columnLike(f.column)
		return f, g.visible(f, parent)
	case roll >= 23:
		return g.linked()
	case roll >= 21:
		return g.call()
	}
	return g.plainCondition()
}

// plainCondition reads nothing but the row and the user.
func (g *generator) plainCondition() (*filter, string) {
	if g.oneIn(2) {
		return g.comparison()
	}
	return pick(g, g.againstNow, g.onArray, g.onJSON, g.onPath, g.onPrefix, g.onUser, g.onUser)()
}

func (g *generator) mistake() string {
	return pick(g, `{}`, `{"n": "abc"}`, `{"n": {"$like": 1}}`, `{"$or": []}`, `{"no such": 1}`, `[1]`,
		`{"$fn": "public.\"Calc\"", "args": [{"$col": "n"}]}`, `{"n": {"$visible": "nowhere.id"}}`, `{"n": {"$lt": {"$col": "zona"}}}`,
		`{"estado": "perdido"}`, `{"vence": {"$gt": {"$now": "soon"}}}`, `{"n": {"$gt": {"$now": ""}}}`, `{"n": {"$startsWith": "1"}}`,
		`{"zona": {"$overlaps": ["norte"]}}`, `{"n": {"$contains": 1}}`, `{"zona": {"$path": ["a"], "$eq": "b"}}`, `{"$user": "nivel"}`)
}

func (g *generator) comparedColumn() string {
	if g.oneIn(20) {
		return pick(g, extra, org)
	}
	return pick(g, "id", "n", "n", "n", zone, zone, owner, state)
}

func (g *generator) columnLike(column string) string {
	if isText(column) {
		return column
	}
	return pick(g, "id", "n")
}

// visible writes $visible in one of its two forms, which keep the same rows.
func (g *generator) visible(f *filter, parent object) string {
	key := jsonText(g.spell(parent) + "." + quoted(f.key))
	return g.nested(f, pick(g, key, `{"parent": `+key+`, "few": true}`))
}

// followKey names one column of a table's composite foreign key.
func (g *generator) followKey(table object) (*filter, string) {
	parent, _ := g.w.object(table.references)
	column := pick(g, org, num)
	f := &filter{op: "$visible", column: column, table: parent.id, key: column}
	return f, g.visible(f, parent)
}

func (g *generator) linked() (*filter, string) {
	links, where := pick(g, where(g.first, object.isTable)...), ""
	f := &filter{op: "$linked", column: g.comparedColumn(), table: links.id, linkUser: pick(g, owner, "n", "id")}
	f.key = g.columnLike(f.column)
	if g.oneIn(2) {
		f.where, where = g.plainCondition()
		where = `, "where": ` + where
	}
	return f, g.nested(f, fmt.Sprintf(`{"table": %s, "column": %s, "user": %s%s}`,
		jsonText(g.spell(links)), jsonText(f.key), jsonText(f.linkUser), where))
}

func (g *generator) call() (*filter, string) {
	f := &filter{op: "$fn", column: pick(g, "n", "id"), function: belowFunction}
	const form = `{"$fn": %q, "args": [{"$col": %s}, %s]}`
	if g.oneIn(2) {
		f.function, f.operand.user = amongFunction, "niveles"
		return f, fmt.Sprintf(form, "util.among", jsonText(f.column), `{"$user": "niveles"}`)
	}
	return f, fmt.Sprintf(form, "below", jsonText(f.column), g.operand(f))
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

// parentsFor lists the tables that a filter on a selector may follow: earlier ones, so that the only
// cycle is the rare table that follows itself.
func (g *generator) parentsFor(on selector) []object {
	tables := where(g.first, object.isTable)
	on.with = "" // any table may come to have the column
	i := slices.IndexFunc(tables, on.matches)
	if i < 0 {
		return tables
	} else if g.oneIn(20) {
		i++
	}
	return tables[:i]
}
