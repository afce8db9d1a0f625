package check

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// addProfiles judges each profile by who holds it in any datastore.
func (all *findings) addProfiles(t *resolve.Target, checkers []*checker) {
	main := t.Datastores[0]
	used := usedProfiles(t)
	for _, p := range main.Profiles {
		subject := "profile " + p.Code
		if !used.Has(p) {
			all.add(Finding{Code: "unused-profile", Severity: Info, Subject: subject, Reason: "nobody holds it", Fix: "assign it or delete it"})
		}
		if p.IsInactive() && used.Has(p) {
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
		if resolve.ClosureOf(main.Public).Has(p) {
			f.Severity, f.Details = Error, nil
			f.Reason, f.Fix = "every user holds it, and so can do everything", "clear fsuper, or see that no public or anonymous profile brings it"
		}
		all.add(f)
	}
}

// usedProfiles are those that a user or a promoted function holds, now or from some later day.
func usedProfiles(t *resolve.Target) *resolve.ProfileSet {
	main := t.Datastores[0]
	used := map[string]bool{}
	for _, u := range t.Model.Users {
		for _, a := range u.Assignments {
			used[a.Profile] = used[a.Profile] || u.Enabled && (a.Until == nil || a.Until.After(t.Now()))
		}
	}
	for _, r := range t.Rules {
		used[r.Profile] = used[r.Profile] || r.Kind == resolve.PermissionRule && r.Action.Privileges == objects.Promote
	}
	return resolve.ClosureOf(slices.DeleteFunc(slices.Clone(main.Profiles), func(p *resolve.Profile) bool { return !used[p.Code] && !p.IsPublic() }))
}

func holdersOf(code string, checkers []*checker) (users []string) {
	for _, c := range checkers {
		for _, h := range c.holders {
			if p := c.db.ProfileByCode[code]; p != nil && h.held.Has(p) {
				users = append(users, h.users...)
			}
		}
	}
	return users
}

// addEmptyPatterns needs every datastore, since a rule applies wherever its object exists.
func (all *findings) addEmptyPatterns(t *resolve.Target) {
	matched := map[*resolve.Rule]bool{}
	for _, db := range t.Datastores {
		if !db.IsUsable() && !db.Retired {
			return
		}
		for _, m := range db.Matches {
			matched[m.Rule] = matched[m.Rule] || slices.ContainsFunc(m.Objects, func(o *schema.Object) bool { return m.Action.On(objects.PrivilegesOf(o.Kind)) != 0 })
		}
	}
	for _, r := range t.Rules {
		if r.IsPattern() && !matched[r] {
			all.add(Finding{
				Code: "empty-pattern", Severity: Warning, Subject: r.Row,
				Reason: "the pattern matches nothing that " + r.Action.Name + " applies to, so the row has no effect",
				Fix:    "correct the pattern or delete the row",
			})
		}
	}
}
