package diff

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// Pending compares what is in force with what the model wants. A policy in force shows whether it passes
// every row and whether it equals another, but not its filter, so an edited filter is only "different".
func Pending(facts *review.Review, mostNames int) *accessdiff.Diff {
	r := newReport(mostNames)
	for _, d := range facts.Datastores {
		if !d.Reached {
			r.unread = append(r.unread, d.Code)
			continue
		}
		r.datastore = d.Code
		p := &pending{Datastore: d, report: r, holders: map[heldRole][]*roleGroup{}}
		p.groupSubjects(mostNames)
		names := make([][]string, len(d.Classes))
		for _, o := range d.Objects {
			names[o.Class] = append(names[o.Class], o.Name)
		}
		for i, c := range d.Classes {
			p.compare(c, names[i])
		}
	}
	return r.finish()
}

// pending is one datastore, with roles by their position in it.
type pending struct {
	*review.Datastore
	report  *report
	holders map[heldRole][]*roleGroup
}

type heldRole struct{ side, role int }

// roleGroup is the subjects that have the same roles, and will have.
type roleGroup struct {
	members
	roles pair[[]int]
}

func (p *pending) groupSubjects(mostNames int) {
	named := map[int]bool{}
	for _, c := range p.Classes {
		for _, r := range rolesThatMatter(c) {
			named[r.role] = true
		}
	}
	byKey := map[string]*roleGroup{}
	logins := map[bool]*members{true: {id: -1, subject: accessdiff.Users}, false: {id: -2, subject: accessdiff.Users}}
	for _, s := range p.Subjects {
		subject, roles := p.rolesOf(s)
		if subject == "" {
			continue
		}
		if willLogIn := len(roles[after]) > 0; p.hasOwnLogin(s) && willLogIn != (s.Barred == "") {
			logins[willLogIn].add(s.Name, mostNames)
		}
		for side := range roles {
			roles[side] = slices.DeleteFunc(roles[side], func(role int) bool { return !named[role] })
		}
		key := fmt.Sprint(subject, roles)
		if byKey[key] == nil {
			byKey[key] = p.newGroup(members{id: len(byKey), subject: subject}, roles)
		}
		byKey[key].add(s.Name, mostNames)
	}
	effects := p.report.on(nil)
	for isGain, who := range logins {
		if who.count > 0 {
			effects.add(who, accessdiff.Effect{Kind: gainOrLoss(isGain), Actions: []string{accessdiff.Login}})
		}
	}
}

func (p *pending) hasOwnLogin(s review.Subject) bool {
	return p.Code == schema.Main && (s.Kind == review.User || s.Kind == review.Former)
}

// rolesOf returns no subject for those whom the diff leaves out: profiles, and logins outside the model.
func (p *pending) rolesOf(s review.Subject) (accessdiff.Subject, pair[[]int]) {
	roles := pair[[]int]{slices.Clone(s.Roles), slices.Clone(s.Wanted)}
	switch s.Kind {
	case review.Holder, review.Login:
		return "", roles
	case review.Visitor:
		roles[after] = append(roles[after], review.Public)
		return accessdiff.Visitors, roles
	case review.External: // it keeps the roles that it has outside permsync
		for _, role := range s.Roles {
			if role == review.Public || p.Roles[role].Foreign {
				roles[after] = append(roles[after], role)
			}
		}
	default:
		if len(s.Wanted) > 0 {
			roles[after] = append(roles[after], review.Public)
		}
	}
	return accessdiff.Users, roles
}

func (p *pending) newGroup(who members, roles pair[[]int]) *roleGroup {
	g := &roleGroup{who, roles}
	for side := range roles {
		for _, role := range roles[side] {
			p.holders[heldRole{side, role}] = append(p.holders[heldRole{side, role}], g)
		}
	}
	return g
}

// rolesThatMatter lists each role that a class names, for both sides: a pass leaves some of what is in force alone.
func rolesThatMatter(c *review.Class) (held []heldRole) {
	roles := slices.Concat(c.Actual.Enter, c.Wanted.Enter)
	for _, g := range slices.Concat(c.Actual.Grants, c.Wanted.Grants) {
		roles = append(roles, g.Role)
	}
	for _, policy := range slices.Concat(c.Actual.Policies, c.Wanted.Policies) {
		roles = append(roles, policy.Role)
	}
	for _, role := range distinct(roles) {
		held = append(held, heldRole{before, role}, heldRole{after, role})
	}
	return held
}

func (p *pending) compare(c *review.Class, names []string) {
	sides := pair[review.Side]{c.Actual, p.afterPass(c)}
	effects := p.report.on(names)
	judge := func(g *roleGroup) []verdict { return p.judge(c, sides, g) }
	for g, verdicts := range judgeAlike(rolesThatMatter(c), p.holders, func(*roleGroup) string { return "" }, judge) {
		for _, v := range verdicts {
			effects.add(&g.members, v.Effect)
		}
	}
}

// afterPass adds to what the model wants all that a pass leaves alone.
func (p *pending) afterPass(c *review.Class) review.Side {
	side := c.Wanted
	side.Enter, side.Grants, side.Policies = slices.Clone(side.Enter), slices.Clone(side.Grants), slices.Clone(side.Policies)
	isOutside := func(role int) bool { return role == review.Public || p.Roles[role].Foreign }
	for _, role := range c.Actual.Enter {
		if isOutside(role) {
			side.Enter = append(side.Enter, role)
		}
	}
	for _, g := range c.Actual.Grants {
		if g.Role == review.Public {
			g.Whole &= c.LeftOpen
			g.Columns = collect.Map(g.Columns, func(held schema.Privileges) schema.Privileges { return held & c.LeftOpen })
		}
		if isOutside(g.Role) {
			side.Grants = append(side.Grants, g)
		}
	}
	for _, policy := range c.Actual.Policies {
		if policy.Foreign {
			side.Policies = append(side.Policies, policy)
		}
	}
	// An outside role that has a privilege gets a policy for every row.
	for _, g := range side.Grants {
		if p.Roles[g.Role].Foreign {
			side.Policies = append(side.Policies, review.Policy{Role: g.Role, Commands: objects.RowWise, EveryRow: true})
		}
	}
	return side
}
