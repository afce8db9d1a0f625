package filter

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

var comparisons = map[string]string{"$eq": "=", "$ne": "<>", "$gt": ">", "$gte": ">=", "$lt": "<", "$lte": "<="}

// test compiles one operator on a column, or on a value of the user.
func (c compiler) test(col operand, operator string, source json.RawMessage) (string, error) {
	switch operator {
	case "$eq", "$ne", "$gt", "$gte", "$lt", "$lte":
		return c.compare(col, comparisons[operator], source)
	case "$in", "$notIn":
		return c.among(col, operator == "$notIn", source)
	case "$empty":
		return empty(col, source)
	case "$startsWith":
		return c.startsWith(col, source)
	case "$contains":
		return c.contains(col, source)
	case "$overlaps":
		return c.overlaps(col, source)
	case "$not":
		return c.not(func(c compiler) (string, error) { return c.tests(col, source) })
	case "$linked":
		return c.linked(col, source)
	case "$visible":
		return c.visible(col, source)
	case "$path":
		return "", fmt.Errorf(`$path goes beside an operator, as in {"$path": ["owner"], "$eq": "ana"}`)
	}
	return "", fmt.Errorf("%q is not an operator; those are $eq, $ne, $gt, $gte, $lt, $lte, $in, $notIn, $empty, $startsWith, "+
		"$contains, $overlaps, $path, $not, $linked and $visible", sqltext.Cut(operator, 40))
}

func (c compiler) compare(col operand, symbol string, source json.RawMessage) (string, error) {
	isOrdering := symbol != "=" && symbol != "<>"
	switch {
	case isNull(source) && symbol == "=":
		return col.sql + " IS NULL", nil
	case isNull(source) && symbol == "<>":
		return col.sql + " IS NOT NULL", nil
	case col.isPart && isOrdering && numericForm.Match(source):
		return "", problem.Errorf("write the value in quotes if you mean that, or else use $fn", `%s is compared as text, so "10" comes before "9"`, col)
	}
	other, err := c.operandFor(col, source)
	if err != nil {
		return "", err
	}
	term := col.sql + " " + col.typ.operator(symbol) + " " + other.sql
	switch {
	case symbol != "<>":
		return term, nil
	case other.Column != nil:
		return fmt.Sprintf("coalesce(%s, (%s IS NULL) <> (%s IS NULL))", term, col.sql, other.sql), nil
	}
	return keepNulls(term, col, other), nil
}

// keepNulls widens $ne and $notIn to the rows where the column is NULL, unless a value of the user is missing.
func keepNulls(term string, col operand, others ...operand) string {
	if col.user != "" {
		return term
	}
	null := col.sql + " IS NULL"
	for _, value := range userValuesIn(others...) {
		null += " AND " + value + " IS NOT NULL"
	}
	return "(" + term + " OR " + null + ")"
}

func (c compiler) among(col operand, negative bool, source json.RawMessage) (string, error) {
	if list, isList := AsList(source); isList && len(list) == 0 {
		return whenPresent(strconv.FormatBool(negative), userValuesIn(col)), nil
	}
	array, items, err := c.list(col, source)
	if err != nil {
		return "", err
	}
	term := fmt.Sprintf("%s %s ANY (%s)", col.sql, col.typ.operator("="), array)
	if negative {
		term = keepNulls(fmt.Sprintf("%s %s ALL (%s)", col.sql, col.typ.operator("<>"), array), col, items...)
	}
	// For an empty array, PostgreSQL answers ANY and ALL even if the other side is a missing value.
	return whenPresent(term, userValuesIn(col)), nil
}

// list compiles a list of values, or a list attribute, to an array of the column's type.
func (c compiler) list(col operand, source json.RawMessage) (array string, items []operand, err error) {
	list, isList := AsList(source)
	if !isList {
		return c.userList(col, source)
	}
	return arrayOf(col.typ, list, func(item json.RawMessage) (operand, error) { return c.operandFor(col, item) })
}

func arrayOf(element ValueType, list []json.RawMessage, compile func(json.RawMessage) (operand, error)) (array string, items []operand, err error) {
	elements := make([]string, len(list))
	for i, source := range list {
		item, err := compile(source)
		if err != nil {
			return "", nil, err
		} else if item.Column != nil {
			return "", nil, fmt.Errorf("a list cannot hold a $col; use $or")
		}
		elements[i], items = item.sql, append(items, item)
	}
	return "ARRAY[" + strings.Join(elements, ", ") + "]::" + element.SQL + "[]", items, nil
}

func (c compiler) userList(col operand, source json.RawMessage) (array string, items []operand, err error) {
	if o, _ := AsObject(source); o["$user"] == nil {
		return "", nil, fmt.Errorf(`$in, $notIn and $overlaps take a list or {"$user": "attribute"}`)
	}
	col.typ.List = true
	item, err := c.operandFor(col, source)
	// Without the cast, ANY would take the subquery for a set of rows.
	return item.sql + "::" + col.typ.Cast(), []operand{item}, err
}

func empty(col operand, source json.RawMessage) (string, error) {
	term := col.sql + " IS NULL"
	if col.typ.isText() {
		term = "(" + term + " OR " + col.sql + " " + col.typ.operator("=") + " '')"
	}
	switch string(source) {
	case "true":
		return term, nil
	case "false":
		return "NOT (" + term + ")", nil
	}
	return "", fmt.Errorf("$empty takes true or false")
}
