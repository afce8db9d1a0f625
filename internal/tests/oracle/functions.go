package oracle

import "slices"

// promoters lists the profiles that a PROMOTE row lends to a function.
func (w *world) promoters(o object) (profiles []string) {
	for _, p := range w.permissions {
		if namesIt := !p.on.pattern && p.on.matches(o); namesIt && p.action == "PROMOTE" && o.kind == function {
			profiles = append(profiles, p.profile)
		}
	}
	return profiles
}

// isOpenToAll reports whether PUBLIC alone is enough to call a function, and all that it calls.
func (w *world) isOpenToAll(o object) bool {
	needsNothingElse := o.schema == "public" && len(o.needs) == 0
	return o.isFunction() && !w.closed[o.id] && needsNothingElse
}

// closePublic takes from PUBLIC what a pass would.
func (w *world) closePublic() {
	outsider := slices.ContainsFunc(w.foreignLogins, func(login string) bool {
		_, isUser := w.user(login)
		return !isUser
	})
	for _, o := range w.objects {
		named := slices.ContainsFunc(w.permissions, func(p permission) bool {
			isAboutCalls := p.action == "PROMOTE" || w.covers(p.action, "EXECUTE")
			return isAboutCalls && !p.exclude && p.on.matches(o)
		})
		isHeld := outsider && o.schema == "public"
		closesByName := w.public == "named" && named && !isHeld
		if o.isFunction() && (w.public == "all" || closesByName) {
			w.closed[o.id] = true
		}
	}
}
