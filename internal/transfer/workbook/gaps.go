package workbook

// An empty filter means every row. So no cell may read as empty unless it also looks empty in the spreadsheet.

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/permsync/permsync/internal/transfer/modelfile"
)

// formulaAlone matches a cell that a program wrote with a formula and no result. An empty result counts
// as none, unless the cell says that it is text.
var formulaAlone = regexp.MustCompile(`<c\b([^>]*)>\s*<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*(<v\s*/>|<v></v>)?\s*</c>`)

// inspectSheets refuses a sheet that breaks off, which excelize would read as a shorter one, and gives
// each formula without a result an error for its value.
func (b *book) inspectSheets() (err error) {
	b.Pkg.Range(func(key, value any) bool {
		path, _ := key.(string)
		part, _ := value.([]byte)
		if !strings.Contains(strings.ToLower(path), "worksheets/") || !strings.HasSuffix(path, ".xml") {
			return true
		}
		if err = checkXML(part); err != nil {
			err = fmt.Errorf("%s is damaged: %w", path, err)
			return false
		}
		b.hasMerges = b.hasMerges || bytes.Contains(part, []byte("mergeCell "))
		if bytes.Contains(part, []byte("<f")) {
			b.Pkg.Store(path, formulaAlone.ReplaceAllFunc(part, markUncalculated))
		}
		return true
	})
	return err
}

func markUncalculated(cell []byte) []byte {
	parts := formulaAlone.FindSubmatch(cell)
	attributes, emptyResult := parts[1], parts[2]
	if emptyResult != nil && bytes.Contains(attributes, []byte(`t="str"`)) {
		return cell
	}
	return fmt.Appendf(nil, "<c%s><v>%s</v></c>", attributes, modelfile.Uncalculated)
}

func checkXML(part []byte) error {
	for decoder := xml.NewDecoder(bytes.NewReader(part)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}

// merges holds the cells that are merged over several rows, by the number of the row below the first.
// The file has the value only in the first.
type merges struct {
	starting map[int][]merge
	open     []merge
}

type merge struct {
	column, lastRow int
	value           string
}

func (b *book) mergedCells(title string) (*merges, error) {
	m := &merges{starting: map[int][]merge{}}
	if !b.hasMerges { // asking would load the whole sheet
		return m, nil
	}
	cells, err := b.GetMergeCells(title)
	for _, cell := range cells {
		column, firstRow, errFirst := excelize.CellNameToCoordinates(cell.GetStartAxis())
		_, lastRow, errLast := excelize.CellNameToCoordinates(cell.GetEndAxis())
		if err := errors.Join(errFirst, errLast); err != nil {
			return nil, err
		}
		m.starting[firstRow+1] = append(m.starting[firstRow+1], merge{column - 1, lastRow, cell.GetCellValue()})
	}
	return m, err
}

// fill repeats the merged values in a row, unless the row is empty. Rows must come in order.
func (m *merges) fill(row int, cells []string) []string {
	m.open = slices.DeleteFunc(append(m.open, m.starting[row]...), func(one merge) bool { return one.lastRow < row })
	if len(cells) == 0 {
		return cells
	}
	for _, one := range m.open {
		cells = append(cells, make([]string, max(one.column+1-len(cells), 0))...)
		cells[one.column] = one.value
	}
	return cells
}
