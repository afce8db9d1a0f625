package resolve

import (
	"bytes"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// A partition or child holds rows of its parent, so patterns skip it while the parent is protected.
// After DETACH PARTITION or NO INHERIT it still holds those rows, and the catalog no longer says whose
// they were. So watched_table remembers each table's protected ancestors, and patterns go on skipping it.

// goneTable stands in a list of ancestors for one that has been dropped.
const goneTable = 0

// lineage is what ties a table to the rules of its ancestors, present and former.
type lineage struct {
	ancestors  []uint32
	inherited  []mark  // of their rules, for when an ancestor is dropped
	escaped    []*Rule // the rules of former ancestors that nothing applies to it now
	keptClosed *Rule   // one of those that has kept it from a profile
}

func (l *lineage) add(ancestor uint32, r *Rule) {
	if !slices.Contains(l.ancestors, ancestor) {
		l.ancestors = append(l.ancestors, ancestor)
	}
	l.inherited = append(l.inherited, r.mark)
}

func (l *lineage) spell() (ancestors, inherited string) {
	oids := collect.Map(slices.Sorted(slices.Values(l.ancestors)), func(oid uint32) string { return strconv.FormatUint(uint64(oid), 10) })
	return strings.Join(oids, " "), spellMarks(l.inherited)
}

// followDetached gives a lineage to each table that has, or had, a protected ancestor.
func (db *Datastore) followDetached() {
	var tables map[uint32]*schema.Object
	for _, o := range db.Catalog.Objects {
		mayHaveAncestors := len(o.Parents) > 0 || db.Catalog.Stored.Watched[o.OID].Ancestors != ""
		if !mayHaveAncestors || !o.Kind.HasColumns() {
			continue
		}
		if tables == nil {
			tables = db.tablesByOID()
		}
		if l := db.lineageOf(o, tables); l.ancestors != nil {
			db.protect(o).lineage = l
		}
	}
}

func (db *Datastore) tablesByOID() map[uint32]*schema.Object {
	tables := map[uint32]*schema.Object{}
	for _, o := range db.Catalog.Objects {
		if o.Kind.HasColumns() {
			tables[o.OID] = o
		}
	}
	return tables
}

func (db *Datastore) lineageOf(o *schema.Object, tables map[uint32]*schema.Object) *lineage {
	l, family := &lineage{}, relatives(o, func(t *schema.Object) []*schema.Object { return t.Parents })
	var applied []*Rule
	for _, table := range family {
		rules := db.ProtectionOf(table).rules
		applied = append(applied, rules...)
		for i := 0; table != o && i < len(rules); i++ {
			l.add(table.OID, rules[i])
		}
	}
	// A partition that is made under a detached table shares that table's past.
	for _, table := range family {
		was := db.Catalog.Stored.Watched[table.OID]
		for word := range strings.FieldsSeq(was.Ancestors) {
			oid, _ := strconv.ParseUint(word, 10, 32) // the server spelled it
			ancestor, rules := db.rulesOfAncestor(tables[uint32(oid)], was)
			for _, r := range rules {
				if !r.isAmong(applied) {
					l.add(ancestor, r)
					l.escaped = append(l.escaped, r)
				}
			}
		}
	}
	return l
}

// rulesOfAncestor lists the rules that protect a table now or, if it was dropped, those that did and still exist.
func (db *Datastore) rulesOfAncestor(ancestor *schema.Object, descendant schema.Watch) (oid uint32, rules []*Rule) {
	if ancestor != nil {
		return ancestor.OID, db.ProtectionOf(ancestor).rules
	}
	var protecting []*Match
	for i := range db.Matches {
		if db.Matches[i].protects() {
			protecting = append(protecting, &db.Matches[i])
		}
	}
	for _, lost := range parseMarks(descendant.Inherited) {
		for _, m := range successors(lost, protecting) {
			rules = append(rules, m.Rule)
		}
	}
	return goneTable, rules
}

// relatives lists a table and all that can be reached from it, in the catalog's order.
func relatives(o *schema.Object, next func(*schema.Object) []*schema.Object) []*schema.Object {
	found := map[*schema.Object]bool{}
	collect.Walk(found, o, next)
	return inCatalogOrder(found)
}

// isAmong reports whether one of the rules does all that this one does, whichever object it names.
func (r *Rule) isAmong(rules []*Rule) bool {
	return slices.ContainsFunc(rules, func(other *Rule) bool {
		sameFilters := bytes.Equal(other.Filter, r.Filter) && bytes.Equal(other.Check, r.Check)
		bindsAsMany := other.BindsSupers || !r.BindsSupers
		return other.mark.does == r.mark.does && sameFilters && bindsAsMany
	})
}

// escapedRules lists the rules that protected a table's rows until it left its parent.
func (db *Datastore) escapedRules(o *schema.Object) []*Rule {
	if p := db.AccessTo(o).Protection; p != nil && p.lineage != nil {
		return p.lineage.escaped
	}
	return nil
}

// escapedLimit finds a filter or guard among those. An exclusion concerns only its own profile.
func (db *Datastore) escapedLimit(o *schema.Object) *Rule {
	for _, r := range db.escapedRules(o) {
		if r.Kind != ExclusionRule {
			return r
		}
	}
	return nil
}

// noteKeptClosed records that a rule has kept a table from a profile, if it is a rule of a former ancestor.
func (db *Datastore) noteKeptClosed(o *schema.Object, r *Rule) {
	if !slices.Contains(db.escapedRules(o), r) {
		return
	}
	if l := db.AccessTo(o).Protection.lineage; l.keptClosed == nil {
		l.keptClosed = r
	}
}

// reportDetached reports each table that stays closed because of a former parent, and its partitions with it.
func (db *Datastore) reportDetached() {
	hasLeft := func(o *schema.Object) bool { return db.escapedRules(o) != nil }
	for _, o := range db.Catalog.Objects {
		if !hasLeft(o) || slices.ContainsFunc(o.Parents, hasLeft) {
			continue
		}
		var cause *Rule
		family := relatives(o, func(t *schema.Object) []*schema.Object { return t.Children })
		for _, table := range family {
			if cause == nil && hasLeft(table) {
				cause = db.ProtectionOf(table).lineage.keptClosed
			}
		}
		if cause == nil {
			continue
		}
		db.Target.report(problem.Problem{
			Datastore: db.Code, Subject: o.String(),
			Message: fmt.Sprintf("it was a partition or child of a table that %s protects, so patterns still skip it and whatever shows its rows", cause.Row),
			Fix: "drop it, give it the same rules as that table, or release it with UPDATE permsync.watched_table SET ancestors = '{}' " +
				"WHERE relation IN (" + strings.Join(collect.Map(family, regclassSQL), ", ") + ")",
		})
	}
}
