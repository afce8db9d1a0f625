package oracle

import (
	"reflect"
	"slices"
)

// limit is what a guard, fixed filter, exclusion or filtered permission does, whichever object it names.
type limit struct {
	action, column, profile string
	rows                    rowRule
	super                   bool
	excluder                string // the profile of an exclusion
}

func (f fixedFilter) limit() limit { return limit{action: f.action, rows: f.rows, super: f.super} }

func (w *world) limitsOn(table object) (limits []limit) {
	for _, g := range w.guards {
		if w.binds(g, table) {
			limits = append(limits, limit{action: g.action, column: g.column, profile: g.profile, super: g.super})
		}
	}
	for _, f := range w.fixed {
		if f.on.matches(table) && table.isTable() {
			limits = append(limits, f.limit())
		}
	}
	for _, p := range w.permissions {
		if p.exclude && p.on.matches(table) {
			limits = append(limits, limit{action: p.action, excluder: p.profile})
		} else if p.rows.limitsRows() && p.on.matches(table) {
			limits = append(limits, limit{action: p.action, profile: p.profile, rows: p.rows})
		}
	}
	return limits
}

// goneRound lists the limits of the other tables whose rows an object shows or once showed.
func (w *world) goneRound(o object) (limits []limit) {
	if !o.showsOthersRows() {
		return nil
	}
	for _, t := range w.relatives(o) {
		limits = slices.Concat(limits, w.limitsOn(t), w.escaped(t))
	}
	return append(limits, w.escaped(o)...)
}

// escaped lists the limits of a detached table's former parent, but for those that it has itself.
func (w *world) escaped(table object) []limit {
	parent, isDetached := w.object(table.formerParent)
	if !isDetached {
		return nil
	}
	return slices.DeleteFunc(w.limitsOn(parent), func(l limit) bool { return w.hasLimit(table, l) })
}

func (w *world) hasLimit(table object, l limit) bool {
	return slices.ContainsFunc(w.limitsOn(table), func(own limit) bool {
		own.super = own.super && l.super // one that binds more will do
		return reflect.DeepEqual(own, l)
	})
}

// unboundBy lists the fixed filters whose pattern matches a view that they cannot bind.
func (w *world) unboundBy(o object) (filters []fixedFilter) {
	for _, f := range w.fixed {
		if isOwnersView := o.showsOthersRows() && !o.isTable(); isOwnersView && f.on.pattern && f.on.matches(o) {
			filters = append(filters, f)
		}
	}
	return filters
}
