package modelstore

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/internal/modelrow"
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
