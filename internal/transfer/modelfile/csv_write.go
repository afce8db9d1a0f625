package modelfile

import (
	"bytes"
	"encoding/csv"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// WriteCSV returns a table as UTF-8 CSV, with the byte-order mark without which Excel misreads accents.
func WriteCSV(set modelrow.Set, table modelrow.Table) ([]byte, error) {
	if err := checkDepth(set[table]); err != nil {
		return nil, err
	}
	var header []string
	for _, column := range table.Columns() {
		header = append(header, string(column.Field))
	}
	lines := [][]string{header}
	for _, r := range set.Sorted(table) {
		line := make([]string, len(r.Cells))
		for i, c := range r.WithDefaults().Cells {
			if c.Valid {
				line[i] = EscapeCell(c.Text)
			}
		}
		if slices.Equal(line, header) || isTotal(line) { // which reading would skip
			line[0] = spellOut(r.Cells[0].Text)
		}
		lines = append(lines, line)
	}
	out := bytes.NewBufferString("\ufeff")
	err := csv.NewWriter(out).WriteAll(lines)
	return out.Bytes(), err
}

// Line returns cells as one line of CSV that reads back as these cells. It has at least two, since a
// row of one cell is taken for a wrong separator.
func Line(cells []string) string {
	quoted := make([]string, max(len(cells), 2))
	for i, cell := range cells {
		if cell = strings.ReplaceAll(trim(cell), "\r\n", "\n"); strings.ContainsAny(cell, "\r\n") {
			cell = spellOut(cell)
		}
		if cell != "" {
			quoted[i] = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
	}
	return strings.Join(quoted, ",") + "\n"
}
