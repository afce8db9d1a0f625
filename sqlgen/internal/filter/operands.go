package filter

import (
	"encoding/json"
	"fmt"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// operand is one side of a test: a column or a part of one, a constant, a moment, or a value of the user.
type operand struct {
	sql    string
	typ    ValueType      // zero for a column that filters cannot compare
	Column *schema.Column // nil unless it is a column or a part of one
	isPart bool           // it is the text at a $path of Column
	user   string         // the name of a value of the user, which may be missing
}

// String names a column or a value of the user in a message.
func (o operand) String() string {
	switch {
	case o.Column == nil:
		return "$user " + sqltext.Cut(o.user, 40)
	case o.isPart:
		return "the $path in column " + sqltext.Ident(o.Column.Name)
	}
	return "column " + sqltext.Ident(o.Column.Name)
}

// userValuesIn lists the SQL of those operands that may be missing.
func userValuesIn(operands ...operand) (values []string) {
	for _, o := range operands {
		if o.user != "" {
			values = append(values, o.sql)
		}
	}
	return values
}

// isValue is true of an object that stands for a value, as opposed to one that holds operators.
func (o JSONObject) isValue() bool { return o["$user"] != nil || o["$col"] != nil || o["$now"] != nil }

func (c compiler) column(name string) (operand, error) {
	column, err := c.env.FindColumn(c.table, name)
	if err != nil {
		return operand{}, err
	}
	if c.link != nil {
		c.made.lookups = append(c.made.lookups, lookup{c.table, name, column})
		return columnOperand(linkAlias+".", column), nil
	}
	c.made.lookups = append(c.made.lookups, lookup{nil, name, column})
	return columnOperand("", column), nil
}

// indexes lists the table's indexes, for an operator that suits its SQL to them.
func (c compiler) indexes() []schema.Index {
	c.made.ownTableOnly = true
	return c.table.Indexes
}

func columnOperand(qualifier string, column *schema.Column) operand {
	o := operand{sql: qualifier + sqltext.Ident(column.Name), typ: valueTypeOf(column.Type), Column: column}
	if column.Type.Domain && o.typ.labels != nil { // an enum's operators do not accept a domain over it
		o.sql += "::" + o.typ.SQL
	}
	return o
}

// typeName spells the operand's type for a message.
func (o operand) typeName() string {
	switch {
	case o.typ.SQL != "":
		return o.typ.Cast()
	case o.Column.Type.Element != nil && o.Column.Type.Element.Name != "":
		return o.Column.Type.Element.Name + "[]"
	case o.Column.Type.Name == "":
		return "composite"
	}
	return o.Column.Type.Name
}

func (o operand) checkComparable() error {
	if o.typ.SQL != "" {
		return nil
	}
	fix := "use $fn or $empty on it"
	if _, isArray := o.asArray(); isArray {
		fix = "use $contains or $overlaps on it"
	} else if o.isJSON() {
		fix = "use $path or $contains on it"
	}
	return problem.Errorf(fix, "filters cannot compare %s, whose type is %s", o, o.typeName())
}

// checkMatches refuses two columns that cannot be compared with each other.
func (o operand) checkMatches(other operand) error {
	for _, side := range []operand{o, other} {
		if err := side.checkComparable(); err != nil {
			return err
		}
	}
	if o.typ.family != other.typ.family {
		return problem.Errorf("compare columns of the same type", "%s has type %s and %s has type %s",
			o, o.typeName(), sqltext.Ident(other.Column.Name), other.typeName())
	}
	return o.checkCollation(other)
}

// checkCollation refuses two columns that each have a different collation of their own. PostgreSQL
// would accept the policy, and then fail each query.
func (o operand) checkCollation(other operand) error {
	ours, theirs := o.Column.Collation.OID, other.Column.Collation.OID
	if bothSet := ours != 0 && theirs != 0; bothSet && ours != theirs {
		return problem.Errorf("give both columns the same collation", "%s and %s have different collations", o, sqltext.Ident(other.Column.Name))
	}
	return nil
}

// operandFor compiles what a column, or a value of the user, is compared with.
func (c compiler) operandFor(col operand, source json.RawMessage) (operand, error) {
	if err := col.checkComparable(); err != nil {
		return operand{}, err
	}
	if text, isScalar := scalarText(source); isScalar && col.isPart { // a part is text, so 7 stands for "7"
		return operand{sql: col.typ.literal(text), typ: col.typ}, nil
	}
	o, err := c.operand(col.typ, source)
	switch {
	case err != nil:
		return o, fmt.Errorf("for %s, %w", col, err)
	case o.Column != nil && col.Column == nil:
		return o, fmt.Errorf(`a test of %s cannot read a column; write {"column": {"$user": …}}`, col)
	case o.Column != nil:
		return o, col.checkMatches(o)
	case o.user != "":
		c.findsRowsBy(col)
	}
	return o, nil
}

// findsRowsBy notes a column that tells one user's rows from another's. A plain index helps unless it is an array or jsonb.
func (c compiler) findsRowsBy(col operand) {
	if col.Column == nil || c.link != nil {
		return
	}
	c.Personal = true
	if !col.isPart && !col.isJSON() && col.Column.Type.Element == nil {
		c.Columns = append(c.Columns, col.Column.Name)
	}
}

func (c compiler) operand(typ ValueType, source json.RawMessage) (operand, error) {
	if o, isObject := AsObject(source); isObject {
		return c.namedValue(typ, o)
	}
	text, isString := AsString(source)
	takesStrings := typ.isText() || typ.labels != nil
	switch {
	case opensWith(source, '['):
		return operand{}, fmt.Errorf("a list goes under $in, $notIn or $overlaps")
	case isNull(source):
		return operand{}, fmt.Errorf("null goes only with $eq and $ne")
	case !isString && takesStrings:
		return operand{}, fmt.Errorf("%s has the wrong type: write text in quotes", source)
	case !isString:
		text = string(source)
	}
	value, err := typ.normalize(text)
	return operand{sql: typ.literal(value), typ: typ}, err
}

func (c compiler) namedValue(typ ValueType, o JSONObject) (operand, error) {
	for key, source := range o {
		text, isString := AsString(source)
		switch {
		case len(o) > 1 || !isString:
		case key == "$user":
			return c.userValue(text, typ)
		case key == "$col":
			return c.column(text)
		case key == "$now":
			return moment(text, typ)
		}
	}
	return operand{}, fmt.Errorf(`expected a value, {"$user": "name"}, {"$col": "name"} or {"$now": "-30 days"}`)
}
