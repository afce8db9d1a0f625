package modelfile

import (
	"iter"
	"path/filepath"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

const (
	separators   = ",;\t|"
	maxTitleRows = 50
)

// The places of a header's cells that are no column of the table.
const (
	unknownColumn = -1 - iota
	ignoredColumn
	unnamedColumn
)

// header is the row that names the columns.
type header struct {
	cells []string
	place textfile.Place
	title string  // of a workbook's sheet
	known int     // cells that name a column of some table
	body  records // what follows it
}

// findHeader takes the first row with two column names under any separator, or else with one.
func findHeader(f textfile.File) (header, error) {
	var best header
	for _, separator := range []byte(separators) {
		r := records{rest: f.Text, separator: separator}
		for r.rest != "" && r.line < maxTitleRows {
			cells, line, _ := r.next() // a title need not be well-formed
			h := header{cells, textfile.Place{File: f.Name, Line: line}, f.Title, countKnown(cells), r}
			if h.beats(best) {
				best = h
			}
		}
	}
	if best.known == 0 {
		return best, f.At(0).Errorf("no header in the first %d lines: a row must name the columns, as in fcodigo,fdescripcion, "+
			"with commas, semicolons, tabs or | between them", maxTitleRows)
	}
	return best, nil
}

// beats prefers, of two rows that each name several columns, the earlier. Otherwise more names win.
func (h header) beats(other header) bool {
	if h.known > 1 && other.known > 1 && h.place.Line != other.place.Line {
		return h.place.Line < other.place.Line
	}
	return h.known > other.known
}

// IsTable reports whether a workbook's sheet is meant as a table: it is named after one, or has a row
// that names several columns.
func IsTable(sheet textfile.File) bool {
	_, unnamed := ParseTable(sheet.Title)
	h, _ := findHeader(sheet)
	return unnamed == nil || h.known > 1
}

func countKnown(cells []string) int {
	known := 0
	for _, cell := range cells {
		if cell != "" && slices.ContainsFunc(modelrow.Tables(), func(t modelrow.Table) bool { return columnNamed(t, cell) >= 0 }) {
			known++
		}
	}
	return known
}

// columnNamed takes the physical name, the logical one (the same without its F) and the English one.
func columnNamed(t modelrow.Table, cell string) int {
	const longest = 64
	if len(cell) > longest {
		return unknownColumn
	}
	name := simplify(cell)
	return slices.IndexFunc(t.Columns(), func(c modelrow.Column) bool {
		physical := strings.ReplaceAll(string(c.Field), "_", "")
		return name == physical || name == physical[1:] || name == c.English
	})
}

// columns returns, for each cell, the position of its column in a table.
func (h header) columns(t modelrow.Table, opts Options) []int {
	positions := make([]int, len(h.cells))
	for i, cell := range h.cells {
		name := simplify(cell)
		switch {
		case cell == "":
			positions[i] = unnamedColumn
		case t.HasID() && (name == "fid" || name == "id"), isRemarks(cell),
			slices.ContainsFunc(opts.IgnoredColumns, func(ignored string) bool { return simplify(ignored) == name }):
			positions[i] = ignoredColumn
		default:
			positions[i] = columnNamed(t, cell)
		}
	}
	return positions
}

// isRemarks knows the columns that people add for themselves, which no misspelling can explain.
func isRemarks(cell string) bool {
	const names = "remark remarks note notes comment comments observacion observaciones nota notas comentario comentarios"
	return slices.Contains(strings.Fields(names), simplify(cell))
}

// misfits says why the header is not that of a table.
func (h header) misfits(t modelrow.Table, opts Options) textfile.Faults {
	var faults textfile.Faults
	var names []string
	positions := h.columns(t, opts)
	for i, column := range t.Columns() {
		names = append(names, string(column.Field))
		identifies := i < t.KeyLength() || t.KeyLength() == 0
		if column.Required() && identifies && !slices.Contains(positions, i) {
			faults.Add(h.place, "the header looks like that of %s, but lacks the column %s", t.Name(), column.Field)
		}
	}
	hasFilter := slices.Contains(positions, t.Index(modelrow.Filter)) || slices.Contains(positions, t.Index(modelrow.Check))
	if t == modelrow.Restrictions && !hasFilter {
		faults.Add(h.place, "the header looks like that of %s, but lacks the column %s", t.Name(), modelrow.Filter)
	}
	for i, position := range positions {
		if position == unknownColumn {
			faults.Add(h.place, "%s has no column %s; it has %s. Rename it, or skip it with --ignore-column%s",
				t.Name(), textfile.Quote(h.cells[i]), strings.Join(names, ", "), suggest.Hint(h.cells[i], headingsOf(t)))
		} else if position >= 0 && slices.Index(positions, position) < i {
			faults.Add(h.place, "the column %s is there twice", h.cells[slices.Index(positions, position)])
		}
	}
	return faults
}

// headingsOf yields every name that a table's columns go by.
func headingsOf(t modelrow.Table) iter.Seq[string] {
	var names []string
	for _, c := range t.Columns() {
		names = append(names, string(c.Field), string(c.Field[1:]), c.English)
	}
	return slices.Values(names)
}

// table decides which table the header is for. A guess comes with a note.
func (h header) table(opts Options) (modelrow.Table, []textfile.Remark, error) {
	fitting, nearest := h.fitting(opts)
	base := filepath.Base(strings.TrimSuffix(h.place.File, "["+h.title+"]"))
	byName, _ := ParseTable(strings.TrimSuffix(base, filepath.Ext(base)))
	if byTitle, err := ParseTable(h.title); err == nil { // --table is for the sheets that do not say
		byName, opts.Table = byTitle, 0
	}
	switch {
	case len(fitting) == 1 && opts.Table == 0:
		return fitting[0], nil, nil
	case opts.Table != 0:
		return opts.Table, nil, h.misfits(opts.Table, opts).Err()
	case len(fitting) == 0:
		return 0, nil, nearest.Err()
	case slices.Contains(fitting, byName):
		return byName, nil, nil
	}
	var names []string
	for _, t := range fitting {
		names = append(names, t.Name())
	}
	fits := "the header fits " + strings.Join(names, " and ")
	if !opts.NoGuess && slices.Equal(fitting, []modelrow.Table{modelrow.Actions, modelrow.Profiles}) {
		return modelrow.Profiles, []textfile.Remark{h.place.Remark("%s; read as profiles, unless you give --table accion", fits)}, nil
	}
	return 0, nil, h.place.Errorf("%s: say which with --table, or name the file or sheet after its table", fits)
}

// fitting returns the tables that the header fits, and what is wrong with it as the likeliest of the others.
func (h header) fitting(opts Options) (fitting []modelrow.Table, nearest textfile.Faults) {
	best := 0
	for _, t := range modelrow.Tables() {
		faults := h.misfits(t, opts)
		if len(faults) == 0 {
			fitting = append(fitting, t)
		}
		matched := len(slices.DeleteFunc(h.columns(t, opts), func(position int) bool { return position < 0 }))
		if score := 2*matched - len(faults); nearest == nil || (score >= best && matched > 0) {
			best, nearest = score, faults
		}
	}
	return fitting, nearest
}
