package modelfile

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// ReadCSV reads the rows of one table, and returns notes on what it assumed.
func ReadCSV(f textfile.File, opts Options) (modelrow.Set, []textfile.Remark, error) {
	h, err := findHeader(f)
	if err != nil {
		return nil, nil, err
	}
	table, notes, err := h.table(opts)
	if err != nil {
		return nil, nil, err
	}
	for _, cell := range h.cells {
		if isRemarks(cell) {
			notes = append(notes, h.place.Remark("the column %s is not imported", textfile.Quote(cell)))
		}
	}
	s := sheet{header: h, table: table, positions: h.columns(table, opts), order: opts.DateOrder, notes: notes}
	s.headings = make([]string, len(table.Columns()))
	for i, position := range s.positions {
		if position >= 0 {
			s.headings[position] = h.cells[i]
		}
	}
	lines := s.split(strings.HasSuffix(f.Text, "\n"))
	if s.order == "" {
		s.order = inferOrder(s.dates(lines))
	}
	set := modelrow.Set{table: nil}
	for _, l := range lines {
		set.Add(s.row(l))
	}
	s.noteMangledKeys(set[table])
	return set, s.notes, s.faults.Err()
}

type sheet struct {
	header    header
	table     modelrow.Table
	positions []int
	headings  []string // by column of the table
	order     DateOrder
	notes     []textfile.Remark
	faults    textfile.Faults
}

type line struct {
	cells []string
	place textfile.Place
}

func (s *sheet) split(endsInNewline bool) []line {
	var lines []line
	named := len(filled(s.header.cells))
	for body := s.header.body; body.rest != "" && !s.faults.Full(); {
		cells, number, err := body.next()
		place := textfile.Place{File: s.header.place.File, Line: number}
		breaksOff := body.rest == "" && !endsInNewline
		switch {
		case err != nil:
			s.faults.Add(place, "%v", err)
		case s.isDecoration(cells):
		case isTotal(cells):
			s.notes = append(s.notes, place.Remark("the row %s is skipped as a spreadsheet's total; if it is a real row, write its first cell as '\"%s\"",
				textfile.Quote(strings.Join(filled(cells), " ")), filled(cells)[0]))
		case len(cells) == 1 && named > 1:
			s.faults.Add(place, "this row is one cell, %s: delete it, or separate its cells as the header does, with %q",
				textfile.Quote(cells[0]), body.separator)
		case len(cells) < named && breaksOff && s.restricts(len(cells)):
			s.faults.Add(place, "the file ends in the middle of a row, after %d of %d cells", len(cells), named)
		default:
			lines = append(lines, line{cells, place})
		}
	}
	return lines
}

// restricts reports whether losing the cells from a position on could give more access.
func (s *sheet) restricts(from int) bool {
	return s.table != modelrow.Profiles && slices.ContainsFunc(s.positions[from:], func(position int) bool { return position >= 0 })
}

// footer matches comments, a Markdown fence and what psql, sqlcmd and SSMS print after the rows.
var footer = regexp.MustCompile(`(?i)^(#|\x60{3}|\(\d+ (rows?|filas?)\b.*\)$|completion time: |hora de finalización: )`)

// isDecoration reports an empty row, a ruler, a footer or the header once more.
func (s *sheet) isDecoration(cells []string) bool {
	cells = filled(cells)
	isFooter := len(cells) == 1 && footer.MatchString(cells[0])
	isRuler := !slices.ContainsFunc(cells, func(cell string) bool { return len(cell) < 2 || strings.Trim(cell, "-+") != "" })
	isHeader := len(cells) > 1 && slices.Equal(cells, filled(s.header.cells))
	return len(cells) == 0 || isFooter || isRuler || isHeader
}

func filled(cells []string) []string {
	return slices.DeleteFunc(slices.Clone(cells), func(cell string) bool { return cell == "" })
}

func (s *sheet) dates(lines []line) []string {
	var dates []string
	for _, l := range lines {
		for i, position := range s.positions {
			if position >= 0 && i < len(l.cells) && s.table.Columns()[position].Kind == modelrow.Time {
				dates = append(dates, l.cells[i])
			}
		}
	}
	return dates
}

func (s *sheet) row(l line) modelrow.Row {
	r := modelrow.NewRow(s.table, nil)
	r.Place, r.Headings = l.place, s.headings
	for i := range max(len(l.cells), len(s.positions)) {
		text, position := "", unnamedColumn
		if i < len(l.cells) {
			text = l.cells[i]
		}
		if i < len(s.positions) {
			position = s.positions[i]
		}
		if position >= 0 {
			r.Cells[position] = s.cell(position, text, l.place)
		} else if position == unnamedColumn && text != "" {
			s.faults.Add(l.place, "cell %d, %s, is under no column name; a cell that holds %q needs quotes around it",
				i+1, textfile.Quote(text), s.header.body.separator)
			break
		}
	}
	return r
}

// spreadsheetError matches what a spreadsheet saves for a failed formula or a narrow column.
var spreadsheetError = regexp.MustCompile(`^#(N/[AD]|[¡¿]?[A-Z/0]{3,7}[!?]|#{2,})$`)

// Uncalculated stands for the value of a formula that was saved without its result.
const Uncalculated = "#FORMULA?"

func (s *sheet) cell(position int, text string, at textfile.Place) modelrow.Cell {
	column, heading := s.table.Columns()[position], s.headings[position]
	// As a filter, JSON's null is a mistake that grants nothing, while NULL would grant every row.
	jsonNull := column.IsFilter() && text == "null"
	switch {
	case text == Uncalculated:
		s.faults.Add(at, "%s is a formula with no result: open the workbook in a spreadsheet and save it again", heading)
	case spreadsheetError.MatchString(text):
		s.faults.Add(at, "%s is %s, a spreadsheet's error: mend the cell and save the file again", heading, textfile.Quote(text))
	case !isNull(text) || jsonNull:
		cell, err := parseValue(column.Kind, unescapeCell(text), s.order)
		if err != nil {
			s.faults.Add(at, "%s is %s: %v", heading, textfile.Quote(text), err)
		}
		return cell
	case column.Required():
		s.faults.Add(at, "%s needs a value", heading)
	case column.Field == modelrow.Enabled: // an empty cell must not let a disabled user in again
	case column.NotNull:
		return column.DefaultCell()
	default:
		return modelrow.Null()
	}
	return modelrow.Cell{}
}

// noteMangledKeys warns once for each column.
func (s *sheet) noteMangledKeys(rows []modelrow.Row) {
	for i, column := range s.table.Columns() {
		mangled := slices.DeleteFunc(slices.Clone(rows), func(r modelrow.Row) bool { return !looksMangled(column, r.Cells[i].Text) })
		if len(mangled) == 0 {
			continue
		}
		more := ""
		if len(mangled) > 1 {
			more = fmt.Sprintf(" (and %d more in this column)", len(mangled)-1)
		}
		s.notes = append(s.notes, mangled[0].Place.Remark("warning: %s is %s%s, which looks as if a spreadsheet took it for a number or a date. "+
			"It is imported as written; if that is wrong, format the column as text and type it again",
			s.headings[i], textfile.Quote(mangled[0].Cells[i].Text), more))
	}
}
