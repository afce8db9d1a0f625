package resolve

import (
	"slices"
	"time"

	"github.com/permsync/permsync/schema"
)

// UserRules is the part of a target that says which roles a user gets. It keeps no catalog in memory,
// and shares nothing that changes, so another goroutine can use it while a pass goes on.
type UserRules struct {
	target    *Target
	filtered  map[string]bool // the profiles that have a permission with a filter, by code
	bypassing map[string]bool // by role; see GoesRoundFilters
}

// UserRules copies that part of the target.
func (t *Target) UserRules() *UserRules {
	r := &UserRules{&Target{Model: &schema.Model{Settings: t.Model.Settings}}, map[string]bool{}, map[string]bool{}}
	for _, p := range t.Model.Permissions {
		if p.Filter != nil || p.Check != nil {
			r.filtered[p.Profile] = true
		}
	}
	for _, db := range t.Datastores {
		if !db.IsLive() {
			continue
		}
		r.target.Datastores = append(r.target.Datastores, &Datastore{
			Site: &Site{Datastore: db.Datastore}, Target: r.target,
			Profiles: db.Profiles, ProfileByCode: db.ProfileByCode, Public: db.Public, everyone: db.everyone, guards: db.guards,
		})
		direct := db.profilesRoundFilters()
		for _, p := range db.Profiles {
			r.bypassing[p.Role] = p.Closure.HasAny(direct)
		}
	}
	return r
}

// profilesRoundFilters lists the super profiles, and those that name a view, parent or child exactly.
func (db *Datastore) profilesRoundFilters() []*Profile {
	profiles := slices.Clone(db.Supers)
	for _, o := range db.Objects {
		if len(o.Reads)+len(o.Parents)+len(o.Children) == 0 || o.Origin != schema.Application {
			continue
		}
		for _, g := range db.AccessTo(o).Grants {
			if !g.Rule.IsPattern() && !slices.Contains(profiles, g.Profile) {
				profiles = append(profiles, g.Profile)
			}
		}
	}
	return profiles
}

// Holds lists the roles that an enabled user should hold in a datastore at some moment, and the codes of
// all the profiles that come with them. It is not ok if the user has a profile that the rules do not know.
func (r *UserRules) Holds(u *schema.User, datastore string, now time.Time) (roles, profiles []string, ok bool) {
	r.target.clock = &now
	db := r.target.Datastore(datastore)
	if db == nil || !db.IsUsedBy(u) {
		return nil, nil, db != nil
	}
	for _, a := range u.Assignments {
		if a.Datastore == datastore && a.InForce(now) && db.ProfileByCode[a.Profile] == nil {
			return nil, nil, false
		}
	}
	held := db.AssignedTo(u)
	for _, p := range held {
		roles = append(roles, p.Role)
	}
	held = append(held, db.Public...)
	for _, p := range db.Profiles {
		if p.comesWith(held) {
			profiles = append(profiles, p.Code)
		}
	}
	return append(append(roles, db.everyone), db.guardRoles(held)...), profiles, true
}

// HasOwnFilter reports whether any permission of a profile has a filter.
func (r *UserRules) HasOwnFilter(profile string) bool { return r.filtered[profile] }

// GoesRoundFilters reports whether a profile's role may reach rows that a fixed filter keeps from others.
func (r *UserRules) GoesRoundFilters(role string) bool { return r.bypassing[role] }
