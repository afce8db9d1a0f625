// Package workbook turns each sheet of an .xlsx file into the CSV that it would be saved as, so that
// one reader and one set of limits serve both formats.
package workbook

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// maxUnpacked bounds the XML of a workbook, which takes about eight times the room of the same CSV.
const maxUnpacked = 8 * textfile.MaxBytes

// Is reports whether data starts as a zip archive does.
func Is(data []byte) bool { return bytes.HasPrefix(data, []byte("PK\x03\x04")) }

// Read returns a file for each sheet that is not empty. Each row of a sheet is one line of its file.
func Read(name string, data []byte) (sheets []textfile.File, err error) {
	whole := textfile.Place{File: name}
	// excelize panics on some damaged files.
	defer func() {
		if cause := recover(); cause != nil {
			sheets, err = nil, whole.Errorf("the workbook is damaged: %v", cause)
		}
	}()
	book, err := open(data)
	if err != nil {
		return nil, whole.Errorf("cannot read this as an .xlsx workbook: %v", err)
	}
	defer book.Close()
	room := textfile.MaxBytes
	for _, title := range book.GetSheetList() {
		at := textfile.Place{File: fmt.Sprintf("%s[%s]", name, title)}
		text, err := book.csv(title, room)
		if err != nil {
			return nil, at.Errorf("%v", err)
		} else if room -= len(text); strings.Trim(text, ",\n") == "" {
			continue
		}
		sheet, err := textfile.Decode(at.File, []byte(text), "")
		if err != nil {
			return nil, err
		}
		sheet.Title = title
		sheets = append(sheets, sheet)
	}
	return sheets, nil
}

type book struct {
	*excelize.File
	hasMerges bool
}

func open(data []byte) (*book, error) {
	// With equal limits, every part stays in memory and no temporary file is written.
	f, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked})
	if err != nil {
		return nil, err
	}
	b := &book{File: f}
	if len(b.GetSheetList()) == 0 {
		return nil, errors.New("it has no sheets; save it as an Excel workbook, or each sheet as CSV")
	}
	if err := b.inspectSheets(); err != nil {
		return nil, err
	}
	return b, b.showValues()
}

// csv writes a sheet in at most the given number of bytes.
func (b *book) csv(title string, room int) (string, error) {
	rows, err := b.Rows(title)
	if err != nil {
		return "", err
	}
	defer rows.Close()
	merged, err := b.mergedCells(title)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	for number := 1; rows.Next(); number++ {
		cells, err := rows.Columns()
		if err != nil {
			return "", fmt.Errorf("row %d: %w", number, err)
		}
		cells = merged.fill(number, cells)
		for i, cell := range cells {
			cells[i] = withoutMidnight(cell)
		}
		if out.WriteString(modelfile.Line(cells)); out.Len() > room {
			return "", fmt.Errorf("the workbook's cells hold more than the limit of %d MiB", textfile.MaxBytes>>20)
		}
	}
	return out.String(), rows.Error()
}
