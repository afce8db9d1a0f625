package oracle

import "slices"

// actor is someone with a set of profiles.
type actor struct {
	user     user // the zero user for a visitor
	profiles []string
}

// actorFor gives an enabled user their profiles. The zero user is a visitor.
func (w *world) actorFor(u user) actor {
	var held []string
	for _, p := range w.profiles {
		isAssigned := slices.Contains(w.assignments, assignment{u.login, p.code, true})
		if holdsAsUser := u.enabled && (p.public || isAssigned); holdsAsUser || p.anonymous {
			held = append(held, p.code)
		}
	}
	return actor{u, w.withIncluded(held...)}
}

func (w *world) withIncluded(codes ...string) []string {
	all := slices.Clone(codes)
	for i := 0; i < len(all); i++ {
		for _, inc := range w.inclusions {
			if inc.profile == all[i] && !slices.Contains(all, inc.included) {
				all = append(all, inc.included)
			}
		}
	}
	return all
}

// covers reports whether the faccion of a row stands for action.
func (w *world) covers(written, action string) bool {
	all := []string{"SELECT", "INSERT", "UPDATE", "DELETE", "EXECUTE", "MENU", "DESCRIBE"}
	isInAll := written == "ALL" && slices.Contains(all, action)
	return written == action || isInAll || slices.Contains(w.brings[written], action)
}

// grants reports whether one permission row gives an action on an object.
func (w *world) grants(p permission, o object, action string) bool {
	switch {
	case p.exclude, o.offLimits, !p.on.matches(o), !w.covers(p.action, action):
		return false
	case p.on.pattern && w.skips(p.profile, o, action):
		return false
	case p.columns != nil && (!takesColumns(action) || !o.knows(p.columns...)):
		return false
	case !w.sound(p.rows, o, p.profile, p.action):
		return false
	case action == "TRUNCATE" && slices.ContainsFunc(append(w.relatives(o), o), w.isFiltered):
		return false
	}
	return !w.isWithdrawn(p.profile, o, action)
}

// skips reports whether the patterns of a profile pass an object by.
func (w *world) skips(profile string, o object, action string) bool {
	if w.excludes(profile, o, action) || o.kind == definer || len(w.promoters(o)) > 0 {
		return true
	}
	if slices.ContainsFunc(w.unboundBy(o), func(f fixedFilter) bool { return takesFilter(action) && w.covers(f.action, action) }) {
		return true
	}
	return slices.ContainsFunc(w.goneRound(o), func(r limit) bool {
		return r.excluder == "" || r.excluder == profile && slices.Contains([]string{"ALL", action}, r.action)
	})
}

func (w *world) excludes(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.permissions, func(p permission) bool {
		isOwnExclusion := p.exclude && p.profile == profile
		return isOwnExclusion && p.on.matches(o) && slices.Contains([]string{"ALL", action}, p.action)
	})
}

func (w *world) permissionsOf(a actor, o object, action string) (found []permission) {
	for _, p := range w.permissions {
		if slices.Contains(a.profiles, p.profile) && w.grants(p, o, action) {
			found = append(found, p)
		}
	}
	return found
}

// columns lists those of a relation that an actor reaches.
func (w *world) columns(a actor, o object, action string) (reached []string) {
	permissions, guards, isSuper := w.permissionsOf(a, o, action), w.guardsOf(o, action), w.superGrants(a, o, action)
	for _, c := range o.columns {
		permitted := slices.ContainsFunc(permissions, func(p permission) bool { return p.columns == nil || slices.Contains(p.columns, c) })
		guarded := slices.ContainsFunc(guards, func(g guard) bool { return g.covers(c) })
		bindsSuper := slices.ContainsFunc(guards, func(g guard) bool { return g.covers(c) && g.super })
		passes := slices.ContainsFunc(guards, func(g guard) bool { return g.covers(c) && slices.Contains(a.profiles, g.profile) })
		byPermission := permitted && (passes || !guarded)
		if asSuper := isSuper && (passes || !bindsSuper); byPermission || asSuper {
			reached = append(reached, c)
		}
	}
	return reached
}

// can reports whether an actor may do an action on some part of an object, whatever its rows.
func (w *world) can(a actor, o object, action string) bool {
	if o.isRelation() {
		return len(w.columns(a, o, action)) > 0
	}
	return w.superGrants(a, o, action) || len(w.permissionsOf(a, o, action)) > 0 || w.isOpenToAll(o)
}

// canCustom is can for a custom action, which holds only with all the privileges that it would bring there.
func (w *world) canCustom(a actor, o object, action string) bool {
	applying := slices.DeleteFunc(privileges(o), func(privilege string) bool { return !w.covers(action, privilege) })
	return w.isSuper(a) && !w.isBrokenForSupers(o, action) || slices.ContainsFunc(w.permissionsOf(a, o, action), func(p permission) bool {
		isLost := func(privilege string) bool { return !w.grants(p, o, privilege) }
		given := slices.DeleteFunc(slices.Clone(applying), func(privilege string) bool { return p.columns != nil && !takesColumns(privilege) })
		return len(w.brings[action]) == 0 || len(given) > 0 && !slices.ContainsFunc(given, isLost)
	})
}

// reaches reports whether row security lets an action through to a row. For INSERT that is a new one.
func (w *world) reaches(a actor, o object, action string, r row) bool {
	return w.allows(a, o, action, r, action == "INSERT")
}

func (w *world) allows(a actor, o object, action string, r row, isNew bool) bool {
	if o.kind == invokerView {
		o, _ = w.object(o.base)
	}
	if !o.isTable() {
		return true
	}
	passes := func(rule rowRule) bool { return w.test(rule.on(isNew), a, o, r) == yes }
	isSuper := w.superGrants(a, o, action)
	permitted := isSuper || slices.ContainsFunc(w.permissionsOf(a, o, action), func(p permission) bool { return passes(p.rows) })
	return permitted && !slices.ContainsFunc(w.fixedFilters(o, action), func(f fixedFilter) bool {
		return (f.super || !isSuper) && !passes(f.rows)
	})
}
