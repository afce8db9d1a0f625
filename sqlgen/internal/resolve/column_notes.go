package resolve

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// A rule names a column, and a rename keeps only the column's number. So each pass notes, in
// watched_table, which column each rule meant by each name. The notes are kept rule by rule, so
// that a row which someone has corrected starts afresh while the others still follow.

// columnUse is one column name in one rule.
type columnUse struct{ key, written string }

// columnKeyOf identifies a rule by all that can name a column. It leaves the object out, so that
// correcting a renamed table's name does not lose the notes.
func columnKeyOf(r *Rule) string {
	return sqltext.Hash(append([]string{r.table, r.Profile, r.Action.Name, string(r.Filter), string(r.Check)}, r.columns...)...)[:keyLength]
}

// tableNotes is the JSON of watched_table.columns.
type tableNotes struct {
	Last    int16        `json:"last"` // a column with a higher number was added later
	Columns []columnNote `json:"columns"`
}

type columnNote struct {
	notedColumn
	Rules []string `json:"rules"`
}

type notedColumn struct {
	Written string `json:"written"`
	Name    string `json:"name,omitempty"` // empty once the column has been dropped
	Number  int16  `json:"number,omitempty"`
	Gaps    int    `json:"gaps,omitempty"` // how many columns before it had been dropped
}

// columnNotes holds the last pass's notes and this one's.
type columnNotes struct {
	parsed map[string]tableNotes // by their JSON, which most tables share with others
	uses   map[*schema.Object][]usedColumn
}

type usedColumn struct {
	columnUse
	column *schema.Column // nil if it has been dropped
}

func (db *Datastore) parseNotes(w schema.Watch) tableNotes {
	notes, known := db.columnNotes.parsed[w.Columns]
	if !known && w.Columns != "" {
		if json.Unmarshal([]byte(w.Columns), &notes) != nil {
			notes = tableNotes{} // edited by hand: rules go by their names
		}
		if db.columnNotes.parsed == nil {
			db.columnNotes.parsed = map[string]tableNotes{}
		}
		db.columnNotes.parsed[w.Columns] = notes
	}
	return notes
}

// recall finds the columns that a name meant on the last pass, and reports whether one has been dropped.
// If the rule itself has no note and may borrow, it takes those of other rules that use the name.
func (db *Datastore) recall(o *schema.Object, use columnUse, borrow bool) (columns []*schema.Column, dropped bool) {
	notes := db.parseNotes(db.Catalog.Stored.Watched[o.OID]).Columns
	isOwn := func(n columnNote) bool { return n.Written == use.written && slices.Contains(n.Rules, use.key) }
	borrow = borrow && !slices.ContainsFunc(notes, isOwn)
	for _, n := range notes {
		if isOwn(n) || borrow && n.Written == use.written {
			c, isDropped := db.locate(o, n.notedColumn)
			if dropped = dropped || isDropped; c != nil && !slices.Contains(columns, c) {
				columns = append(columns, c)
			}
		}
	}
	return columns, dropped
}

// locate finds a noted column by its number. A dump and restore numbers the columns anew, and then only
// its last known name can find it: if that fails too, there is no telling whether it was dropped or renamed.
func (db *Datastore) locate(o *schema.Object, n notedColumn) (c *schema.Column, dropped bool) {
	if n.Name == "" {
		return nil, true
	}
	// A restored table may get its old OID by chance, but only a restore closes the gaps between numbers.
	keptNumbers := db.Catalog.Stored.Watched[o.OID].NumberedIn == o.OID && n.Number > 0 && gapsBefore(o, n.Number) >= n.Gaps
	for i := range o.Columns {
		if c := &o.Columns[i]; keptNumbers && c.Number == n.Number || !keptNumbers && c.Name == n.Name {
			return c, false
		}
	}
	return nil, keptNumbers
}

func gapsBefore(o *schema.Object, number int16) int {
	gaps := int(number) - 1
	for _, c := range o.Columns {
		if c.Number > 0 && c.Number < number {
			gaps--
		}
	}
	return max(gaps, 0)
}

// isNewColumn is true of a column that was added since the last pass.
func (db *Datastore) isNewColumn(o *schema.Object, c *schema.Column) bool {
	w := db.Catalog.Stored.Watched[o.OID]
	return w.NumberedIn == o.OID && c.Number > db.parseNotes(w).Last
}

// remember notes for the next pass that a name means a column or, with nil, one that has been dropped.
func (db *Datastore) remember(o *schema.Object, use columnUse, c *schema.Column) {
	if c != nil && objects.IsSystemColumn(*c) { // nobody can rename it
		return
	}
	if db.columnNotes.uses == nil {
		db.columnNotes.uses = map[*schema.Object][]usedColumn{}
	}
	db.columnNotes.uses[o] = append(db.columnNotes.uses[o], usedColumn{use, c})
}

// wantedNotes gives each table's notes as JSON.
func (db *Datastore) wantedNotes() map[*schema.Object]string {
	exists := map[string]bool{}
	for _, m := range db.Matches {
		exists[m.columnKey] = true
	}
	wanted := map[*schema.Object]string{}
	for _, o := range db.Catalog.Objects {
		if !o.Kind.HasColumns() {
			continue
		}
		if uses := db.withUnreachedUses(o, exists); len(uses) > 0 {
			wanted[o] = spellNotes(o, uses)
		}
	}
	return wanted
}

// withUnreachedUses adds to this pass's uses the earlier ones of rules that still exist. A filter that
// stops at its first mistake, or has lost its table for a while, must not forget its other columns.
func (db *Datastore) withUnreachedUses(o *schema.Object, exists map[string]bool) []usedColumn {
	uses := slices.Clone(db.columnNotes.uses[o])
	reached := make(map[columnUse]bool, len(uses))
	for _, u := range uses {
		reached[u.columnUse] = true
	}
	for _, n := range db.parseNotes(db.Catalog.Stored.Watched[o.OID]).Columns {
		for _, key := range n.Rules {
			use := columnUse{key, n.Written}
			if !exists[key] || reached[use] {
				continue
			}
			if c, dropped := db.locate(o, n.notedColumn); c != nil || dropped {
				uses = append(uses, usedColumn{use, c})
			}
		}
	}
	return uses
}

func spellNotes(o *schema.Object, uses []usedColumn) string {
	var notes tableNotes
	for _, c := range o.Columns {
		notes.Last = max(notes.Last, c.Number)
	}
	for _, u := range uses {
		noted := notedColumn{Written: u.written}
		if c := u.column; c != nil {
			noted = notedColumn{u.written, c.Name, c.Number, gapsBefore(o, c.Number)}
		}
		i := slices.IndexFunc(notes.Columns, func(n columnNote) bool { return n.notedColumn == noted })
		if i < 0 {
			i, notes.Columns = len(notes.Columns), append(notes.Columns, columnNote{notedColumn: noted})
		}
		notes.Columns[i].Rules = append(notes.Columns[i].Rules, u.key)
	}
	for i, n := range notes.Columns {
		slices.Sort(n.Rules)
		notes.Columns[i].Rules = slices.Compact(n.Rules)
	}
	slices.SortFunc(notes.Columns, func(a, b columnNote) int {
		return cmp.Or(strings.Compare(a.Written, b.Written), strings.Compare(a.Name, b.Name))
	})
	text, _ := json.Marshal(notes) // strings and numbers always marshal
	return string(text)
}
