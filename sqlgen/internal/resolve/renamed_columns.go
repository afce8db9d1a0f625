package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// RenamedColumn is a column that a rule still applies to, although the row has its old name.
type RenamedColumn struct {
	Rule            *Rule
	Table           *schema.Object
	Written, Column string
}

// findColumn finds the column that a filter or a list of columns means by a name: the one that it meant
// before, even if two columns have swapped names. A column that is added under the name takes over, because
// that is how a migration replaces one.
func (db *Datastore) findColumn(r *Rule, o *schema.Object, written string) (*schema.Column, error) {
	use := columnUse{r.columnKey, written}
	c, err := objects.FindColumn(o, written)
	before, dropped := db.recall(o, use, c == nil)
	isReplaced := c != nil && db.isNewColumn(o, c)
	if len(before) == 1 && before[0] != c && !isReplaced {
		c, err = before[0], nil
		db.noteRenamed(r, o, written, c.Name)
	}
	if c != nil || dropped {
		db.remember(o, use, c)
	}
	return c, err
}

// wasDropped tells a column that a rule has lost from one that it misspells.
func (db *Datastore) wasDropped(r *Rule, o *schema.Object, written string) bool {
	_, dropped := db.recall(o, columnUse{r.columnKey, written}, true)
	return dropped
}

// guarded is what one guard row binds in one table.
type guarded struct {
	columns []*schema.Column // those that it names, and those that it named before a rename
	// namesake is an older column that was renamed to the name in the row, while the row follows its own column.
	namesake *schema.Column
	lost     bool // a column has been dropped, or another row has taken it over
}

func (db *Datastore) guardedColumns(r *Rule, o *schema.Object) (g guarded) {
	use, named := columnUse{r.columnKey, r.columns[0]}, r.namedColumns(o)
	before, dropped := db.recall(o, use, named == nil || r.hasColumnPattern())
	for _, c := range before {
		switch {
		case slices.Contains(named, c):
		case db.hasLikeGuard(r, o, c):
			g.lost = true
		default:
			g.columns = append(g.columns, c)
			db.noteRenamed(r, o, use.written, c.Name)
		}
	}
	followsAnother := g.columns != nil && named != nil && !r.hasColumnPattern()
	if followsAnother && !slices.Contains(before, named[0]) && !db.isNewColumn(o, named[0]) {
		g.namesake, named = named[0], nil
	}
	g.columns, g.lost = append(g.columns, named...), g.lost || dropped
	for _, c := range g.columns {
		db.remember(o, use, c)
	}
	if g.columns == nil && g.lost {
		db.remember(o, use, nil)
	}
	return g
}

func (r *Rule) hasColumnPattern() bool { return objects.ColumnPattern(r.columns[0]).IsPattern() }

// namedColumns lists the columns that a guard's fcolumna names today. One with exactly that name wins over a pattern.
func (r *Rule) namedColumns(o *schema.Object) []*schema.Column {
	if c, err := objects.FindColumn(o, r.columns[0]); err == nil {
		return []*schema.Column{c}
	} else if r.hasColumnPattern() {
		return objects.ColumnPattern(r.columns[0]).Columns(o)
	}
	return nil
}

// hasLikeGuard reports whether another row guards a column by its present name, for the same action and profile.
func (db *Datastore) hasLikeGuard(r *Rule, o *schema.Object, c *schema.Column) bool {
	return slices.ContainsFunc(db.Matches, func(m Match) bool {
		isAlike := m.Kind == guardRule && m.Profile == r.Profile && m.Action == r.Action
		bindsAsMany := m.BindsSupers || !r.BindsSupers
		return isAlike && bindsAsMany && slices.Contains(m.Objects, o) && slices.Contains(m.namedColumns(o), c)
	})
}

// everFoundColumn reports whether a guard bound a column on the last pass, in a table that may be gone by now.
func (db *Datastore) everFoundColumn(r *Rule) bool {
	isOwn := func(n columnNote) bool { return n.Written == r.columns[0] }
	for _, w := range db.Catalog.Stored.Watched {
		if slices.ContainsFunc(db.parseNotes(w).Columns, isOwn) && r.name.Schema.Matches(w.Schema, true) && r.name.Name.Matches(w.Name, true) {
			return true
		}
	}
	return false
}

func (db *Datastore) noteRenamed(r *Rule, o *schema.Object, written, column string) {
	db.RenamedColumns = append(db.RenamedColumns, RenamedColumn{r, o, written, column})
}

func (db *Datastore) reportRenamedColumns() {
	seen := map[RenamedColumn]bool{}
	db.RenamedColumns = slices.DeleteFunc(db.RenamedColumns, func(c RenamedColumn) (isRepeat bool) {
		isRepeat, seen[c] = seen[c], true
		return isRepeat
	})
	for _, c := range db.RenamedColumns {
		cause := fmt.Sprintf("column %q of %s is now called %q", c.Written, c.Table, c.Column)
		fix := fmt.Sprintf("write %q for %q in this row", c.Column, c.Written)
		switch isGuard := c.Rule.Kind == guardRule; {
		case isGuard && (c.Rule.hasColumnPattern() || c.Rule.IsPattern()):
			fix = fmt.Sprintf("add a guard like this one on column %q of %s", c.Column, c.Table)
		case c.Rule.IsPattern():
			fix += ", once every table that it matches has the new name"
		default:
			fix += ", as permsync.rename_column does for the table's owner"
		}
		fix += "; or make the table's rules go by their names again with UPDATE permsync.watched_table SET columns = '' WHERE relation = " + regclassSQL(c.Table)
		db.reportAs(renamedColumn, c.Rule, c.Table, problem.Errorf(fix, "%s", cause), "the row follows it")
	}
}
