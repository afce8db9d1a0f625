package oracle

import "slices"

func (w *world) isSuper(a actor) bool {
	return slices.ContainsFunc(w.profiles, func(p profile) bool { return p.super && slices.Contains(a.profiles, p.code) })
}

// superGrants reports whether one of an actor's super profiles gives an action on an object. Only
// the rules with fsuper stand in its way.
func (w *world) superGrants(a actor, o object, action string) bool {
	if o.offLimits || !o.isInSchema() || w.goesRoundSuperRule(o, action) {
		return false
	}
	return slices.ContainsFunc(w.profiles, func(p profile) bool {
		return p.super && slices.Contains(a.profiles, p.code) && !w.isWithdrawnFromSuper(p.code, o, action)
	})
}

func (w *world) isWithdrawnFromSuper(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.fixedFilters(o, action), func(f fixedFilter) bool { return f.super && !w.sound(f.rows, o, profile, action) }) ||
		slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return g.super && !g.findsColumn(o) })
}

// isBrokenForSupers reports whether a mistake in a rule with fsuper withdraws an action, or a privilege that it brings.
func (w *world) isBrokenForSupers(o object, action string) bool {
	isMistaken := func(f fixedFilter) bool {
		return f.super && (!w.compiles(f.rows.filter, o) || !w.compiles(f.rows.check, o))
	}
	return slices.ContainsFunc(append([]string{action}, w.brings[action]...), func(privilege string) bool {
		return slices.ContainsFunc(w.fixedFilters(o, privilege), isMistaken) ||
			slices.ContainsFunc(w.guardsOf(o, privilege), func(g guard) bool { return g.super && !g.findsColumn(o) })
	})
}

// goesRoundSuperRule reports whether an action on an object would reach what a rule with fsuper keeps from everyone.
func (w *world) goesRoundSuperRule(o object, action string) bool {
	limits := slices.DeleteFunc(w.goneRound(o), func(l limit) bool { return o.isTable() && w.hasLimit(o, l) })
	for _, f := range w.unboundBy(o) {
		limits = append(limits, f.limit())
	}
	if action == "TRUNCATE" {
		return slices.ContainsFunc(append(limits, w.limitsOn(o)...), func(l limit) bool { return l.super && l.column == "" })
	}
	return slices.ContainsFunc(limits, func(l limit) bool {
		if l.column == "" {
			return l.super && takesFilter(action) && w.covers(l.action, action)
		}
		return l.super && slices.Contains(privileges(o), action) && w.guardCovers(l.action, action)
	})
}
