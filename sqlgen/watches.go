package sqlgen

import (
	"strconv"

	"github.com/permsync/permsync/schema"
)

// diffWatches gives a table by its number if it is gone, or if the worker may not be able to look its name up.
func (p *datastorePlan) diffWatches() []Statement {
	stored, watches := p.db.Catalog.Stored, p.db.WantedWatches()
	if len(watches)+len(stored.Watched)+len(stored.Secured) == 0 {
		return nil
	}
	tables := map[uint32]*schema.Object{}
	for _, o := range p.db.Catalog.Objects {
		if o.Kind.HasColumns() {
			tables[o.OID] = o
		}
	}
	name := func(oid uint32) []string {
		if o := tables[oid]; o != nil && o.Reachable && p.db.Lookup.Schemas[o.Schema].Reachable {
			return []string{regclass(o)}
		}
		return []string{strconv.FormatUint(uint64(oid), 10)}
	}
	var dropped [][]string
	for oid := range stored.Secured {
		if tables[oid] == nil {
			dropped = append(dropped, name(oid))
		}
	}
	watched := storedTable{"watched_table", []string{"relation"}, []string{"schema_name", "table_name", "rules"}, "so that renaming a protected table does not open it"}
	return append(
		diffRows(watched, stored.Watched, watches, name, func(w schema.Watch) []string { return []string{w.Schema, w.Name, w.Rules} }),
		storedTable{name: "secured_table", keys: []string{"relation"}, reason: "these tables are gone"}.delete(dropped)...)
}
