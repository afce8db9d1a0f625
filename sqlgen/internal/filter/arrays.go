package filter

import (
	"encoding/json"
	"fmt"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// array is an array column or a list attribute. PostgreSQL's array operators want exactly the same
// type on both sides, and only use an index if the column's side has no cast.
type array struct {
	sql     string
	cast    string  // the type of sql
	element operand // stands for an element when checking values; it has no SQL
}

// asArray fails for an array whose elements filters cannot compare.
func (o operand) asArray() (a array, ok bool) {
	a = array{sql: o.sql, element: o}
	if o.user != "" {
		a.cast, a.element.typ.List = o.typ.Cast(), false
		return a, o.typ.List
	}
	element := o.Column.Type.Element
	if element == nil {
		return a, false
	}
	a.element.typ = valueTypeOf(element)
	a.cast = a.element.typ.SQL + "[]"
	if !holdsAnyValue(element) {
		a.sql += "::" + a.cast
	} else if element.Name == "varchar" {
		a.cast = "varchar[]"
	}
	return a, a.element.typ.SQL != ""
}

// holdsAnyValue reports whether every value that ValueType accepts for a type can be cast to it
// unchanged. A domain may have a constraint, cidr takes only networks, and name cuts long text.
func holdsAnyValue(t *schema.Type) bool {
	narrowsValues := t.Schema == "pg_catalog" && (t.Name == "cidr" || t.Name == "name")
	return !t.Domain && !narrowsValues
}

// recast gives the array's type to an array of checked values.
func (a array) recast(values string) string {
	if a.cast == a.element.typ.SQL+"[]" {
		return values
	}
	return values + "::" + a.cast
}

func (c compiler) contains(col operand, source json.RawMessage) (string, error) {
	if col.isJSON() {
		return c.containsJSON(col, source)
	}
	a, isArray := col.asArray()
	if !isArray {
		return "", problem.Errorf("use $eq, $startsWith or $fn on it", "$contains takes jsonb or an array of a type that filters compare, and %s has type %s",
			col, col.typeName())
	}
	item, err := c.operandFor(a.element, source)
	if err != nil {
		return "", err
	}
	if item.Column != nil { // it may be a wider type, which a cast to the array's could overflow
		term := fmt.Sprintf("%s %s ANY (%s)", item.sql, item.typ.operator("="), a.sql)
		return c.unknownUnless("coalesce("+term+", false)", a.sql, item.sql), nil
	}
	term := a.sql + " @> " + a.recast("ARRAY["+item.sql+"]::"+a.element.typ.SQL+"[]")
	return c.unknownUnless(term, userValuesIn(item)...), nil
}

func (c compiler) overlaps(col operand, source json.RawMessage) (string, error) {
	a, isArray := col.asArray()
	if !isArray {
		return "", problem.Errorf("use $in on a column that holds one value", "$overlaps takes an array of a type that filters compare, and %s has type %s",
			col, col.typeName())
	}
	values, items, err := c.list(a.element, source)
	if err != nil {
		return "", err
	}
	// To &&, a NULL element just does not match.
	return c.unknownUnless(a.sql+" && "+a.recast(values), userValuesIn(items...)...), nil
}
