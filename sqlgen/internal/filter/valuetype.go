package filter

import (
	"errors"
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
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

// valueTypeOf has an empty sql for a type that filters cannot compare.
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

func (t ValueType) isText() bool { return t.family == texts || t.operators != "" }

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

var (
	numericForm = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d{1,3})?$`)
	uuidForm    = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$`)
	errForm     = errors.New("wrong form")
)

// Normalize checks a value and spells it so that no session setting changes its meaning.
func (t ValueType) Normalize(value string) (string, error) {
	normal, err := t.parse(value)
	if err != nil {
		return "", fmt.Errorf("%q is not a valid %s%s", sqltext.Cut(value, 60), t.SQL, t.hint())
	}
	return normal, nil
}

func (t ValueType) hint() string {
	if t.labels != nil {
		return " (" + problem.Some(t.labels, 8) + ")"
	} else if layouts := timeLayouts(t.SQL); layouts != nil {
		return " (written as " + time.Date(2027, 1, 31, 23, 59, 0, 0, time.UTC).Format(layouts[0]) + ")"
	}
	return ""
}

func (t ValueType) parse(value string) (string, error) {
	valid := t.isText() || slices.Contains(t.labels, value)
	switch t.SQL {
	case "smallint", "integer", "bigint":
		n, err := strconv.ParseInt(value, 10, 16<<t.rank)
		return strconv.FormatInt(n, 10), err
	case "float4", "float8":
		f, err := strconv.ParseFloat(value, 8*int(t.SQL[5]-'0'))
		if err == nil && !numericForm.MatchString(value) {
			err = errForm
		}
		return strconv.FormatFloat(f, 'g', -1, 8*int(t.SQL[5]-'0')), err
	case "numeric":
		valid = len(value) <= 1000 && numericForm.MatchString(value)
	case "bool":
		valid = value == "true" || value == "false"
	case "uuid":
		valid = uuidForm.MatchString(value)
	case "inet":
		address, addressErr := netip.ParseAddr(value)
		_, prefixErr := netip.ParsePrefix(value)
		valid = addressErr == nil && address.Zone() == "" || prefixErr == nil
	case "date", "time", "timestamp", "timestamptz":
		return parseTime(value, timeLayouts(t.SQL))
	}
	if !valid {
		return "", errForm
	}
	return value, nil
}

// timeLayouts lists the forms that a type takes, the normal one first. A moment without a zone is in UTC.
func timeLayouts(typ string) []string {
	const day, clock = "2006-01-02", "15:04:05.999999"
	local := []string{day + " " + clock, day + " 15:04", day}
	switch typ {
	case "date":
		return []string{day}
	case "time":
		return []string{clock, "15:04"}
	case "timestamp":
		return local
	case "timestamptz":
		return append([]string{local[0] + "Z07:00", local[0] + "Z07", local[1] + "Z07:00"}, local...)
	}
	return nil
}

func parseTime(value string, layouts []string) (string, error) {
	for _, layout := range layouts {
		at, err := time.Parse(layout, strings.Replace(value, "T", " ", 1))
		if year := at.UTC().Year(); err == nil && year <= 9999 && (year >= 1 || layout[0] == '1') {
			return at.UTC().Format(layouts[0]), nil
		}
	}
	return "", errForm
}
