package sqlgen

import (
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// diffWatches keeps watched_table up to date, and takes dropped tables out of secured_table.
func (p *datastorePlan) diffWatches() []Statement {
	stored, watches := p.db.Catalog.Stored, p.db.WantedWatches()
	if len(watches)+len(stored.Watched)+len(stored.Secured) == 0 {
		return nil
	}
	tables := map[string]*schema.Object{} // by OID
	for _, o := range p.db.Catalog.Objects {
		if o.Kind.HasColumns() {
			tables[spellOID(o.OID)] = o
		}
	}
	// A table is given by its OID if it is gone, or if the worker may lack the right to look its name up.
	name := func(oid string) string {
		if o := tables[oid]; o != nil && o.Reachable && p.db.Lookup.Schemas[o.Schema].Reachable {
			return regclass(o)
		}
		return oid
	}
	key := func(oid uint32) []string { return []string{name(spellOID(oid))} }
	values := func(w schema.Watch) []string {
		ancestors := sqltext.Array(collect.Map(strings.Fields(w.Ancestors), name))
		return []string{w.Schema, w.Name, w.Rules, w.Columns, spellOID(w.NumberedIn), ancestors, w.Inherited}
	}
	var dropped [][]string
	for oid := range stored.Secured {
		if tables[spellOID(oid)] == nil {
			dropped = append(dropped, key(oid))
		}
	}
	watched := storedTable{
		"watched_table", []string{"relation"}, []string{"schema_name", "table_name", "rules", "columns", "numbered_in", "ancestors", "inherited"},
		"so that renaming a protected table or column, or detaching a partition, does not open it",
	}
	secured := storedTable{name: "secured_table", keys: []string{"relation"}, reason: "these tables are gone"}
	return append(diffRows(watched, stored.Watched, watches, key, values), secured.delete(dropped)...)
}

func spellOID(oid uint32) string { return strconv.FormatUint(uint64(oid), 10) }
