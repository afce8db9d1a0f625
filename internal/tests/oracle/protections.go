package oracle

import "slices"

func (w *world) isProtected(table object) bool { return w.isFiltered(table) || w.isGuarded(table) }

func (w *world) isFiltered(table object) bool {
	return slices.ContainsFunc(w.permissions, func(p permission) bool { return p.rows.limitsRows() && p.on.matches(table) }) ||
		slices.ContainsFunc(w.fixed, func(f fixedFilter) bool { return f.on.matches(table) })
}

func (w *world) isGuarded(table object) bool {
	return slices.ContainsFunc(w.guards, func(g guard) bool { return w.binds(g, table) })
}

// binds reports whether a guard is about an object. A pattern means the relations that have its
// column; if none has, it is broken for them all.
func (w *world) binds(g guard, o object) bool {
	fits := func(o object) bool { return g.on.matches(o) && g.findsColumn(o) }
	return o.isRelation() && g.on.matches(o) && (fits(o) || !slices.ContainsFunc(w.objects, fits))
}

func (w *world) fixedFilters(o object, action string) (filters []fixedFilter) {
	for _, f := range w.fixed {
		skipped := f.on.pattern && !o.isTable()
		if takesFilter(action) && !skipped && f.on.matches(o) && w.covers(f.action, action) {
			filters = append(filters, f)
		}
	}
	return filters
}

func (w *world) guardsOf(o object, action string) (guards []guard) {
	for _, g := range w.guards {
		covered := w.covers(g.action, action) || g.action == "ALL" && action == "REFERENCES"
		if covered && takesColumns(action) && w.binds(g, o) {
			guards = append(guards, g)
		}
	}
	return guards
}

// isWithdrawn reports whether a broken fixed filter or guard takes an action away from a profile.
func (w *world) isWithdrawn(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.fixedFilters(o, action), func(f fixedFilter) bool { return w.isBroken(f, o, profile) }) ||
		slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return !g.findsColumn(o) })
}

func (w *world) isBroken(f fixedFilter, o object, profile string) bool {
	return !w.sound(f.rows.filter, o, profile) || !w.sound(f.rows.check, o, profile)
}

func (w *world) isSuper(a actor) bool {
	return slices.ContainsFunc(w.profiles, func(p profile) bool { return p.super && slices.Contains(a.profiles, p.code) })
}

// superGrants reports whether one of an actor's super profiles gives an action on an object. Only
// the rules with fsuper stand in its way.
func (w *world) superGrants(a actor, o object, action string) bool {
	if o.offLimits || !o.isInSchema() {
		return false
	}
	return slices.ContainsFunc(w.profiles, func(p profile) bool {
		return p.super && slices.Contains(a.profiles, p.code) && !w.isWithdrawnFromSuper(p.code, o, action)
	})
}

func (w *world) isWithdrawnFromSuper(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.fixedFilters(o, action), func(f fixedFilter) bool { return f.super && w.isBroken(f, o, profile) }) ||
		slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return g.super && !g.findsColumn(o) })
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
