package modelfile

import (
	"bytes"
	"encoding/csv"
	"slices"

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
		if slices.Equal(line, header) { // which reading would skip
			line[0] = spellOut(line[0])
		}
		lines = append(lines, line)
	}
	out := bytes.NewBufferString("\ufeff")
	err := csv.NewWriter(out).WriteAll(lines)
	return out.Bytes(), err
}
