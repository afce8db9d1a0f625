package oracle

import (
	"slices"
	"strings"
)

func (w *world) isFiltered(table object) bool {
	return slices.ContainsFunc(w.permissions, func(p permission) bool { return p.rows.limitsRows() && p.on.matches(table) }) ||
		slices.ContainsFunc(w.fixed, func(f fixedFilter) bool { return f.on.matches(table) })
}

func (w *world) isGuarded(table object) bool {
	return slices.ContainsFunc(w.guards, func(g guard) bool { return w.binds(g, table) })
}

// binds reports whether a guard is about an object. A pattern means the relations that have its
// column. If none has or had it, it is a mistake, and broken for them all.
func (w *world) binds(g guard, o object) bool {
	knew := func(o object) bool { return g.on.matches(o) && o.knows(g.column) }
	switch {
	case !o.isRelation() || !g.on.matches(o):
		return false
	case g.findsColumn(o):
		return true
	}
	return !strings.Contains(g.column, "*") && !slices.ContainsFunc(w.objects, knew)
}

func (w *world) fixedFilters(o object, action string) (filters []fixedFilter) {
	for _, f := range w.fixed {
		namesIt := f.on.matches(o) && (o.isTable() || !f.on.pattern)
		if namesIt && takesFilter(action) && w.covers(f.action, action) {
			filters = append(filters, f)
		}
	}
	return filters
}

func (w *world) guardCovers(written, action string) bool {
	isInGuardsAll := written == "ALL" && action == "REFERENCES" // a permission's ALL leaves it out
	return takesColumns(action) && (w.covers(written, action) || isInGuardsAll)
}

func (w *world) guardsOf(o object, action string) (guards []guard) {
	for _, g := range w.guards {
		if w.guardCovers(g.action, action) && w.binds(g, o) {
			guards = append(guards, g)
		}
	}
	return guards
}

// isWithdrawn reports whether a broken fixed filter or guard takes an action away from a profile.
func (w *world) isWithdrawn(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.fixedFilters(o, action), func(f fixedFilter) bool { return !w.sound(f.rows, o, profile, action) }) ||
		slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return !g.findsColumn(o) })
}

// protects reports whether a filter or guard has a say in a cell, so that DDL must not open it.
func (w *world) protects(c cell) bool {
	o, _ := w.object(c.object)
	action := c.action
	if action == rewrite {
		action = "UPDATE"
	}
	switch {
	case !o.isRelation() || o.kind == invokerView:
		return false
	case slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return g.covers(c.column) }):
		return true
	case c.row != "" && w.isFilteredFor(o, action):
		return true
	}
	return c.row != "" && slices.ContainsFunc(w.relatives(o), func(t object) bool {
		return w.isFilteredFor(t, action) || slices.ContainsFunc(w.guardsOf(t, action), func(g guard) bool { return g.covers(c.column) })
	})
}

func (w *world) isFilteredFor(table object, action string) bool {
	return len(w.fixedFilters(table, action)) > 0 || slices.ContainsFunc(w.permissions, func(p permission) bool {
		return p.rows.limitsRows() && w.grants(p, table, action)
	})
}
