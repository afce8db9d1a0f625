package modelfile

import (
	"encoding/csv"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// FuzzTextComesBack puts text in a cell, a list and JSON, and reads it back from both formats.
func FuzzTextComesBack(f *testing.F) {
	pieces := []string{
		"", " ", "NULL", "null", `\N`, "=1+1", "+", "-", "@", "＝", "'", `"`, `="7"`, "#", "#N/A", ",", ";", "\t", "\n", "\r", "\x1b", "\u0085",
		"\u2028", "\ufeff", "\u00a0", "\uffff", "ñ😀", "~", "yes", "1e999", "0x1F", "<<", ": ", "*", "--", "? ", "[", "2027-04-03", "(1 row)",
		strings.Repeat("long ", 40),
	}
	for _, a := range pieces {
		for _, b := range pieces {
			f.Add(a, b)
		}
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		text := strings.ToValidUTF8(strings.ReplaceAll(a+b, "\x00", ""), "")
		quoted := modelrow.QuoteJSON(text)
		set := modelrow.Set{}
		set.Add(modelrow.NewRow(modelrow.Datastores, modelrow.Values{modelrow.Code: text}).WithDefaults())
		set.Add(modelrow.NewRow(modelrow.Actions, modelrow.Values{modelrow.Code: text, modelrow.Privileges: "[" + quoted + "]"}).WithDefaults())
		set.Add(modelrow.NewRow(modelrow.Users, modelrow.Values{
			modelrow.Code: text, modelrow.FullName: text, modelrow.Attributes: "{" + quoted + ": [" + quoted + "]}",
		}).WithDefaults())

		data, err := WriteYAML(set)
		if err != nil {
			t.Fatal(err)
		}
		fromYAML, err := readYAML(string(data))
		for table := range set {
			sameRow(t, string(data), set[table][0], fromYAML[table], err)
			sheet, err := WriteCSV(set, table)
			if err != nil {
				t.Fatal(err)
			}
			fromCSV, err := readCSV("f.csv", string(sheet), Options{})
			sameRow(t, string(sheet), set[table][0], fromCSV[table], err)
			noFormulas(t, string(sheet))
		}
	})
}

func sameRow(t *testing.T, file string, want modelrow.Row, got []modelrow.Row, err error) {
	t.Helper()
	if err != nil || len(got) != 1 {
		t.Fatalf("%q: got %d rows, %v", file, len(got), err)
	}
	for i, c := range got[0].WithDefaults().Cells {
		if c != want.Cells[i] {
			t.Fatalf("%q: got %#v, want %#v", file, c, want.Cells[i])
		}
	}
}

// noFormulas reads the file as spreadsheets would, also those that expect another separator.
func noFormulas(t *testing.T, file string) {
	t.Helper()
	for _, separator := range ",;\t" {
		reader := csv.NewReader(strings.NewReader(file))
		reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = separator, true, -1
		records, err := reader.ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, record := range records {
			for _, cell := range record {
				if strings.IndexAny(strings.TrimSpace(cell), "=+-@＝") == 0 {
					t.Fatalf("%q: cell %q would run", file, cell)
				}
			}
		}
	}
}
