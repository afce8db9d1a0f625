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
		if p.anonymous || u.enabled && (p.public || slices.Contains(w.assignments, assignment{u.login, p.code, true})) {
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

func (w *world) isSuper(a actor) bool {
	return slices.ContainsFunc(w.profiles, func(p profile) bool { return p.super && slices.Contains(a.profiles, p.code) })
}

// covers reports whether the faccion of a row stands for action.
func (w *world) covers(written, action string) bool {
	all := []string{"SELECT", "INSERT", "UPDATE", "DELETE", "EXECUTE", "MENU", "DESCRIBE"}
	return written == action || written == "ALL" && slices.Contains(all, action) || slices.Contains(w.brings[written], action)
}

// privileges lists what PostgreSQL can grant on an object.
func privileges(o object) []string {
	switch {
	case o.isFunction():
		return []string{"EXECUTE"}
	case o.kind == sequence:
		return []string{"SELECT", "UPDATE", "USAGE"}
	case o.kind == materializedView:
		return []string{"SELECT"}
	case o.isTable():
		return []string{"SELECT", "INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES"}
	}
	return []string{"SELECT", "INSERT", "UPDATE", "DELETE"}
}

func takesColumns(action string) bool { return action != "DELETE" && action != "TRUNCATE" }

// grants reports whether one permission row gives an action on an object.
func (w *world) grants(p permission, o object, action string) bool {
	switch {
	case p.exclude || !p.on.matches(o) || !w.covers(p.action, action):
		return false
	case p.on.pattern && w.skips(p.profile, o, action):
		return false
	case p.columns != nil && (!takesColumns(action) || !o.has(p.columns...)):
		return false
	case p.filter != nil && !w.sound(p.filter, o, p.profile):
		return false
	case action == "TRUNCATE" && (w.isFiltered(o) || slices.ContainsFunc(w.relatives(o), w.isFiltered)):
		return false
	}
	return !w.isWithdrawn(p.profile, o, action)
}

// isWithdrawn reports whether a broken fixed filter or guard takes an action away.
func (w *world) isWithdrawn(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.fixedFilters(o, action), func(f *filter) bool { return !w.sound(f, o, profile) }) ||
		slices.ContainsFunc(w.guardsOf(o, action), func(g guard) bool { return !o.has(g.column) })
}

// skips reports whether the patterns of a profile pass an object by.
func (w *world) skips(profile string, o object, action string) bool {
	if w.excludes(profile, o, action) || o.kind == definer || len(w.promoters(o)) > 0 {
		return true
	}
	return o.kind != invokerView && slices.ContainsFunc(w.relatives(o), func(t object) bool {
		return w.isFiltered(t) || w.isGuarded(t) || w.excludes(profile, t, action)
	})
}

func (w *world) excludes(profile string, o object, action string) bool {
	return slices.ContainsFunc(w.permissions, func(p permission) bool {
		return p.exclude && p.profile == profile && p.on.matches(o) && (p.action == "ALL" || p.action == action)
	})
}

func (w *world) isFiltered(table object) bool {
	return slices.ContainsFunc(w.permissions, func(p permission) bool { return p.filter != nil && p.on.matches(table) }) ||
		slices.ContainsFunc(w.fixed, func(r fixedFilter) bool { return r.on.matches(table) })
}

func (w *world) isGuarded(table object) bool {
	return slices.ContainsFunc(w.guards, func(g guard) bool { return w.binds(g, table) })
}

// binds reports whether a guard is about an object. A pattern means the relations that have its
// column; if none has, it is broken for them all.
func (w *world) binds(g guard, o object) bool {
	fits := func(o object) bool { return g.on.matches(o) && o.has(g.column) }
	return o.isRelation() && g.on.matches(o) && (fits(o) || !slices.ContainsFunc(w.objects, fits))
}

func (w *world) fixedFilters(o object, action string) (filters []*filter) {
	if !slices.Contains([]string{"SELECT", "INSERT", "UPDATE", "DELETE"}, action) {
		return nil
	}
	for _, r := range w.fixed {
		if r.on.matches(o) && w.covers(r.action, action) && (o.isTable() || !r.on.pattern) {
			filters = append(filters, r.filter)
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
	if w.isSuper(a) {
		return o.columns
	}
	permissions, guards := w.permissionsOf(a, o, action), w.guardsOf(o, action)
	for _, c := range o.columns {
		permitted := slices.ContainsFunc(permissions, func(p permission) bool { return p.columns == nil || slices.Contains(p.columns, c) })
		guarded := slices.ContainsFunc(guards, func(g guard) bool { return g.column == c })
		passes := slices.ContainsFunc(guards, func(g guard) bool { return g.column == c && slices.Contains(a.profiles, g.profile) })
		if permitted && (passes || !guarded) {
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
	return w.isSuper(a) || len(w.permissionsOf(a, o, action)) > 0 || o.isFunction() && !w.closed[o.id]
}

// canCustom is can for a custom action, which holds only with all the privileges that it would bring there.
func (w *world) canCustom(a actor, o object, action string) bool {
	applying := slices.DeleteFunc(privileges(o), func(privilege string) bool { return !w.covers(action, privilege) })
	return w.isSuper(a) || slices.ContainsFunc(w.permissionsOf(a, o, action), func(p permission) bool {
		isLost := func(privilege string) bool { return !w.grants(p, o, privilege) }
		given := slices.DeleteFunc(slices.Clone(applying), func(privilege string) bool { return p.columns != nil && !takesColumns(privilege) })
		return len(w.brings[action]) == 0 || len(given) > 0 && !slices.ContainsFunc(given, isLost)
	})
}

// reaches reports whether row security lets an action through to a row.
func (w *world) reaches(a actor, o object, action string, r row) bool {
	if o.kind == invokerView {
		o, _ = w.object(o.base)
	}
	if w.isSuper(a) || !o.isTable() {
		return true
	}
	permitted := slices.ContainsFunc(w.permissionsOf(a, o, action), func(p permission) bool {
		return p.filter == nil || w.test(p.filter, a, r) == yes
	})
	return permitted && !slices.ContainsFunc(w.fixedFilters(o, action), func(f *filter) bool { return w.test(f, a, r) != yes })
}

// promoters lists the profiles that a PROMOTE row lends to a function.
func (w *world) promoters(o object) (profiles []string) {
	for _, p := range w.permissions {
		if p.action == "PROMOTE" && o.kind == function && !p.on.pattern && p.on.matches(o) {
			profiles = append(profiles, p.profile)
		}
	}
	return profiles
}

// closePublic takes from PUBLIC what a pass would.
func (w *world) closePublic() {
	outsider := slices.ContainsFunc(w.foreignLogins, func(login string) bool {
		_, isUser := w.user(login)
		return !isUser
	})
	for _, o := range w.objects {
		named := slices.ContainsFunc(w.permissions, func(p permission) bool {
			return p.on.matches(o) && (p.action == "PROMOTE" || w.covers(p.action, "EXECUTE"))
		})
		if o.isFunction() && (w.public == "all" || w.public == "named" && named && !outsider) {
			w.closed[o.id] = true
		}
	}
}
