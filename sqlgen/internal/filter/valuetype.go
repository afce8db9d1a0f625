package filter

import (
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// ValueType is a type whose values permsync can check, so that no cast fails in a user's query.
type ValueType struct {
	SQL    string // as in a cast
	family string // types of one family can be compared
	rank   int    // within a family, a type converts safely to one of higher rank
	labels []string
	List   bool // an array of it
	// operators is the schema of the type's operators, if that is not pg_catalog.
	operators string
}

const (
	numbers = "number"
	texts   = "text"
)

func builtInType(name string) ValueType {
	return valueTypeOf(&schema.Type{Schema: "pg_catalog", Name: name})
}

// valueTypeOf returns the zero ValueType for a type that filters cannot compare.
func valueTypeOf(t *schema.Type) ValueType {
	name := sqltext.Qualified(t.Schema, t.Name)
	switch {
	case t.Labels != nil:
		return ValueType{SQL: name, family: name, labels: t.Labels}
	case t.Name == "citext":
		return ValueType{SQL: name, family: name, operators: t.Schema}
	case t.Schema != "pg_catalog":
		return ValueType{}
	}
	if i := slices.Index([]string{"int2", "int4", "int8", "numeric"}, t.Name); i >= 0 {
		return ValueType{SQL: []string{"smallint", "integer", "bigint", "numeric"}[i], family: numbers, rank: i}
	}
	switch t.Name {
	case "text", "varchar", "name":
		return ValueType{SQL: "text", family: texts, rank: 1}
	case "bpchar":
		return ValueType{SQL: "bpchar", family: texts}
	case "inet", "cidr":
		return ValueType{SQL: "inet", family: "inet"}
	case "bool", "float4", "float8", "uuid", "date", "time", "timestamp", "timestamptz":
		return ValueType{SQL: t.Name, family: t.Name}
	}
	return ValueType{}
}

// Cast is the type as it is written after ::.
func (t ValueType) Cast() string {
	if t.List {
		return t.SQL + "[]"
	}
	return t.SQL
}

func (t ValueType) operator(symbol string) string {
	if t.operators == "" {
		return symbol
	}
	return "OPERATOR(" + sqltext.Ident(t.operators) + "." + symbol + ")"
}

func (t ValueType) isText() bool { return t.family == texts || t.isCitext() }

func (t ValueType) isCitext() bool { return t.operators != "" }

// literal writes a value that normalize has passed.
func (t ValueType) literal(value string) string {
	switch {
	case t.family == numbers || t.SQL == "bool":
		return value
	case t.SQL == "text":
		return sqltext.Literal(value)
	}
	return sqltext.Literal(value) + "::" + t.SQL
}
