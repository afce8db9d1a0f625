package oracle

import "slices"

// promoters lists the profiles that a PROMOTE row lends to a function.
func (w *world) promoters(o object) (profiles []string) {
	for _, p := range w.permissions {
		if p.action == "PROMOTE" && o.kind == function && !p.on.pattern && p.on.matches(o) {
			profiles = append(profiles, p.profile)
		}
	}
	return profiles
}

// isOpenToAll reports whether PUBLIC alone is enough to call a function, and all that it calls.
func (w *world) isOpenToAll(o object) bool {
	return o.isFunction() && o.schema == "public" && !w.closed[o.id] && len(o.needs) == 0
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
		if o.isFunction() && (w.public == "all" || w.public == "named" && named && !isHeld) {
			w.closed[o.id] = true
		}
	}
}
