package oracle

import (
	"slices"
	"strconv"
	"strings"
)

// value is what a column holds in one row, as text. A time is its distance from now in days, and an
// array is its elements with commas between them.
type value string

const null value = "NULL"

func (v value) elements() (elements []value) {
	for element := range strings.FieldsFuncSeq(string(v), func(r rune) bool { return r == ',' }) {
		elements = append(elements, value(element))
	}
	return elements
}

type row map[string]value

func (r row) at(columns []string) (values []value) {
	for _, column := range columns {
		values = append(values, r[column])
	}
	return values
}

// The columns that tables have besides id and n, which hold integers.
const (
	zone   = "zona"
	owner  = `Due'ño "x"`
	state  = "estado"  // a domain over an enum, each in a schema of its own
	due    = "vence"   // timestamptz
	teams  = "equipos" // text[]
	meta   = "meta"    // jsonb
	serial = "folio"
	extra  = "extra" // comes and goes
	// tenfold is generated from id.
	tenfold = "décuplo"
	// org and num are a composite key. Unlike the others, each repeats its values within a table.
	org = "org"
	num = "num"
)

// isText reports whether a filter compares a column, or its parts, with strings.
func isText(column string) bool {
	return slices.Contains([]string{zone, owner, state, teams, meta}, column)
}

// fits reports whether a value of the user is of a column's type.
func fits(v value, column string) bool {
	if column == state {
		return slices.Contains([]value{"abierto", "cerrado", "anulado"}, v)
	}
	_, err := strconv.Atoi(string(v))
	return err == nil || isText(column)
}

// isWritable is false for a generated column.
func isWritable(column string) bool { return column != tenfold }
