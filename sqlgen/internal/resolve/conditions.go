package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

// EveryRow is the condition that filters nothing.
const EveryRow = "true"

// Condition is the rows on which some grants of one profile allow a command.
func (db *Datastore) Condition(o *schema.Object, command schema.Privileges, grants []Grant) string {
	var either, all []string
	for _, g := range grants {
		if g.Rule.Kind == SuperRule {
			return EveryRow
		}
		if g.Filter() == nil {
			either = append(either, EveryRow)
		} else {
			either = append(either, g.Filter().SQL)
		}
	}
	if !slices.Contains(either, EveryRow) {
		slices.Sort(either)
		all = append(all, filter.Combine(slices.Compact(either), " OR "))
	}
	for _, r := range db.ProtectionOf(o).FixedFilters {
		if r.Privileges&command != 0 {
			all = append(all, r.filter.SQL)
		}
	}
	if len(all) == 0 {
		return EveryRow
	}
	slices.Sort(all)
	return filter.Combine(slices.Compact(all), " AND ")
}
