package resolve

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// exclusions holds the exclusion rules of one profile, by the objects that they name.
type exclusions map[*schema.Object][]*Rule

func (e exclusions) with(r *Rule, excluded ...*schema.Object) exclusions {
	if e == nil {
		e = exclusions{}
	}
	for _, o := range excluded {
		e[o] = append(e[o], r)
	}
	return e
}

// Excluded lists what an exclusion takes from a grant. Excluding a custom action takes all that the
// same action brings, and nothing from other rows.
func Excluded(exclusion *Rule, g Grant) schema.Privileges {
	if exclusion.Action.Privileges&objects.Custom != 0 && exclusion.Action != g.Rule.Action {
		return 0
	}
	return exclusion.taken() & g.Privileges
}

// skipper decides what patterns pass over.
type skipper struct {
	db       *Datastore
	promoted map[*schema.Object]bool
	exposed  map[*schema.Object]*schema.Object // the protected table that each object exposes, once asked
}

func (k skipper) skips(g Grant, o *schema.Object, excluded exclusions) (skips []Refusal) {
	skip := func(privileges schema.Privileges, format string, args ...any) {
		if privileges&g.Privileges != 0 {
			skips = append(skips, Refusal{g.Rule, privileges & g.Privileges, fmt.Sprintf(format, args...), true})
		}
	}
	for _, r := range excluded[o] {
		if taken := Excluded(r, g); taken != 0 {
			skips = append(skips, Refusal{Rule: g.Rule, Privileges: taken, Why: "it is excluded by " + r.Row})
			k.db.noteKeptClosed(o, r)
		}
	}
	switch {
	case o.Routine != nil && k.runsAsOwner(o):
		skip(g.Privileges, "patterns skip SECURITY DEFINER routines")
	case g.Rule.IsFiltered() && o.Kind != schema.Table, g.Rule.columns != nil && !o.Kind.HasColumns():
		skip(g.Privileges, "the row's filter or columns cannot apply to a %s", o.Kind)
	case k.db.escapedLimit(o) != nil:
		skip(g.Privileges, "it has left a table that %s protects", k.db.escapedLimit(o).Row)
		k.db.noteKeptClosed(o, k.db.escapedLimit(o))
	case showsOtherRows(o):
		if table := k.exposedTable(o); table != nil {
			skip(g.Privileges, "it would expose %s, which has a filter or a guard", table)
			k.db.noteKeptClosed(table, k.db.escapedLimit(table))
		}
		if excluded == nil {
			break
		}
		for _, table := range SharesRowsWith(o) {
			for _, r := range excluded[table] {
				skip(Excluded(r, g), "it would expose %s, which the profile excludes", table)
				k.db.noteKeptClosed(table, r)
			}
		}
	}
	for _, r := range k.db.ProtectionOf(o).unfilterable {
		if !o.Invoker {
			skip(r.taken()&objects.RowWise, "%s matches it but cannot bind a %s", r.Row, o.Kind)
		}
	}
	if g.Privileges&schema.Truncate != 0 && k.db.ProtectionOf(o).Filtered {
		skip(schema.Truncate, "TRUNCATE would go round its filter")
	}
	return skips
}

// runsAsOwner is true of a routine that is a definer by itself, or that the model promotes.
func (k skipper) runsAsOwner(o *schema.Object) bool {
	return k.promoted[o] || o.Routine.Definer && !k.db.IsPromoted(o)
}

// showsOtherRows is true if a query on o can return rows of another table without that table's privileges and policies.
func showsOtherRows(o *schema.Object) bool {
	return len(o.Parents)+len(o.Children) > 0 || len(o.Reads) > 0 && !o.Invoker
}

// hasRulesOfPartition reports whether a table is bound by every rule that binds one of its partitions.
// That is so after ATTACH PARTITION of a table that a pattern bound: the rule goes on binding it.
func (db *Datastore) hasRulesOfPartition(table, partition *schema.Object) bool {
	own, p := db.ProtectionOf(table).rules, db.ProtectionOf(partition)
	if table.Kind != schema.Table || !partition.Partition || p.lost || db.escapedLimit(partition) != nil {
		return false
	}
	return len(p.rules) > 0 && !slices.ContainsFunc(p.rules, func(r *Rule) bool { return !slices.Contains(own, r) })
}

func (k skipper) exposedTable(o *schema.Object) *schema.Object {
	table, known := k.exposed[o]
	if !known {
		for _, other := range SharesRowsWith(o) {
			if table == nil && k.db.IsProtected(other) && !k.db.hasRulesOfPartition(o, other) {
				table = other
			}
		}
		k.exposed[o] = table
	}
	return table
}

// IsProtected is true of a table with a filter or a guard, working or broken, and of one that has left such a table.
func (db *Datastore) IsProtected(o *schema.Object) bool {
	p := db.ProtectionOf(o)
	return p.Filtered || len(p.Guards)+len(p.Withdrawn) > 0 || db.escapedLimit(o) != nil
}

// filteredRelative finds a filtered table that has rows of o, or o itself.
func (db *Datastore) filteredRelative(o *schema.Object) *schema.Object {
	for _, table := range append([]*schema.Object{o}, SharesRowsWith(o)...) {
		if db.ProtectionOf(table).Filtered {
			return table
		}
	}
	return nil
}

// SharesRowsWith lists the other relations whose rows can be read through o: what it is a view of,
// their descendants, and the ancestors of all those.
func SharesRowsWith(o *schema.Object) []*schema.Object {
	found := map[*schema.Object]bool{}
	collect.Walk(found, o, func(r *schema.Object) []*schema.Object { return slices.Concat(r.Reads, r.Children) })
	for _, holder := range slices.Collect(maps.Keys(found)) {
		for _, parent := range holder.Parents {
			collect.Walk(found, parent, func(r *schema.Object) []*schema.Object { return r.Parents })
		}
	}
	delete(found, o)
	return inCatalogOrder(found)
}

func inCatalogOrder(set map[*schema.Object]bool) []*schema.Object {
	return slices.SortedFunc(maps.Keys(set), func(a, b *schema.Object) int { return a.Index - b.Index })
}
