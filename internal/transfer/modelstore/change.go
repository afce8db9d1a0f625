package modelstore

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// Operation is what happens to a row.
type Operation string

// The operations.
const (
	Insert Operation = "insert"
	Update Operation = "update"
	Delete Operation = "delete"
)

// Change is a change to one row.
type Change struct {
	Operation Operation
	Row       modelrow.Row // the new row, or the one that is deleted
	Old       modelrow.Row // of an update
	// Moved says that an assignment becomes its user's newest, to match the order in the file.
	Moved bool
	// KeepsID says that the row is written with its fid, as when an undo puts it back in its place.
	KeepsID bool
	// Cascaded says that PostgreSQL makes the change by itself, when it deletes the row's user or profile.
	Cascaded bool
}

// Columns lists the columns that an update changes.
func (c Change) Columns() []modelrow.Column {
	var changed []modelrow.Column
	for i, old := range c.Old.Cells {
		if old != c.Row.Cells[i] {
			changed = append(changed, c.Row.Table.Columns()[i])
		}
	}
	return changed
}

// applyTo makes an update on a row that may have changed in other columns.
func (c Change) applyTo(r modelrow.Row) modelrow.Row {
	r = r.Clone()
	for _, column := range c.Columns() {
		r.Set(column.Field, c.Row.Get(column.Field))
	}
	if c.KeepsID {
		r.ID = c.Row.ID
	}
	return r
}

// String is the change as a line of a diff.
func (c Change) String() string {
	var details []string
	for _, column := range c.Columns() {
		details = append(details, fmt.Sprintf("%s %s → %s",
			column.English, column.Show(c.Old.Get(column.Field)), column.Show(c.Row.Get(column.Field))))
	}
	if c.Moved {
		details = append(details, "moved in the user's order")
	}
	if keys := c.Row.Table.KeyLength(); c.Operation == Insert && keys > 0 {
		for _, column := range c.Row.Table.Columns()[keys:] {
			if cell := c.Row.Get(column.Field); cell != column.DefaultCell() {
				details = append(details, column.English+"="+column.Show(cell))
			}
		}
	}
	line := map[Operation]string{Insert: "+ ", Update: "~ ", Delete: "- "}[c.Operation] + c.Row.String()
	if len(details) > 0 {
		line += ": " + strings.Join(details, ", ")
	}
	return line
}

// MarshalJSON gives the rows as the history does, by the names of their columns.
func (c Change) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Operation Operation                          `json:"operation"`
		Table     string                             `json:"table"`
		Source    string                             `json:"source,omitempty"`
		Row       map[modelrow.Field]json.RawMessage `json:"row"`
		Old       map[modelrow.Field]json.RawMessage `json:"old,omitempty"`
		Moved     bool                               `json:"moved,omitempty"`
	}{c.Operation, c.Row.Table.Name(), c.Row.Place.String(), jsonCells(c.Row), jsonCells(c.Old), c.Moved})
}

func jsonCells(r modelrow.Row) map[modelrow.Field]json.RawMessage {
	cells := map[modelrow.Field]json.RawMessage{}
	for i, column := range r.Table.Columns() {
		switch c := r.Cells[i]; {
		case !c.Given: // the login may not read it
		case !c.Valid:
			cells[column.Field] = nil
		case column.Kind == modelrow.Text || column.Kind == modelrow.Time:
			cells[column.Field] = json.RawMessage(modelrow.QuoteJSON(c.Text))
		default:
			cells[column.Field] = json.RawMessage(c.Text)
		}
	}
	return cells
}
