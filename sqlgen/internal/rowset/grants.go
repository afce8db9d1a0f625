package rowset

import (
	"encoding/json"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Stage says which row a filter tests: the one that is there, or the one that a command writes.
type Stage bool

// The stages.
const (
	OldRow Stage = false
	NewRow Stage = true
)

// StagesOf lists the rows that PostgreSQL tests for a command.
func StagesOf(command schema.Privileges) []Stage {
	switch command {
	case schema.Insert:
		return []Stage{NewRow}
	case schema.Update:
		return []Stage{OldRow, NewRow}
	}
	return []Stage{OldRow}
}

// Filter is the JSON of a filter, with the rule that has it.
type Filter struct {
	Rule   *resolve.Rule
	Source json.RawMessage
}

// FiltersOn lists the filters that a row must all pass for one grant to allow a command.
func FiltersOn(db *resolve.Datastore, o *schema.Object, g resolve.Grant, command schema.Privileges, stage Stage) (filters []Filter) {
	add := func(r *resolve.Rule) {
		if stage == NewRow && r.Check != nil {
			filters = append(filters, Filter{r, r.Check})
		} else if r.Filter != nil {
			filters = append(filters, Filter{r, r.Filter})
		}
	}
	if g.Filtered()&command != 0 {
		add(g.Rule)
	}
	for _, fixed := range db.ProtectionOf(o).FixedFilters {
		if fixed.Privileges&command != 0 && fixed.Rule.Binds(g) {
			add(fixed.Rule)
		}
	}
	return filters
}

// OfGrant returns the rows on which one grant allows a command.
func OfGrant(db *resolve.Datastore, o *schema.Object, g resolve.Grant, command schema.Privileges, stage Stage) (rows Set) {
	for _, f := range FiltersOn(db, o, g, command, stage) {
		terms := parse(o, f.Source)
		// A rule that follows a renamed column means something else by that name than other rules do.
		if slices.ContainsFunc(db.RenamedColumns, func(c resolve.RenamedColumn) bool { return c.Rule == f.Rule }) {
			terms.setApart()
		}
		rows = append(rows, terms...)
	}
	return rows
}

// setApart keeps the terms from matching any but others that were set apart.
func (s Set) setApart() {
	for i := range s {
		s[i].text, s[i].looser, s[i].limit = "renamed "+s[i].text, "", nil
		for _, branch := range s[i].branches {
			branch.setApart()
		}
	}
}
