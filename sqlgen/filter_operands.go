package sqlgen

import (
	"cmp"
	"encoding/json"
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// operand is a column, a constant or a value of the user.
type operand struct {
	sql    string
	typ    valueType
	column *schema.Column
	ofUser bool // and so it may be missing
}

func (c compiler) column(name string) (operand, error) { return columnOf(c.table, "", name) }

func columnOf(table *schema.Object, alias, name string) (operand, error) {
	column, err := findColumn(table, name)
	if err != nil {
		return operand{}, err
	}
	o := operand{sql: alias + ident(column.Name), typ: valueTypeOf(column.Type), column: column}
	if column.Type.Domain && o.typ.labels != nil { // the operators of enums do not take their domains
		o.sql += "::" + o.typ.sql
	}
	return o, nil
}

func (o operand) checkComparable() error {
	if o.typ.sql == "" {
		return faultf("use $fn or $empty on it", "filters cannot compare column %s, whose type is %s",
			ident(o.column.Name), cmp.Or(o.column.Type.Name, "composite"))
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
		return faultf("compare columns of the same type", "column %s has type %s and %s has type %s",
			ident(o.column.Name), o.typ.sql, ident(other.column.Name), other.typ.sql)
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
		return o, fmt.Errorf("for column %s, %w", ident(col.column.Name), err)
	case o.column != nil:
		return o, col.checkMatches(o)
	case o.ofUser:
		c.columns = append(c.columns, col.column.Name)
	}
	return o, nil
}

func (c compiler) operand(typ valueType, source json.RawMessage) (operand, error) {
	o, isObject := asObject(source)
	if name, ok := asString(o["$user"]); ok && len(o) == 1 {
		return c.userValue(name, typ)
	} else if name, ok := asString(o["$col"]); ok && len(o) == 1 {
		return c.column(name)
	} else if isObject {
		return operand{}, fmt.Errorf(`expected a value, {"$user": "name"} or {"$col": "name"}`)
	}
	text, isString := asString(source)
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
	value, err := typ.normalize(text)
	return operand{sql: typ.literal(value), typ: typ}, err
}

// userValue reads a value of the user once for each query.
func (c compiler) userValue(name string, typ valueType) (operand, error) {
	if name == "" || len(name) > longestLabel {
		return operand{}, fmt.Errorf("$user takes login, key or the name of an attribute")
	}
	if name == "login" && typ.cast() == "text" {
		return operand{sql: c.s.t.names.loginSQL(), typ: typ, ofUser: true}, nil
	}
	key := schema.ValueKey{Name: name, Type: typ.cast()}
	c.values[key] = typ
	return operand{sql: valueSQL(key), typ: typ, ofUser: true}, nil
}

func valueSQL(key schema.ValueKey) string {
	return fmt.Sprintf("(SELECT permsync.caller_value(%s, %s)::%s)", sqltext.Literal(key.Name), sqltext.Literal(key.Type), key.Type)
}

// loginSQL needs no table. It is NULL for a visitor, and for a user who has switched to a profile's
// role, as PostgreSQL 14 and 15 allow. The collation lets it use an index.
func (n naming) loginSQL() string {
	return fmt.Sprintf(`(SELECT CASE WHEN current_setting('role') = 'none' THEN session_user::text COLLATE "default"`+
		` WHEN NOT %s THEN current_setting('role') END)`, n.isOwnRoleSQL("current_setting('role')"))
}

func (n naming) isOwnRoleSQL(role string) string {
	return fmt.Sprintf("(%s ^@ ANY (%s))", role, sqltext.Literal(sqltext.Array([]string{n.prefix, n.stem})))
}
