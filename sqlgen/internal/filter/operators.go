package filter

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
)

// test compiles one operator on a column.
func (c compiler) test(col operand, operator string, source json.RawMessage) (string, error) {
	symbols := map[string]string{"$eq": "=", "$ne": "<>", "$gt": ">", "$gte": ">=", "$lt": "<", "$lte": "<="}
	switch operator {
	case "$in", "$notIn":
		return c.among(col, operator == "$notIn", source)
	case "$empty":
		return empty(col, source)
	case "$not":
		return c.not(func(c compiler) (string, error) { return c.tests(col, source) })
	case "$linked":
		return c.linked(col, source)
	case "$visible":
		return c.visible(col, source)
	}
	if symbols[operator] == "" {
		return "", fmt.Errorf("%q is not an operator; those are $eq, $ne, $gt, $gte, $lt, $lte, $in, $notIn, $empty, $not, $linked and $visible",
			sqltext.Cut(operator, 40))
	}
	return c.compare(col, symbols[operator], source)
}

func (c compiler) compare(col operand, symbol string, source json.RawMessage) (string, error) {
	if string(source) == "null" && symbol == "=" {
		return col.sql + " IS NULL", nil
	} else if string(source) == "null" && symbol == "<>" {
		return col.sql + " IS NOT NULL", nil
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

// keepNulls widens a negative test to rows where the column is NULL, unless a value of the user is missing.
func keepNulls(term string, col operand, others ...operand) string {
	null := []string{col.sql + " IS NULL"}
	for _, o := range others {
		if o.ofUser {
			null = append(null, o.sql+" IS NOT NULL")
		}
	}
	return "(" + term + " OR " + strings.Join(null, " AND ") + ")"
}

func (c compiler) among(col operand, negative bool, source json.RawMessage) (string, error) {
	list, isList := AsList(source)
	if isList && len(list) == 0 {
		return fmt.Sprint(negative), nil
	}
	var array string
	var items []operand
	var err error
	if isList {
		array, items, err = c.array(col, list)
	} else {
		array, items, err = c.userArray(col, source)
	}
	switch {
	case err != nil:
		return "", err
	case negative:
		return keepNulls(fmt.Sprintf("%s %s ALL (%s)", col.sql, col.typ.operator("<>"), array), col, items...), nil
	}
	return fmt.Sprintf("%s %s ANY (%s)", col.sql, col.typ.operator("="), array), nil
}

func (c compiler) array(col operand, list []json.RawMessage) (array string, items []operand, err error) {
	elements := make([]string, len(list))
	for i, source := range list {
		item, err := c.operandFor(col, source)
		if err != nil {
			return "", nil, err
		} else if item.Column != nil {
			return "", nil, fmt.Errorf("a list cannot hold a $col; use $or")
		}
		elements[i], items = item.sql, append(items, item)
	}
	return "ARRAY[" + strings.Join(elements, ", ") + "]::" + col.typ.SQL + "[]", items, nil
}

func (c compiler) userArray(col operand, source json.RawMessage) (array string, items []operand, err error) {
	if o, _ := AsObject(source); o["$user"] == nil {
		return "", nil, fmt.Errorf(`$in and $notIn take a list or {"$user": "attribute"}`)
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
