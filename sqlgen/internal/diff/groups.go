package diff

import (
	"bytes"
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// group is the subjects to whom exactly the same happens.
type group struct {
	members
	standing
	held    pair[*resolve.ProfileSet]
	changed bool   // its standing differs between the sides
	traits  string // what a verdict depends on, besides the profiles
}

// standing is all that the diff needs to know about one subject.
type standing struct {
	profiles      pair[[]*resolve.Profile] // without those that they include
	hasPublic     pair[bool]               // it gets what PUBLIC has
	logsIn        pair[bool]               // with a role of permsync's making
	changedValues []string                 // of those that $user can read
}

// groupSubjects keeps only a count and a few names for each group, however many users there are.
func (c *comparison) groupSubjects(mostNames int) {
	byKey := map[string]*group{}
	var key []byte
	add := func(subject accessdiff.Subject, name string, s standing) {
		key = s.appendKey(append(key[:0], subject...))
		g := byKey[string(key)]
		if g == nil {
			g = newGroup(subject, s, len(c.groups))
			byKey[string(key)], c.groups = g, append(c.groups, g)
		}
		g.add(name, mostNames)
	}
	for code, u := range pairUsers(c.db[before].Target.Model.Users, c.db[after].Target.Model.Users) {
		add(accessdiff.Users, code, c.standingOf(u))
	}
	add(accessdiff.Visitors, c.db[after].Target.Names.Anonymous(), c.visitors())
	functions := c.promotedFunctions()
	for _, name := range collect.SortedKeys(functions) {
		add(accessdiff.Functions, name, functions[name])
	}
	c.indexHolders()
	unheld := c.unheldProfiles()
	for _, code := range collect.SortedKeys(unheld) {
		add(accessdiff.Profiles, code, unheld[code])
	}
	c.indexHolders()
}

func newGroup(subject accessdiff.Subject, s standing, id int) *group {
	g := &group{members: members{id: id, subject: subject}, standing: s, traits: fmt.Sprintf("%v%q", s.hasPublic, s.changedValues)}
	for side, profiles := range s.profiles {
		g.held[side] = resolve.ClosureOf(profiles)
	}
	sameProfiles := slices.Equal(resolve.Codes(g.closure(before)), resolve.Codes(g.closure(after)))
	g.changed = !sameProfiles || s.hasPublic[before] != s.hasPublic[after] || s.changedValues != nil
	return g
}

func (s standing) appendKey(key []byte) []byte {
	for side, profiles := range s.profiles {
		key = strconv.AppendBool(strconv.AppendBool(append(key, 0, 0), s.hasPublic[side]), s.logsIn[side])
		for _, p := range profiles {
			key = append(append(key, 0), p.Code...)
		}
	}
	for _, name := range s.changedValues {
		key = append(append(key, 0, 0), name...)
	}
	return key
}

// closure lists the profiles that the group holds on one side, the included ones too.
func (g *group) closure(side int) (profiles []*resolve.Profile) {
	for queue := g.profiles[side]; len(queue) > 0; queue = queue[1:] {
		if p := queue[0]; !slices.Contains(profiles, p) {
			profiles, queue = append(profiles, p), append(slices.Clip(queue), p.Includes...)
		}
	}
	return profiles
}

// wayTo lists the codes from a profile that the group holds, through inclusions, down to another.
func (g *group) wayTo(side int, to *resolve.Profile) (codes []string) {
	leadsThere := func(p *resolve.Profile) bool { return p.Closure.Has(to) }
	for choices := g.profiles[side]; !slices.Contains(choices, to); {
		step := choices[slices.IndexFunc(choices, leadsThere)]
		codes, choices = append(codes, step.Code), step.Includes
	}
	return append(codes, to.Code)
}

func (c *comparison) indexHolders() {
	c.holders, c.changedHolders = map[*resolve.Profile][]*group{}, map[*resolve.Profile][]*group{}
	for _, g := range c.groups {
		for _, p := range slices.Concat(g.closure(before), g.closure(after), []*resolve.Profile{nil}) {
			if c.holders[p] = append(c.holders[p], g); g.changed {
				c.changedHolders[p] = append(c.changedHolders[p], g)
			}
		}
	}
}

// pairUsers walks two lists that are sorted by code. A user is nil on the side that lacks it.
func pairUsers(old, proposed []schema.User) iter.Seq2[string, pair[*schema.User]] {
	return func(yield func(string, pair[*schema.User]) bool) {
		for len(old)+len(proposed) > 0 {
			var u pair[*schema.User]
			if len(proposed) == 0 || len(old) > 0 && old[0].Code <= proposed[0].Code {
				u[before], old = &old[0], old[1:]
			}
			if u[before] == nil || len(proposed) > 0 && proposed[0].Code == u[before].Code {
				u[after], proposed = &proposed[0], proposed[1:]
			}
			if !yield(cmp.Or(u[before], u[after]).Code, u) {
				return
			}
		}
	}
}

func (c *comparison) standingOf(user pair[*schema.User]) (s standing) {
	// An outside role has what PUBLIC has, whatever its row says.
	isOutside := slices.ContainsFunc(user[:], func(u *schema.User) bool { return u != nil && u.External })
	for side, u := range user {
		db := c.db[side]
		profiles, worksHere := db.ProfilesOf(u)
		slices.SortFunc(profiles, func(a, b *resolve.Profile) int { return cmp.Compare(a.Code, b.Code) })
		if db.Code == schema.Main && u != nil && !u.External { // every user can connect to main
			s.logsIn[side] = worksHere || u.Enabled && db.Cluster.CheckUser(u, db.Cluster.Roles[u.Code]) == nil
		}
		s.profiles[side], s.hasPublic[side] = profiles, worksHere || s.logsIn[side] || isOutside
	}
	if user[before] != nil && user[after] != nil {
		s.changedValues = changedValues(user[before], user[after])
	}
	return s
}

func changedValues(old, proposed *schema.User) (names []string) {
	if cmp.Or(old.Key, old.Code) != cmp.Or(proposed.Key, proposed.Code) {
		names = append(names, "key")
	}
	if bytes.Equal(old.Attributes, proposed.Attributes) {
		return names
	}
	was, _ := filter.AsObject(old.Attributes)
	is, _ := filter.AsObject(proposed.Attributes)
	for _, name := range slices.Concat(collect.SortedKeys(was), collect.SortedKeys(is)) {
		if filter.Compact(was[name]) != filter.Compact(is[name]) {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// visitors count as having what PUBLIC has only where the model provides for them.
func (c *comparison) visitors() (s standing) {
	expected := false
	for side, db := range c.db {
		s.profiles[side] = db.Anonymous
		expected = expected || len(db.Anonymous) > 0 || db.Target.Model.Settings.Gateways() != nil
	}
	s.hasPublic = pair[bool]{expected, expected}
	return s
}

func (c *comparison) promotedFunctions() map[string]standing {
	functions := map[string]standing{}
	for side, db := range c.db {
		for _, p := range db.Promotions {
			s := functions[p.Function.String()]
			s.profiles[side], s.hasPublic = p.Profiles, pair[bool]{true, true}
			functions[p.Function.String()] = s
		}
	}
	return functions
}

// unheldProfiles finds those that nobody holds on either side. A review of the rules should still
// show what their first holder will get.
func (c *comparison) unheldProfiles() map[string]standing {
	unheld := map[string]standing{}
	for side, db := range c.db {
		for _, p := range db.Profiles {
			twin := cmp.Or(c.db[other(side)].ProfileByCode[p.Code], p)
			if len(c.holders[p])+len(c.holders[twin]) == 0 {
				s := unheld[p.Code]
				s.profiles[side] = []*resolve.Profile{p}
				unheld[p.Code] = s
			}
		}
	}
	return unheld
}

func (c *comparison) compareLogins() {
	effects := c.report.on(nil)
	for _, g := range c.groups {
		if g.logsIn[before] != g.logsIn[after] {
			effects.add(&g.members, accessdiff.Effect{Kind: gainOrLoss(g.logsIn[after]), Actions: []string{accessdiff.Login}})
		}
	}
}

func gainOrLoss(isGain bool) accessdiff.Kind {
	if isGain {
		return accessdiff.Gain
	}
	return accessdiff.Lose
}
