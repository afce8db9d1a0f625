package transfer

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// formula is a cell that has one, and no result.
type formula string

// formatted is a cell with a number format, built in or written out.
type formatted struct {
	value any
	style excelize.Style
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newWorkbook(t *testing.T, sheets map[string][][]any) *excelize.File {
	book := excelize.NewFile()
	for title, rows := range sheets {
		_, err := book.NewSheet(title)
		must(t, err)
		for y, row := range rows {
			for x, value := range row {
				cell := fmt.Sprintf("%c%d", 'A'+x, y+1)
				switch value := value.(type) {
				case formula:
					must(t, book.SetCellFormula(title, cell, string(value)))
				case formatted:
					style, err := book.NewStyle(&value.style)
					must(t, err)
					must(t, book.SetCellValue(title, cell, value.value))
					must(t, book.SetCellStyle(title, cell, cell, style))
				default:
					must(t, book.SetCellValue(title, cell, value))
				}
			}
		}
	}
	return book
}

func save(t *testing.T, book *excelize.File) []byte {
	data, err := book.WriteToBuffer()
	must(t, err)
	return data.Bytes()
}

// read returns each row's cells, and the notes.
func read(data ...[]byte) (rows []string, notes string, err error) {
	for _, file := range data {
		in, err := ReadFiles([]string{"-"}, bytes.NewReader(file), FileOptions{})
		if err != nil {
			return nil, "", err
		}
		for _, table := range modelrow.All() {
			for _, r := range in.rows[table] {
				rows = append(rows, fmt.Sprint(table.Noun(), r.Cells))
			}
		}
		notes += fmt.Sprint(in.notes)
	}
	return rows, notes, nil
}

func TestQuickAWorkbookGivesWhatItsSheetsGiveAsCSV(t *testing.T) {
	day := time.Date(2027, 4, 3, 0, 0, 0, 0, time.UTC)
	book := newWorkbook(t, map[string][][]any{
		"Read me":  {{"Fill in the other sheets"}, {"Name"}},
		"acciones": {{"Code", "Description"}, {"close", "Two\nlines, \"quoted\""}},
		"Staff": {
			{"Our staff"}, {}, {"Código", "Nombre", "Clave", "Habilitado"},
			{"ana", "Ana", formatted{42, excelize.Style{CustomNumFmt: new("00000")}}, true},
			{"bea", nil, "007", false},
			{"cai", "Cai", formatted{123456789012, excelize.Style{NumFmt: 11}}, 1},
			{"dan", "Dan", formatted{1041, excelize.Style{NumFmt: 4}}},
			{"eva"},
			{"Total", nil, formula("SUM(C4:C8)")},
		},
		"Hoja3": {
			{"user", "profile", "from", "until"},
			{"ana", "V", formatted{day, excelize.Style{NumFmt: 14}}, formatted{day.Add(14*time.Hour + 30*time.Minute), excelize.Style{CustomNumFmt: new(`[$-es-ES]d "de" mmmm`)}}},
			{"bea", "V"},
		},
	})
	must(t, book.MergeCell("Hoja3", "D2", "D3"))
	got, notes, err := read(save(t, book))
	must(t, err)
	want, _, err := read([]byte("Código,Nombre,Clave,Habilitado\nana,Ana,00042,1\nbea,,007,0\ncai,Cai,123456789012,1\ndan,Dan,1041,\neva,,,\n"),
		[]byte("user,profile,from,until\nana,V,2027-04-03,2027-04-03 14:30\nbea,V,,2027-04-03 14:30\n"))
	must(t, err)
	if diff := cmp.Diff(want, got[1:]); diff != "" || !strings.HasPrefix(got[0], "action[{close true true} {Two\nlines, \"quoted\" ") {
		t.Errorf("%s\n%s", got[0], diff)
	}
	if !strings.Contains(notes, "stdin[Read me]: the sheet is skipped") || !strings.Contains(notes, "stdin[Staff]:9: the row") || strings.Contains(notes, "warning") {
		t.Errorf("notes: %s", notes)
	}
}

// rewrite changes the parts of a workbook.
func rewrite(t *testing.T, data []byte, edit func(part []byte) []byte) []byte {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	must(t, err)
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, file := range archive.File {
		r, err := file.Open()
		must(t, err)
		part, err := io.ReadAll(r)
		must(t, err)
		entry, err := w.Create(file.Name)
		must(t, err)
		_, err = entry.Write(edit(part))
		must(t, err)
	}
	must(t, w.Close())
	return out.Bytes()
}

func TestQuickABadWorkbookNamesSheetRowAndCause(t *testing.T) {
	sheet := func(title string, rows ...[]any) []byte {
		return save(t, newWorkbook(t, map[string][][]any{title: rows}))
	}
	users := sheet("users", []any{"code", "name"}, []any{"ana", "Ana"}, []any{"bea", "Bea"})
	for want, data := range map[string][]byte{
		`stdin[S]:3: Activo is "maybe"`:                  sheet("S", []any{"Código", "Descripción", "Activo"}, []any{"A", "two\nlines"}, []any{"B", "b", "maybe"}),
		"stdin[S]:2: Filtro is a formula with no result": sheet("S", []any{"Perfil", "Objeto", "Acción", "Filtro", "Base"}, []any{"V", "sale", "ALL", formula("Z1"), "main"}),
		`no column "Nonbre"; it has`:                     sheet("usuarios", []any{"Código", "Nonbre"}),
		"did you mean nombre?":                           sheet("usuarios", []any{"Código", "Nonbre"}),
		"stdin[S]:1: no header":                          sheet("S", []any{"nothing", "known"}),
		"stdin: the workbook is empty":                   sheet("S"),
		"stdin: cannot read this as an .xlsx workbook":   users[:len(users)/2],
		"is damaged": rewrite(t, users, func(part []byte) []byte {
			before, _, _ := bytes.Cut(part, []byte(`<row r="3"`))
			return before
		}),
	} {
		if _, _, err := read(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestQuickWhatASpreadsheetAddsOrMangles(t *testing.T) {
	const header = "fcodigo,fnombre,fclave\n"
	for row, isTotal := range map[string]bool{
		"Total,,2083": true, "TOTAL:,2,": true, "Grand Total,,\"2,083.00\"": true, ",Total general,2083": true, "Norte Total,2 users,": true,
		"Suma,,": true, "Total,Total Oil,7": false, "totals_app,,7": false, `"'""Total""",,7`: false,
	} {
		rows, notes, err := read([]byte(header + "ana,Ana,1\n" + row + "\nbea,Bea,2\n"))
		if err != nil || (len(rows) == 2) != isTotal || strings.Contains(notes, "stdin:3: the row") != isTotal {
			t.Errorf("%s: %d rows, notes %s, %v", row, len(rows), notes, err)
		}
	}
	for key, isMangled := range map[string]bool{
		"1.041E+03": true, "1041.0": true, `"1,041"`: true, "2-Jan": true, "1041": false, "0041": false, "10.4.1": false, "E+1": false,
	} {
		if _, notes, err := read([]byte(header + "ana,1041.0," + key + "\n")); err != nil || strings.Contains(notes, "stdin:2: warning: fclave is") != isMangled {
			t.Errorf("%s: notes %s, %v", key, notes, err)
		}
	}
}
