package modelstore

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// Conflict is a change that no longer fits the tables.
type Conflict struct {
	Change Change // which cannot be made, or which a cascade would add
	Why    string
}

// Conflicts is the error for changes whose rows someone has changed since they were read.
type Conflicts []Conflict

func (list Conflicts) Error() string {
	const shown = 20
	var lines []string
	for _, c := range list[:min(len(list), shown)] {
		lines = append(lines, fmt.Sprintf("%s: %s", c.Change.Row, c.Why))
	}
	if len(list) > shown {
		lines = append(lines, fmt.Sprintf("and %d more", len(list)-shown))
	}
	return strings.Join(lines, "\n")
}

// Verify fails if the login lacks the privilege for a change, or with Conflicts. It writes nothing, so
// it cannot tell what a filter on writing would refuse.
func (e *Editor) Verify(ctx context.Context, changes []Change) error {
	byTable := map[modelrow.Table][]Change{}
	for _, c := range changes {
		if !c.Cascaded && !e.held[c.Row.Table].allows(c) {
			return notAllowed(c)
		}
		byTable[c.Row.Table] = append(byTable[c.Row.Table], c)
	}
	var conflicts Conflicts
	for _, t := range modelrow.All() {
		for _, find := range []func(context.Context, []Change, map[modelrow.Table][]Change) (Conflicts, error){
			e.changedRows, e.newDependents, e.lostParents,
		} {
			if len(byTable[t]) == 0 {
				continue
			}
			found, err := find(ctx, byTable[t], byTable)
			if err != nil {
				return err
			}
			conflicts = append(conflicts, found...)
		}
	}
	if conflicts != nil {
		return conflicts
	}
	return nil
}

// changedRows compares the changes of one table with its present rows.
func (e *Editor) changedRows(ctx context.Context, changes []Change, _ map[modelrow.Table][]Change) (conflicts Conflicts, err error) {
	t := changes[0].Row.Table
	field := t.Columns()[0].Field
	if t.KeyLength() == 0 {
		field = modelrow.ID
	}
	var keys []string
	for _, c := range changes {
		if field == modelrow.ID {
			keys = append(keys, strconv.FormatInt(c.Row.ID, 10))
		} else {
			keys = append(keys, c.Row.Text(field))
		}
	}
	rows, err := e.Find(ctx, t, field, keys...)
	if err != nil || !e.Reads(t) {
		return nil, err
	}
	present := map[string]modelrow.Row{}
	for _, r := range rows {
		present[Identity(r)] = r
	}
	for _, c := range changes {
		now, exists := present[Identity(c.Row)]
		if why := c.conflictWith(now, exists); why != "" {
			conflicts = append(conflicts, Conflict{c, why})
		}
	}
	return conflicts, nil
}

func (c Change) conflictWith(now modelrow.Row, exists bool) string {
	expected, columns := c.Old, c.Columns()
	switch {
	case c.Operation == Insert && exists:
		return "it exists by now"
	case c.Operation == Insert:
		return ""
	case !exists:
		return "it no longer exists"
	case c.Operation == Delete:
		expected, columns = c.Row, c.Row.Table.Columns()
	}
	for _, column := range columns {
		if was, is := expected.Get(column.Field), now.Get(column.Field); was.Given && is.Given && was != is {
			return fmt.Sprintf("%s has changed from %s to %s", column.English, column.Show(was), column.Show(is))
		}
	}
	return ""
}

// newDependents finds the rows that a deletion would take with it, and that the changes do not list.
func (e *Editor) newDependents(ctx context.Context, changes []Change, all map[modelrow.Table][]Change) (conflicts Conflicts, err error) {
	var deleted []modelrow.Row
	for _, c := range changes {
		if c.Operation == Delete {
			deleted = append(deleted, c.Row)
		}
	}
	cascades, err := e.Cascades(ctx, deleted...)
	if len(cascades) == 0 {
		return nil, err
	}
	listed := map[string]bool{}
	for _, list := range all {
		for _, c := range list {
			listed[Identity(c.Row)] = true
		}
	}
	for _, c := range cascades {
		if !listed[Identity(c.Row)] {
			conflicts = append(conflicts, Conflict{c, "it is newer, and needs the " + deleted[0].Table.Noun() + " that would be deleted"})
		}
	}
	return conflicts, nil
}

// lostParents finds the new rows that name a user, profile or datastore that is gone.
func (e *Editor) lostParents(ctx context.Context, changes []Change, all map[modelrow.Table][]Change) (conflicts Conflicts, err error) {
	written := slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return c.Operation == Delete })
	for _, column := range changes[0].Row.Table.Columns() {
		if column.Refers == 0 || !e.SeesAll(column.Refers) {
			continue
		}
		var codes []string
		for _, c := range written {
			codes = append(codes, c.Row.Text(column.Field))
		}
		parents, err := e.Find(ctx, column.Refers, modelrow.Code, codes...)
		if err != nil {
			return nil, err
		}
		exists := map[string]bool{}
		for _, r := range parents {
			exists[strings.ToLower(r.Text(modelrow.Code))] = true
		}
		for _, c := range all[column.Refers] {
			if c.Operation == Insert {
				exists[strings.ToLower(c.Row.Text(modelrow.Code))] = true
			}
		}
		for _, c := range written {
			if code := c.Row.Get(column.Field); code.Valid && !exists[strings.ToLower(code.Text)] {
				conflicts = append(conflicts, Conflict{c, fmt.Sprintf("%s %s no longer exists", column.Refers.Noun(), column.Show(code))})
			}
		}
	}
	return conflicts, nil
}
