package report

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"encoding/json"
	"io"
	"time"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/sqlgen"
)

// WriteCSV writes a line for each subject and object, after the byte-order mark that Excel needs.
func (r *Report) WriteCSV(w io.Writer, by By) error {
	if _, err := io.WriteString(w, "\ufeff"); err != nil {
		return err
	}
	out := csv.NewWriter(bufio.NewWriterSize(w, 64<<10))
	line := []string{
		"datastore", "subject", "subject_kind", "name", "super", "object", "object_kind",
		"privileges", "columns", "filtered", "filters", "through", "more_than_model", "less_than_model", "outside_model",
	}
	escaped := map[string]string{"": ""} // a million lines repeat a few thousand texts
	err := out.Write(line)
	for row := range r.rows(by) {
		line = append(line[:0], row.Datastore, row.Subject, row.SubjectKind, row.Name, row.Super, row.Object, row.ObjectKind,
			row.Privileges, row.Columns, row.Filtered, row.Filters, row.Through, row.Extra, row.Missing, row.Outside)
		for i, text := range line {
			cell, known := escaped[text]
			if !known {
				cell = modelfile.EscapeCell(text)
				escaped[text] = cell
			}
			line[i] = cell
		}
		if err = out.Write(line); err != nil {
			break
		}
	}
	if out.Flush(); err != nil {
		return err
	}
	return out.Error()
}

// WriteJSON writes one object. Its last member, access, has the lines of the CSV, one to a line.
func (r *Report) WriteJSON(w io.Writer, by By) error {
	type datastore struct {
		Code     string `json:"code"`
		Database string `json:"database"`
		Reached  bool   `json:"reached"`
	}
	head := struct {
		At         time.Time           `json:"at"`
		Datastores []datastore         `json:"datastores"`
		Profiles   []review.Profile    `json:"profiles"`
		Expiring   []review.Assignment `json:"expiring"`
		Findings   []sqlgen.Finding    `json:"findings"`
		Changes    []*history.Entry    `json:"changes"`
	}{r.At, nil, r.Profiles, r.Expiring, r.Findings, r.Changes}
	for _, d := range r.Datastores {
		head.Datastores = append(head.Datastores, datastore{d.Code, d.Database, d.Reached})
	}
	text, err := json.MarshalIndent(head, "", "  ")
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 64<<10) // which keeps its first error for Flush
	_, _ = out.Write(append(bytes.TrimSuffix(text, []byte("\n}")), ",\n  \"access\": ["...))
	separator := "\n    "
	for row := range r.rows(by) {
		if text, err = json.Marshal(row); err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		if _, err = out.Write(text); err != nil {
			return err
		}
		separator = ",\n    "
	}
	_, _ = out.WriteString("\n  ]\n}\n")
	return out.Flush()
}
