package modelrow

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Row is a row of a table, with a cell for each of its columns.
type Row struct {
	Table Table
	Cells []Cell
	ID    int64          // fid of a stored row
	Place textfile.Place // of a row from a file
	// Whole marks a row from a format that leaves defaults out, as against one that lacks columns.
	Whole bool
	// Headings has what the header of a CSV file calls each column; it is empty for those that the file lacks.
	Headings []string
}

// Values gives some cells of a row by field.
type Values map[Field]string

// NewRow returns a row in which only the given cells are set.
func NewRow(t Table, values Values) Row {
	r := Row{Table: t, Cells: make([]Cell, len(t.Columns()))}
	for field, text := range values {
		r.Set(field, Of(text))
	}
	return r
}

// Get returns a cell, which is empty if the table has no such column.
func (r Row) Get(f Field) Cell {
	if i := r.Table.Index(f); i >= 0 {
		return r.Cells[i]
	}
	return Cell{}
}

// Text returns the text of a cell, which is empty for NULL.
func (r Row) Text(f Field) string { return r.Get(f).Text }

// Heading returns the name of a column as the row's file wrote it.
func (r Row) Heading(f Field) string {
	switch i := r.Table.Index(f); {
	case r.Whole:
		return r.Table.Columns()[i].English
	case r.Headings != nil && r.Headings[i] != "":
		return r.Headings[i]
	}
	return string(f)
}

// Label names a column in a sentence: in English, and also as the row's file wrote it.
func (r Row) Label(column Column) string {
	if heading := r.Heading(column.Field); !strings.EqualFold(heading, column.English) {
		return column.English + " (" + heading + ")"
	}
	return r.Heading(column.Field)
}

// Set changes a cell, also in the copies of the row that Clone did not make.
func (r Row) Set(f Field, c Cell) { r.Cells[r.Table.Index(f)] = c }

// HasFilter reports whether a rule has a filter on old rows or on new ones.
func (r Row) HasFilter() bool { return r.Get(Filter).Valid || r.Get(Check).Valid }

// Clone returns a row with cells of its own.
func (r Row) Clone() Row {
	r.Cells = slices.Clone(r.Cells)
	return r
}

// WithDefaults returns the row with a default in each cell that was not given.
func (r Row) WithDefaults() Row {
	r = r.Clone()
	for i, column := range r.Table.Columns() {
		if !r.Cells[i].Given {
			r.Cells[i] = column.DefaultCell()
		}
	}
	return r
}

// Key identifies a row within its table: by primary key, or by all its cells if it is a rule.
func (r Row) Key() string {
	var key strings.Builder
	for _, c := range r.Cells[:cmp.Or(r.Table.KeyLength(), len(r.Cells))] {
		if c.Valid {
			key.WriteString("\x01" + c.Text)
		}
		key.WriteByte(0)
	}
	return key.String()
}

// String names the row in a message.
func (r Row) String() string {
	var parts []string
	for i, column := range r.Table.Columns()[:cmp.Or(r.Table.KeyLength(), len(r.Cells))] {
		switch c := r.Cells[i]; {
		case !c.Valid || c == column.DefaultCell():
		case column.Required() && column.Kind == Text:
			parts = append(parts, column.Show(c))
		default:
			parts = append(parts, column.English+"="+column.Show(c))
		}
	}
	return strings.Join(append([]string{r.Table.Noun()}, parts...), " ")
}

// Show returns a cell as it appears in a message.
func (c Column) Show(cell Cell) string {
	shown := textfile.Printable(cell.Text)
	switch {
	case !cell.Valid:
		return "NULL"
	case c.Kind == Text && (shown != cell.Text || shown == "" || shown == "NULL" || strings.Contains(shown, " ")):
		return strconv.Quote(cell.Text)
	}
	return shown
}

// Set holds the rows of some tables. A table that is there with no rows is known to be empty.
type Set map[Table][]Row

// Add appends a row to its table.
func (s Set) Add(r Row) { s[r.Table] = append(s[r.Table], r) }

// Cover makes the set speak for tables, whether or not it has rows of them.
func (s Set) Cover(tables ...Table) {
	for _, t := range tables {
		s[t] = append([]Row{}, s[t]...)
	}
}

// Covers reports whether the set speaks for a table.
func (s Set) Covers(t Table) bool {
	_, covered := s[t]
	return covered
}

// Sorted returns a table's rows in an order that depends only on what they say. A user's
// assignments keep their order, since the oldest picks the default datastore.
func (s Set) Sorted(t Table) []Row {
	type entry struct {
		key      string
		position int
	}
	entries := make([]entry, len(s[t]))
	for i, r := range s[t] {
		if entries[i] = (entry{r.Text(User), i}); t != Assignments {
			entries[i].key = r.Key()
		}
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Or(strings.Compare(a.key, b.key), a.position-b.position) })
	rows := slices.Clone(s[t])
	for i, e := range entries {
		rows[i] = s[t][e.position]
	}
	return rows
}
