package sqlgen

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
)

// valueType is a type whose values permsync can check, so that no cast fails in a user's query.
type valueType struct {
	sql    string // as in a cast
	family string // types of one family can be compared
	rank   int    // within a family, a type converts safely to one of higher rank
	labels []string
	list   bool // an array of it
	// operators is the schema of the type's operators, if that is not pg_catalog.
	operators string
}

const (
	numbers = "number"
	texts   = "text"
)

// valueTypeOf has an empty sql for a type that filters cannot compare.
func valueTypeOf(t *schema.Type) valueType {
	name := sqltext.Qualified(t.Schema, t.Name)
	switch {
	case t.Labels != nil:
		return valueType{sql: name, family: name, labels: t.Labels}
	case t.Name == "citext":
		return valueType{sql: name, family: name, operators: t.Schema}
	case t.Schema != "pg_catalog":
		return valueType{}
	}
	if i := slices.Index([]string{"int2", "int4", "int8", "numeric"}, t.Name); i >= 0 {
		return valueType{sql: []string{"smallint", "integer", "bigint", "numeric"}[i], family: numbers, rank: i}
	}
	switch t.Name {
	case "text", "varchar", "name":
		return valueType{sql: "text", family: texts, rank: 1}
	case "bpchar":
		return valueType{sql: "bpchar", family: texts}
	case "inet", "cidr":
		return valueType{sql: "inet", family: "inet"}
	case "bool", "float4", "float8", "uuid", "date", "time", "timestamp", "timestamptz":
		return valueType{sql: t.Name, family: t.Name}
	}
	return valueType{}
}

func (t valueType) cast() string {
	if t.list {
		return t.sql + "[]"
	}
	return t.sql
}

func (t valueType) operator(symbol string) string {
	if t.operators == "" {
		return symbol
	}
	return "OPERATOR(" + ident(t.operators) + "." + symbol + ")"
}

func (t valueType) isText() bool { return t.family == texts || t.operators != "" }

// literal writes a value that normalize has passed.
func (t valueType) literal(value string) string {
	switch {
	case t.family == numbers || t.sql == "bool":
		return value
	case t.sql == "text":
		return sqltext.Literal(value)
	}
	return sqltext.Literal(value) + "::" + t.sql
}

var (
	numericForm = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d{1,3})?$`)
	uuidForm    = regexp.MustCompile(`^(?i)[0-9a-f]{8}(-?[0-9a-f]{4}){3}-?[0-9a-f]{12}$`)
	errForm     = errors.New("wrong form")
)

// normalize checks a value and spells it so that no session setting changes its meaning.
func (t valueType) normalize(value string) (string, error) {
	normal, err := t.parse(value)
	if err != nil {
		return "", fmt.Errorf("%q is not a valid %s%s", cut(value, 60), t.sql, t.hint())
	}
	return normal, nil
}

func (t valueType) hint() string {
	if t.labels != nil {
		return " (" + some(t.labels, 8) + ")"
	} else if layouts := timeLayouts(t.sql); layouts != nil {
		return " (written as " + time.Date(2027, 1, 31, 23, 59, 0, 0, time.UTC).Format(layouts[0]) + ")"
	}
	return ""
}

func (t valueType) parse(value string) (string, error) {
	valid := t.isText() || slices.Contains(t.labels, value)
	switch t.sql {
	case "smallint", "integer", "bigint":
		n, err := strconv.ParseInt(value, 10, 16<<t.rank)
		return strconv.FormatInt(n, 10), err
	case "float4", "float8":
		f, err := strconv.ParseFloat(value, 8*int(t.sql[5]-'0'))
		if err == nil && !numericForm.MatchString(value) {
			err = errForm
		}
		return strconv.FormatFloat(f, 'g', -1, 8*int(t.sql[5]-'0')), err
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
		return parseTime(value, timeLayouts(t.sql))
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
