package filter

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// Memo saves compiling a filter anew for each of the tables that a pattern matches. Tables whose
// filtered columns are alike share one Filter, so nobody may change it. A Memo serves one catalog.
type Memo struct{ bySource map[string][]*compilation }

// mostVariants bounds the search for a filter whose columns differ from table to table.
const mostVariants = 8

// compilation is a Filter and what it took from the catalog.
type compilation struct {
	filter  *Filter
	lookups []lookup
	// ownTableOnly is set if the SQL depends on more than the columns: on the table's name, keys or indexes.
	ownTableOnly bool
}

// lookup is one call of Env.FindColumn.
type lookup struct {
	table *schema.Object // nil for the filtered table
	name  string
	found *schema.Column
}

// find repeats each lookup for the new table, so that Env.FindColumn still hears of it.
func (m *Memo) find(env Env, source []byte, table *schema.Object) *Filter {
	if m == nil || hasOperatorLikeColumn(table) {
		return nil
	}
	differs := func(l lookup) bool {
		in := l.table
		if in == nil {
			in = table
		}
		column, err := env.FindColumn(in, l.name)
		return err != nil || !compileAlike(column, l.found)
	}
	for _, earlier := range m.bySource[string(source)] {
		if !slices.ContainsFunc(earlier.lookups, differs) {
			return earlier.filter
		}
	}
	return nil
}

func (m *Memo) add(source []byte, table *schema.Object, c *compilation) {
	if m == nil || c.ownTableOnly || hasOperatorLikeColumn(table) {
		return
	}
	if m.bySource == nil {
		m.bySource = map[string][]*compilation{}
	}
	if variants := m.bySource[string(source)]; len(variants) < mostVariants {
		m.bySource[string(source)] = append(variants, c)
	}
}

func compileAlike(a, b *schema.Column) bool {
	return a.Name == b.Name && a.Type == b.Type && a.Collation == b.Collation
}

// hasOperatorLikeColumn is true of a table with a column such as "$user" or "a.$ne", where a filter reads differently.
func hasOperatorLikeColumn(table *schema.Object) bool {
	return slices.ContainsFunc(table.Columns, func(c schema.Column) bool { return strings.Contains(c.Name, "$") })
}
