package can

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// chain tells how the asker comes to hold a profile, then adds some steps.
func (who asker) chain(to *resolve.Profile, steps ...string) []string {
	var chain []string
	if who.user != nil {
		chain = append(chain, "user "+who.user.Code)
	}
	at := who.profiles[slices.IndexFunc(who.profiles, func(p *resolve.Profile) bool { return p.Closure.Has(to) })]
	if slices.Contains(who.profiles, to) {
		at = to
	}
	if step := "profile " + at.Code; at.IsPublic() {
		chain = append(chain, step+", which every user holds")
	} else {
		chain = append(chain, step)
	}
	for at != to {
		at = at.Includes[slices.IndexFunc(at.Includes, func(p *resolve.Profile) bool { return p.Closure.Has(to) })]
		chain = append(chain, "included profile "+at.Code)
	}
	return append(chain, steps...)
}

func (who asker) explain(g resolve.Grant, act objects.Action, o *schema.Object, column string) []string {
	chain := who.chain(g.Profile, "permission "+g.Rule.Row)
	if g.Rule.Kind == resolve.SuperRule && g.NeededBy() == nil {
		chain = who.chain(g.Profile, "it is a super profile")
	}
	if g.NeededBy() != nil {
		return append(chain, fmt.Sprintf("%s needs %s", g.NeededBy(), o))
	}
	if g.Columns() != nil {
		chain = append(chain, "columns "+strings.Join(g.Columns(), ", "))
	}
	for _, guard := range who.db.ProtectionOf(o).Guards {
		i := slices.IndexFunc(guard.Passes, who.held.Has)
		isAsked := guard.Privilege&act.Privileges != 0 && (column == "" || column == guard.Column)
		switch {
		case !isAsked || !g.Covers(guard.Column) || !guard.Binds(g):
		case i >= 0:
			chain = append(chain, fmt.Sprintf("guard on column %s, passed with profile %s", guard.Column, guard.Passes[i].Code))
		default:
			chain = append(chain, fmt.Sprintf("guard on column %s, which stays closed", guard.Column))
		}
	}
	if g.Filter() != nil || g.Check() != nil {
		chain = append(chain, filterSteps("filter", g.Rule, act)...)
	}
	for _, r := range who.db.ProtectionOf(o).FixedFilters {
		if r.Privileges&act.Privileges != 0 && r.Rule.Binds(g) {
			chain = append(chain, filterSteps("fixed filter", r.Rule, act)...)
		}
	}
	return chain
}

// filterSteps quotes those of a row's filters that bind an action.
func filterSteps(what string, r *resolve.Rule, act objects.Action) (steps []string) {
	checks := r.Check != nil && act.Privileges&(schema.Insert|schema.Update) != 0
	if onlyChecks := checks && act.Privileges == schema.Insert; r.Filter != nil && !onlyChecks {
		steps = append(steps, what+" "+filter.Compact(r.Filter))
	}
	if checks {
		steps = append(steps, what+" on new rows "+filter.Compact(r.Check))
	}
	return steps
}

func (who asker) whyUnusable() string {
	switch u := who.user; {
	case who.usable:
		return ""
	case !u.Enabled:
		return "user " + u.Code + " is disabled"
	case !who.db.IsUsedBy(u):
		return fmt.Sprintf("user %s works in datastore %s, not %s", u.Code, who.db.Target.DatastoreOf(u), who.db.Code)
	}
	return who.db.Cluster.CheckUser(who.user, who.db.Cluster.Roles[who.user.Code]).Error()
}

// whyNot lists what keeps the asker from an action.
func (who asker) whyNot(act objects.Action, o *schema.Object, column string) (missing []string) {
	a, protection := who.db.AccessTo(o), who.db.ProtectionOf(o)
	if act.On(applying(o)) == 0 {
		return []string{fmt.Sprintf("%s does not apply to %s %s", act.Name, o.Kind, o)}
	}
	for _, w := range protection.Withdrawn {
		if w.Privileges&act.Privileges != 0 {
			missing = append(missing, fmt.Sprintf("%s is withdrawn by %s: %s", objects.Spell(w.Privileges), w.Rule.Row, w.Why))
		}
	}
	for _, r := range a.Refusals {
		if p := who.db.ProfileByCode[r.Rule.Profile]; p != nil && who.held.Has(p) && r.Privileges&act.Privileges != 0 {
			missing = append(missing, fmt.Sprintf("%s does not give it: %s", r.Rule.Row, r.Why))
		}
	}
	held := slices.DeleteFunc(slices.Clone(a.Grants), func(g resolve.Grant) bool { return !gives(g, act) || !who.held.Has(g.Profile) })
	if len(held) == 0 {
		return append(append(missing, who.nobodyGives(act, o.String())), who.wouldGive(act, o)...)
	}
	for _, g := range held {
		if !g.Covers(column) {
			missing = append(missing, fmt.Sprintf("%s is limited to the columns %s", g.Rule.Row, strings.Join(g.Columns(), ", ")))
		}
	}
	for _, guard := range protection.Guards {
		if guard.Privilege&act.Privileges != 0 && (column == "" || guard.Column == column) && !who.held.HasAny(guard.Passes) {
			missing = append(missing, guard.Describe())
		}
	}
	if len(missing) == 0 {
		missing = []string{"no permission gives USAGE on schema " + sqltext.Ident(o.Schema)}
	}
	return missing
}

func gives(g resolve.Grant, act objects.Action) bool {
	if act.Privileges&objects.Custom != 0 {
		return g.Privileges&objects.Custom != 0 && g.Rule.Action == act
	}
	return g.Privileges&act.Privileges != 0
}

func (who asker) nobodyGives(act objects.Action, object string) string {
	if len(who.profiles) == 0 {
		return fmt.Sprintf("no profile is held, so nothing gives %s on %s", act.Name, object)
	}
	return fmt.Sprintf("none of the profiles held (%s) has %s on %s", problem.Some(resolve.Codes(who.profiles), 10), act.Name, object)
}

// wouldGive names the profiles that have the action, and the user's assignments of them that are not in force.
func (who asker) wouldGive(act objects.Action, o *schema.Object) (hints []string) {
	var givers []*resolve.Profile
	for _, g := range who.db.AccessTo(o).Grants {
		if gives(g, act) && g.Rule.Kind != resolve.SuperRule {
			givers = append(givers, g.Profile)
		}
	}
	if len(givers) == 0 {
		return nil
	}
	hints = append(hints, "profiles that have it: "+problem.Some(resolve.Codes(givers), 10))
	for i := 0; who.user != nil && i < len(who.user.Assignments); i++ {
		a := who.user.Assignments[i]
		if p := who.db.ProfileByCode[a.Profile]; p != nil && p.Closure.HasAny(givers) && a.Datastore == who.db.Code && !a.InForce(who.db.Target.Now()) {
			hints = append(hints, problem.Row("usuario_perfiles", who.user.Code, a.Profile)+" has ended or not yet begun")
		}
	}
	return hints
}
