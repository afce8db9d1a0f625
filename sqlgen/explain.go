package sqlgen

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// chain tells how the asker comes to hold a profile, then adds some steps.
func (who asker) chain(to *profile, steps ...string) []string {
	var chain []string
	if who.user != nil {
		chain = append(chain, "user "+who.user.Code)
	}
	at := who.profiles[slices.IndexFunc(who.profiles, func(p *profile) bool { return p.closure.has(to) })]
	if slices.Contains(who.profiles, to) {
		at = to
	}
	if step := "profile " + at.Code; at.isPublic() {
		chain = append(chain, step+", which every user holds")
	} else {
		chain = append(chain, step)
	}
	for at != to {
		at = at.includes[slices.IndexFunc(at.includes, func(p *profile) bool { return p.closure.has(to) })]
		chain = append(chain, "included profile "+at.Code)
	}
	return append(chain, steps...)
}

func (who asker) explain(g grant, act action, o *schema.Object, column string) []string {
	if g.rule.kind == superRule && g.neededBy() == nil {
		return who.chain(g.profile, "it is a super profile")
	}
	chain := who.chain(g.profile, "permission "+g.rule.row)
	if g.neededBy() != nil {
		return append(chain, fmt.Sprintf("%s needs %s", g.neededBy(), o))
	}
	if g.columns() != nil {
		chain = append(chain, "columns "+strings.Join(g.columns(), ", "))
	}
	for _, guard := range who.s.protectionOf(o).guards {
		i := slices.IndexFunc(guard.passes, who.held.has)
		switch {
		case guard.privilege&act.privileges == 0 || !g.covers(guard.column) || column != "" && column != guard.column:
		case i >= 0:
			chain = append(chain, fmt.Sprintf("guard on column %s, passed with profile %s", guard.column, guard.passes[i].Code))
		default:
			chain = append(chain, fmt.Sprintf("guard on column %s, which stays closed", guard.column))
		}
	}
	if g.filter() != nil {
		chain = append(chain, "filter "+compact(g.rule.filter))
	}
	for _, r := range who.s.protectionOf(o).restrictions {
		if r.privileges&act.privileges != 0 {
			chain = append(chain, "fixed filter "+compact(r.rule.filter))
		}
	}
	return chain
}

func compact(source json.RawMessage) string {
	var b bytes.Buffer
	_ = json.Compact(&b, source) // it has been compiled, so it is valid
	return b.String()
}

func (who asker) whyUnusable() string {
	switch u := who.user; {
	case who.usable:
		return ""
	case !u.Enabled:
		return "user " + u.Code + " is disabled"
	case !who.s.isUsedBy(u):
		return fmt.Sprintf("user %s works in datastore %s, not %s", u.Code, who.s.t.datastoreOf(u), who.s.Code)
	}
	return who.s.cluster.checkUser(who.user, who.s.cluster.Roles[who.user.Code]).Error()
}

// whyNot lists what keeps the asker from an action.
func (who asker) whyNot(act action, o *schema.Object, column string) (missing []string) {
	a, protection := who.s.of(o), who.s.protectionOf(o)
	if act.on(privilegesOf(o.Kind)) == 0 {
		return []string{fmt.Sprintf("%s does not apply to %s %s", act.name, o.Kind, o)}
	}
	for _, w := range protection.withdrawn {
		if w.privileges&act.privileges != 0 {
			missing = append(missing, fmt.Sprintf("%s is withdrawn by %s: %s", spell(w.privileges), w.rule.row, w.why))
		}
	}
	for _, r := range a.refusals {
		if p := who.s.profileByCode[r.rule.profile]; p != nil && who.held.has(p) && r.privileges&act.privileges != 0 {
			missing = append(missing, fmt.Sprintf("%s does not give it: %s", r.rule.row, r.why))
		}
	}
	held := slices.DeleteFunc(slices.Clone(a.grants), func(g grant) bool { return !gives(g, act) || !who.held.has(g.profile) })
	if len(held) == 0 {
		return append(append(missing, who.nobodyGives(act, o.String())), who.wouldGive(act, o)...)
	}
	for _, g := range held {
		if !g.covers(column) {
			missing = append(missing, fmt.Sprintf("%s is limited to the columns %s", g.rule.row, strings.Join(g.columns(), ", ")))
		}
	}
	for _, guard := range protection.guards {
		if guard.privilege&act.privileges != 0 && (column == "" || guard.column == column) && !who.held.hasAny(guard.passes) {
			missing = append(missing, guard.describe())
		}
	}
	if len(missing) == 0 {
		missing = []string{"no permission gives USAGE on schema " + ident(o.Schema)}
	}
	return missing
}

func gives(g grant, act action) bool {
	if act.privileges&custom != 0 {
		return g.privileges&custom != 0 && g.rule.action == act
	}
	return g.privileges&act.privileges != 0
}

func (g *guard) describe() string {
	if len(g.passes) == 0 {
		return fmt.Sprintf("column %s has a guard on %s that nobody passes", g.column, spell(g.privilege))
	}
	return fmt.Sprintf("column %s has a guard on %s that needs one of the profiles %s", g.column, spell(g.privilege), some(codes(g.passes), 10))
}

func (who asker) nobodyGives(act action, object string) string {
	if len(who.profiles) == 0 {
		return fmt.Sprintf("no profile is held, so nothing gives %s on %s", act.name, object)
	}
	return fmt.Sprintf("none of the profiles held (%s) has %s on %s", some(codes(who.profiles), 10), act.name, object)
}

// wouldGive names the profiles that have the action, and the user's assignments of them that are not in force.
func (who asker) wouldGive(act action, o *schema.Object) (hints []string) {
	var givers []*profile
	for _, g := range who.s.of(o).grants {
		if gives(g, act) && g.rule.kind != superRule {
			givers = append(givers, g.profile)
		}
	}
	if len(givers) == 0 {
		return nil
	}
	hints = append(hints, "profiles that have it: "+some(codes(givers), 10))
	for i := 0; who.user != nil && i < len(who.user.Assignments); i++ {
		a := who.user.Assignments[i]
		if p := who.s.profileByCode[a.Profile]; p != nil && p.closure.hasAny(givers) && a.Datastore == who.s.Code && !a.InForce(who.s.t.state.Now) {
			hints = append(hints, row("usuario_perfiles", who.user.Code, a.Profile)+" has ended or not yet begun")
		}
	}
	return hints
}

func codes(profiles []*profile) []string {
	var list []string
	for _, p := range profiles {
		list = append(list, p.Code)
	}
	slices.Sort(list)
	return slices.Compact(list)
}
