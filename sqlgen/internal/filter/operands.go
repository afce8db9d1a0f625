package filter

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// operand is a column, a constant or a value of the user.
type operand struct {
	sql    string
	typ    ValueType
	Column *schema.Column
	ofUser bool // and so it may be missing
}

func (c compiler) column(name string) (operand, error) { return columnOf(c.table, "", name) }

func columnOf(table *schema.Object, alias, name string) (operand, error) {
	column, err := objects.FindColumn(table, name)
	if err != nil {
		return operand{}, err
	}
	o := operand{sql: alias + sqltext.Ident(column.Name), typ: valueTypeOf(column.Type), Column: column}
	if column.Type.Domain && o.typ.labels != nil { // the operators of enums do not take their domains
		o.sql += "::" + o.typ.SQL
	}
	return o, nil
}

func (o operand) checkComparable() error {
	if o.typ.SQL == "" {
		return problem.Errorf("use $fn or $empty on it", "filters cannot compare column %s, whose type is %s",
			sqltext.Ident(o.Column.Name), cmp.Or(o.Column.Type.Name, "composite"))
	}
	return nil
}

// checkMatches refuses two columns that cannot be compared with each other.
func (o operand) checkMatches(other operand) error {
	for _, side := range []operand{o, other} {
		if err := side.checkComparable(); err != nil {
			return err
		}
	}
	if o.typ.family != other.typ.family {
		return problem.Errorf("compare columns of the same type", "column %s has type %s and %s has type %s",
			sqltext.Ident(o.Column.Name), o.typ.SQL, sqltext.Ident(other.Column.Name), other.typ.SQL)
	}
	return nil
}

// operandFor compiles what a column is compared with.
func (c compiler) operandFor(col operand, source json.RawMessage) (operand, error) {
	if err := col.checkComparable(); err != nil {
		return operand{}, err
	}
	o, err := c.operand(col.typ, source)
	switch {
	case err != nil:
		return o, fmt.Errorf("for column %s, %w", sqltext.Ident(col.Column.Name), err)
	case o.Column != nil:
		return o, col.checkMatches(o)
	case o.ofUser:
		c.Columns = append(c.Columns, col.Column.Name)
	}
	return o, nil
}

func (c compiler) operand(typ ValueType, source json.RawMessage) (operand, error) {
	o, isObject := AsObject(source)
	if name, ok := AsString(o["$user"]); ok && len(o) == 1 {
		return c.userValue(name, typ)
	} else if name, ok := AsString(o["$col"]); ok && len(o) == 1 {
		return c.column(name)
	} else if isObject {
		return operand{}, fmt.Errorf(`expected a value, {"$user": "name"} or {"$col": "name"}`)
	}
	text, isString := AsString(source)
	switch {
	case source[0] == '[':
		return operand{}, fmt.Errorf("a list goes under $in or $notIn")
	case string(source) == "null":
		return operand{}, fmt.Errorf("null goes only with $eq and $ne")
	case !isString && (typ.isText() || typ.labels != nil):
		return operand{}, fmt.Errorf("%s has the wrong type: write text in quotes", source)
	case !isString:
		text = string(source)
	}
	value, err := typ.Normalize(text)
	return operand{sql: typ.literal(value), typ: typ}, err
}

// userValue reads a value of the user once for each query.
func (c compiler) userValue(name string, typ ValueType) (operand, error) {
	if name == "" || len(name) > objects.LongestLabel {
		return operand{}, fmt.Errorf("$user takes login, key or the name of an attribute")
	}
	if name == "login" && typ.Cast() == "text" {
		return operand{sql: loginSQL(c.env.Names), typ: typ, ofUser: true}, nil
	}
	key := schema.ValueKey{Name: name, Type: typ.Cast()}
	c.Values[key] = typ
	return operand{sql: valueSQL(key), typ: typ, ofUser: true}, nil
}

func valueSQL(key schema.ValueKey) string {
	return fmt.Sprintf("(SELECT permsync.caller_value(%s, %s)::%s)", sqltext.Literal(key.Name), sqltext.Literal(key.Type), key.Type)
}
