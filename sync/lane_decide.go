package sync

import (
	"slices"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// withdrawal is what the lane has taken from a user, in the terms of the model.
type withdrawal struct {
	user      string
	disabled  bool     // or deleted
	datastore string   // otherwise, in this datastore
	kept      []string // only the assignments of these profiles are left
}

// narrow applies the withdrawal to an older row of the user, and reports whether that changed it.
func (w withdrawal) narrow(u *schema.User) bool {
	if w.disabled {
		was := u.Enabled
		u.Enabled = false
		return was
	}
	before := len(u.Assignments)
	u.Assignments = slices.DeleteFunc(u.Assignments, func(a schema.Assignment) bool {
		return a.Datastore == w.datastore && !slices.Contains(w.kept, a.Profile)
	})
	return len(u.Assignments) < before
}

// laneReading is what one look of the lane has read in main.
type laneReading struct {
	now       time.Time
	model     schema.Model // only the suspects' rows
	widenings map[widening]bool
	rules     *sqlgen.UserRules
}

// lostByDisabling lists what a disabled or deleted user loses of the roles of one datastore, or of those that belong to none.
func lostByDisabling(a *account, isHere func(datastore string) bool) (lost []heldRole) {
	for _, h := range a.held {
		switch h.Kind {
		case schema.ProfileRole, schema.ColumnRole:
			if isHere(h.Of) {
				lost = append(lost, h)
			}
		// Without these an external user counts as an outside role, and would see every row that PUBLIC may.
		// That is for the pass, which may be about to close PUBLIC.
		case schema.EveryoneRole, schema.HomeRole, schema.GatewayRole:
			if a.own && (h.Kind != schema.EveryoneRole || isHere(h.Of)) {
				lost = append(lost, h)
			}
		}
	}
	return lost
}

// lostByUnassigning lists the roles that an enabled user loses in one datastore. It is not ok if they
// must wait for the pass, because a change that is not yet in force may give the user the same access
// in another way. Taking the roles first would then interrupt it. The account is nil if there is no role yet.
func (r *laneReading) lostByUnassigning(u *schema.User, a *account, datastore string) (lost []heldRole, ok bool) {
	if r.rules == nil {
		return nil, false
	}
	roles, profiles, ok := r.rules.Holds(u, datastore, r.now)
	if !ok || a == nil {
		return nil, ok
	}
	losesProfile, losesBypass := false, false
	for _, h := range a.held {
		if (h.Kind == schema.ProfileRole || h.Kind == schema.ColumnRole) && h.Of == datastore && !slices.Contains(roles, h.role) {
			lost = append(lost, h)
			losesProfile, losesBypass = losesProfile || h.Kind == schema.ProfileRole, losesBypass || r.rules.GoesRoundFilters(h.role)
		}
	}
	gainsRole := slices.ContainsFunc(roles, func(role string) bool {
		return !slices.ContainsFunc(a.held, func(h heldRole) bool { return h.role == role })
	})
	if gainsRole || r.mayWiden(u.Code, profiles, losesBypass) {
		return nil, false
	}
	if !losesProfile { // a guard's role changes hands only with the rules, which is the pass's business
		return nil, true
	}
	return lost, true
}

// mayWiden reports whether the profiles that a user keeps are about to give more. A fixed filter binds
// the lost profile just as it does those, so it counts only if that profile went round it.
func (r *laneReading) mayWiden(user string, kept []string, losesBypass bool) bool {
	if r.widenings[widening{widensAnything, ""}] || r.widenings[widening{movesUser, user}] {
		return true
	}
	newValues := r.widenings[widening{changesValues, user}]
	if losesBypass && (newValues || r.widenings[widening{loosensFilter, ""}]) {
		return true
	}
	return slices.ContainsFunc(kept, func(profile string) bool {
		return r.widenings[widening{widensProfile, profile}] || newValues && r.rules.HasOwnFilter(profile)
	})
}

func (r *laneReading) withdrawalOf(u *schema.User, datastore string) withdrawal {
	w := withdrawal{user: u.Code, datastore: datastore}
	for _, a := range u.Assignments {
		if a.Datastore == datastore && a.InForce(r.now) {
			w.kept = append(w.kept, a.Profile)
		}
	}
	return w
}

// decide works out what some users lose on the connection to one datastore. That covers its own roles,
// and those of the datastores where the lane cannot run statements. It adds to undecided those who must wait.
func (r *laneReading) decide(view laneView, here string, users []string, accounts map[string]*account, undecided map[string]bool) (todo revocations) {
	isHere := func(datastore string) bool {
		return datastore == here || !slices.ContainsFunc(view.datastores, func(d schema.Datastore) bool { return d.Code == datastore })
	}
	for _, code := range users {
		u, a := r.model.User(code), accounts[code]
		if u == nil || !u.Enabled {
			todo.withdrawals = append(todo.withdrawals, withdrawal{user: code, disabled: true})
			if a != nil {
				todo.add(code, a, lostByDisabling(a, isHere))
			}
			if a != nil && a.own && a.login {
				todo.barred = append(todo.barred, barredUser{code, a.keeper})
			}
			continue
		}
		for _, datastore := range view.codes {
			if !isHere(datastore) {
				continue
			}
			if lost, ok := r.lostByUnassigning(u, a, datastore); ok {
				todo.withdrawals = append(todo.withdrawals, r.withdrawalOf(u, datastore))
				todo.add(code, a, lost)
			} else {
				undecided[code] = true
			}
		}
	}
	return todo
}

func (r *revocations) add(user string, a *account, lost []heldRole) {
	if r.memberships = append(r.memberships, lost...); len(lost) > 0 && a.login {
		r.losers = append(r.losers, user)
	}
}
