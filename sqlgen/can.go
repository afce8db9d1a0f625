package sqlgen

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// Question asks whether a user, or the holder of one profile, may do something.
type Question struct {
	User      string `json:"user,omitempty"`
	Profile   string `json:"profile,omitempty"`
	Action    string `json:"action"`
	Object    string `json:"object"`
	Column    string `json:"column,omitempty"`
	Datastore string `json:"datastore"` // by default the one in which the user works
}

// Answer is what the model says to a question.
type Answer struct {
	Question
	Allowed bool `json:"allowed"`
	Super   bool `json:"super"`
	// Chains holds each way in which it is allowed, step by step from the user to the last rule.
	Chains [][]string `json:"chains,omitempty"`
	// Filter is the SQL condition on the rows; empty for all.
	Filter string `json:"filter,omitempty"`
	// Missing says what stands in the way of a refusal.
	Missing []string `json:"missing,omitempty"`
}

// asker is whoever a question is about, in one datastore.
type asker struct {
	s        *store
	user     *schema.User
	usable   bool
	profiles []*profile
	held     *profileSet
}

// Can answers a question from the rules that plans are made of.
func (t *Target) Can(q Question) (Answer, error) {
	act, err := t.actions.find(q.Action)
	if err != nil {
		return Answer{}, err
	} else if act.privileges == allAction || act.privileges == promote {
		return Answer{}, fmt.Errorf("%s is nothing that a user does: ask about one action, such as SELECT or EXECUTE", act.name)
	}
	who, err := t.asker(&q)
	if err != nil {
		return Answer{}, err
	}
	q.Action = act.name
	a := Answer{Question: q, Super: who.held.hasAny(who.s.supers)}
	objects, err := who.s.find(q.Object)
	switch {
	case err != nil && act.isLabel() && q.Column == "":
		who.askLabel(&a, act)
	case err != nil:
		a.Missing = []string{err.Error()}
	}
	for _, o := range objects {
		who.ask(&a, act, o)
	}
	if a.Allowed {
		a.Missing = nil
	} else if why := who.whyUnusable(); why != "" {
		a.Missing = []string{why}
	}
	return a, nil
}

// Who answers a question for every user and for visitors, and returns the answers that allow it.
func (t *Target) Who(q Question) ([]Answer, error) {
	q.Profile, q.Datastore = "", cmp.Or(q.Datastore, schema.Main)
	names := []string{t.names.anonymous()}
	for _, u := range t.state.Model.Users {
		names = append(names, u.Code)
	}
	answers := []Answer{}
	for _, q.User = range names {
		if a, err := t.Can(q); err != nil {
			return nil, err
		} else if a.Allowed {
			answers = append(answers, a)
		}
	}
	if act, _ := t.actions.find(q.Action); !act.isLabel() {
		if _, err := t.store(q.Datastore).find(q.Object); err != nil {
			return nil, err
		}
	}
	return answers, nil
}

func (s *store) find(object string) ([]*schema.Object, error) {
	name, err := parseObjectName(object)
	if err != nil {
		return nil, err
	} else if name.isPattern() {
		return nil, errors.New("a question is about one object, not a pattern")
	}
	return s.lookup.exact(name)
}

// asker finds whom and where a question means, and spells both as the model does.
func (t *Target) asker(q *Question) (asker, error) {
	who, visitor := asker{user: t.findUser(q.User)}, q.User == t.names.anonymous()
	if who.user != nil {
		q.User, q.Datastore = who.user.Code, cmp.Or(q.Datastore, t.datastoreOf(who.user))
	} else if q.Profile == "" && !visitor {
		return who, fmt.Errorf("there is no user %q in usuario", q.User)
	}
	if who.s = t.store(cmp.Or(q.Datastore, schema.Main)); who.s == nil {
		return who, fmt.Errorf("there is no datastore %q in base", q.Datastore)
	} else if !who.s.isUsable() {
		return who, fmt.Errorf("datastore %s cannot be reached", who.s.Code)
	}
	q.Datastore = who.s.Code
	switch {
	case q.Profile != "":
		i := slices.IndexFunc(who.s.profiles, func(p *profile) bool { return strings.EqualFold(p.Code, q.Profile) })
		if i < 0 {
			return who, fmt.Errorf("there is no profile %q in force", q.Profile)
		}
		q.User, q.Profile, who.user, who.profiles, who.usable = "", who.s.profiles[i].Code, nil, who.s.profiles[i:i+1], true
	case visitor:
		who.profiles, who.usable = who.s.anonymous, true
	default:
		who.profiles, who.usable = who.s.profilesOf(who.user)
	}
	who.held = closureOf(who.profiles)
	return who, nil
}

func (t *Target) findUser(code string) *schema.User {
	users := t.state.Model.Users
	if u := t.state.Model.User(code); u != nil {
		return u
	} else if i := slices.IndexFunc(users, func(u schema.User) bool { return strings.EqualFold(u.Code, code) }); i >= 0 {
		return &users[i]
	}
	return nil
}

// outside is what the asker has without any profile: through PUBLIC, ownership or roles of its own.
func (who asker) outside(o *schema.Object, column string) (public, own schema.Privileges) {
	s, self := who.s, outsider{roles: map[string]bool{}}
	if who.user != nil && who.user.External {
		self = s.outsider(who.user.Code)
		maps.DeleteFunc(self.roles, func(role string, _ bool) bool { return s.cluster.isManaged(role) })
	} else if who.user != nil && o.Owner == who.user.Code {
		self.roles[o.Owner] = true
	}
	public, own = s.staysOpen(o, o.ACL), self.holds(o)
	for _, c := range o.Columns {
		if column == "" || c.Name == column {
			public |= s.staysOpen(o, c.ACL)
			own |= self.holds(&schema.Object{ACL: c.ACL})
		}
	}
	return public, own
}

// enters reports whether the asker may look into an object's schema.
func (who asker) enters(o *schema.Object) bool {
	home := who.s.lookup.schemas[o.Schema]
	public, own := who.outside(home, "")
	return (public|own)&schema.Usage != 0 || slices.ContainsFunc(who.s.of(home).grants, func(g grant) bool { return who.held.has(g.profile) })
}

func (who asker) askLabel(a *Answer, act action) {
	for _, label := range sortedKeys(who.s.labels) {
		for _, g := range who.s.labels[label] {
			if strings.EqualFold(label, strings.TrimSpace(a.Object)) && who.held.has(g.profile) && g.rule.action == act {
				a.Chains = append(a.Chains, who.chain(g.profile, "permission "+g.rule.row))
			}
		}
	}
	who.askSuper(a)
	a.Allowed, a.Missing = len(a.Chains) > 0, []string{who.nobodyGives(act, a.Object)}
}

func (who asker) askSuper(a *Answer) {
	for _, p := range who.s.supers {
		if who.held.has(p) {
			a.Chains = append(a.Chains, who.chain(p, "it is a super profile"))
		}
	}
}

func (who asker) ask(a *Answer, act action, o *schema.Object) {
	column := ""
	if a.Column != "" {
		c, err := findColumn(o, a.Column)
		if err != nil {
			a.Missing = append(a.Missing, err.Error())
			return
		}
		column = c.Name
	}
	grants, before := who.grantsFor(act, o, column), len(a.Chains)
	native := act.privileges&virtual == 0
	switch {
	case native && !who.enters(o):
		grants = nil
	case native:
		who.askOutside(a, act.privileges&privilegesOf(o.Kind), o, column)
	case o.Origin == schema.Application || o.Origin == schema.Extension:
		who.askSuper(a)
	}
	for _, g := range grants {
		a.Chains = append(a.Chains, who.explain(g, act, o, column))
	}
	if len(a.Chains) == before {
		a.Missing = append(a.Missing, who.whyNot(act, o, column)...)
		return
	}
	a.Allowed = true
	if command := act.privileges & rowWise; !a.Super && len(grants) > 0 && command != 0 {
		a.Filter = who.filter(o, command&-command)
	}
}

func (who asker) grantsFor(act action, o *schema.Object, column string) []grant {
	if act.privileges&custom == 0 {
		return who.s.reaching(who.held, o, act.privileges, column)
	}
	for privilege := range (act.privileges & columnar).Each {
		if column != "" && len(who.s.reaching(who.held, o, privilege, column)) == 0 {
			return nil
		}
	}
	return slices.DeleteFunc(who.s.reaching(who.held, o, custom, ""), func(g grant) bool { return g.rule.action != act })
}

func (who asker) askOutside(a *Answer, privilege schema.Privileges, o *schema.Object, column string) {
	if privilege&columnar == 0 {
		column = "\x00" // no column's ACL has a say
	}
	public, own := who.outside(o, column)
	if who.user != nil && !who.user.External && !who.user.Enabled {
		return
	}
	if public&privilege != 0 {
		a.Chains = append(a.Chains, []string{fmt.Sprintf("PUBLIC has %s on %s, outside the model", privilege, o)})
	}
	if own&privilege != 0 {
		a.Chains = append(a.Chains, []string{"user " + who.user.Code, fmt.Sprintf("owns %s or has %s on it outside permsync", o, privilege)})
	}
}

// filter joins the conditions of all the asker's profiles, as PostgreSQL joins their policies.
func (who asker) filter(o *schema.Object, command schema.Privileges) string {
	grants := slices.DeleteFunc(slices.Clone(who.s.of(o).grants), func(g grant) bool { return g.privileges&command == 0 || !who.held.has(g.profile) })
	if condition := who.s.condition(o, command, grants); len(grants) > 0 && condition != everyRow {
		return condition
	}
	return ""
}
