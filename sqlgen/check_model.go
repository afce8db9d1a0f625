package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// addProfiles judges each profile by who holds it in any datastore.
func (all *findings) addProfiles(t *Target, checkers []*checker) {
	main := t.stores[0]
	used := t.usedProfiles()
	for _, p := range main.profiles {
		subject := "profile " + p.Code
		if !used.has(p) {
			all.add(Finding{Code: "unused-profile", Severity: Info, Subject: subject, Reason: "nobody holds it", Fix: "assign it or delete it"})
		}
		if p.isInactive() && used.has(p) {
			all.add(Finding{
				Code: "inactive-profile", Severity: Warning, Subject: subject, Details: holdersOf(p.Code, checkers),
				Reason: "factivo is false, which takes nothing away: its holders keep all that it gives",
				Fix:    "delete its assignments or the profile, or set factivo again",
			})
		}
		if !p.Super {
			continue
		}
		f := Finding{
			Code: "super-profile", Severity: Info, Subject: subject, Details: holdersOf(p.Code, checkers),
			Reason: "its holders can do everything, past all filters and guards", Fix: "keep its holders few, and give their assignments an end",
		}
		if closureOf(main.public).has(p) {
			f.Severity, f.Details = Error, nil
			f.Reason, f.Fix = "every user holds it, and so can do everything", "clear fsuper, or see that no public or anonymous profile brings it"
		}
		all.add(f)
	}
}

// usedProfiles are those that a user or a promoted function holds, now or from some later day.
func (t *Target) usedProfiles() *profileSet {
	main := t.stores[0]
	used := map[string]bool{}
	for _, u := range t.state.Model.Users {
		for _, a := range u.Assignments {
			used[a.Profile] = used[a.Profile] || u.Enabled && (a.Until == nil || a.Until.After(t.state.Now))
		}
	}
	for _, r := range t.rules {
		used[r.profile] = used[r.profile] || r.kind == permissionRule && r.action.privileges == promote
	}
	return closureOf(slices.DeleteFunc(slices.Clone(main.profiles), func(p *profile) bool { return !used[p.Code] && !p.isPublic() }))
}

func holdersOf(code string, checkers []*checker) (users []string) {
	for _, c := range checkers {
		for _, h := range c.holders {
			if p := c.profileByCode[code]; p != nil && h.held.has(p) {
				users = append(users, h.users...)
			}
		}
	}
	return users
}

// addEmptyPatterns needs every datastore, since a rule applies wherever its object exists.
func (all *findings) addEmptyPatterns(t *Target) {
	matched := map[*rule]bool{}
	for _, s := range t.stores {
		if !s.isUsable() && !s.Retired {
			return
		}
		for _, m := range s.matches {
			matched[m.rule] = matched[m.rule] || slices.ContainsFunc(m.objects, func(o *schema.Object) bool { return m.action.on(privilegesOf(o.Kind)) != 0 })
		}
	}
	for _, r := range t.rules {
		if r.isPattern() && !matched[r] {
			all.add(Finding{
				Code: "empty-pattern", Severity: Warning, Subject: r.row,
				Reason: "the pattern matches nothing that " + r.action.name + " applies to, so the row has no effect",
				Fix:    "correct the pattern or delete the row",
			})
		}
	}
}
