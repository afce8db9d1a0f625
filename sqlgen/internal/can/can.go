// Package can answers whether a user may do something, and why.
package can

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// Question is described by sqlgen.Question.
type Question struct{ User, Profile, Action, Object, Column, Datastore string }

// Answer is described by sqlgen.Answer.
type Answer struct {
	Question
	Allowed, Super bool
	Chains         [][]string
	Filter         string
	Missing        []string
}

// asker is whoever a question is about, in one datastore.
type asker struct {
	db       *resolve.Datastore
	user     *schema.User
	usable   bool
	profiles []*resolve.Profile
	held     *resolve.ProfileSet
}

// Ask answers a question from the rules that plans are made of.
func Ask(t *resolve.Target, q Question) (Answer, error) {
	if t.IsMemberAction(q.Action) {
		return askMember(t, q)
	}
	act, err := t.Actions.Find(q.Action)
	if err != nil {
		return Answer{}, err
	} else if act.Privileges == objects.All || act.Privileges == objects.Promote {
		return Answer{}, fmt.Errorf("%s is nothing that a user does: ask about one action, such as SELECT or EXECUTE", act.Name)
	}
	who, err := newAsker(t, &q)
	if err != nil {
		return Answer{}, err
	}
	q.Action = act.Name
	a := Answer{Question: q, Super: who.held.HasAny(who.db.Supers)}
	objects, err := find(who.db, q.Object)
	switch {
	case err != nil && act.IsLabel() && q.Column == "":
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
func Who(t *resolve.Target, q Question) ([]Answer, error) {
	q.Profile, q.Datastore = "", cmp.Or(q.Datastore, schema.Main)
	names := []string{t.Names.Anonymous()}
	for _, u := range t.Model.Users {
		names = append(names, u.Code)
	}
	answers := []Answer{}
	for _, q.User = range names {
		if a, err := Ask(t, q); err != nil {
			return nil, err
		} else if a.Allowed {
			answers = append(answers, a)
		}
	}
	if t.IsMemberAction(q.Action) {
		return answers, checkRoleExists(t, q)
	}
	if act, _ := t.Actions.Find(q.Action); !act.IsLabel() {
		if _, err := find(t.Datastore(q.Datastore), q.Object); err != nil {
			return nil, err
		}
	}
	return answers, nil
}

func find(db *resolve.Datastore, object string) ([]*schema.Object, error) {
	name, err := objects.ParseName(object)
	if err != nil {
		return nil, err
	} else if name.IsPattern() {
		return nil, errors.New("a question is about one object, not a pattern")
	}
	return db.Lookup.Exact(name)
}

// newAsker finds whom and where a question means, and spells both as the model does.
func newAsker(t *resolve.Target, q *Question) (asker, error) {
	who, visitor := asker{user: findUser(t, q.User)}, q.User == t.Names.Anonymous()
	if who.user != nil {
		q.User, q.Datastore = who.user.Code, cmp.Or(q.Datastore, t.DatastoreOf(who.user))
	} else if q.Profile == "" && !visitor {
		return who, fmt.Errorf("there is no user %q in usuario", q.User)
	}
	if who.db = t.Datastore(cmp.Or(q.Datastore, schema.Main)); who.db == nil {
		return who, fmt.Errorf("there is no datastore %q in base", q.Datastore)
	} else if !who.db.IsUsable() {
		return who, fmt.Errorf("datastore %s cannot be reached", who.db.Code)
	}
	q.Datastore = who.db.Code
	switch {
	case q.Profile != "":
		i := slices.IndexFunc(who.db.Profiles, func(p *resolve.Profile) bool { return strings.EqualFold(p.Code, q.Profile) })
		if i < 0 {
			return who, fmt.Errorf("there is no profile %q in force", q.Profile)
		}
		q.User, q.Profile, who.user, who.profiles, who.usable = "", who.db.Profiles[i].Code, nil, who.db.Profiles[i:i+1], true
	case visitor:
		who.profiles, who.usable = who.db.Anonymous, true
	default:
		who.profiles, who.usable = who.db.ProfilesOf(who.user)
	}
	who.held = resolve.ClosureOf(who.profiles)
	return who, nil
}

func findUser(t *resolve.Target, code string) *schema.User {
	users := t.Model.Users
	if u := t.Model.User(code); u != nil {
		return u
	} else if i := slices.IndexFunc(users, func(u schema.User) bool { return strings.EqualFold(u.Code, code) }); i >= 0 {
		return &users[i]
	}
	return nil
}

// outside is what the asker has without any profile: through PUBLIC, ownership or roles of its own.
func (who asker) outside(o *schema.Object, column string) (public, own schema.Privileges) {
	s, self := who.db, resolve.Outsider{Roles: map[string]bool{}}
	if who.user != nil && who.user.External {
		self = s.Outsider(who.user.Code)
		maps.DeleteFunc(self.Roles, func(role string, _ bool) bool { return s.Cluster.IsManaged(role) })
	} else if who.user != nil && o.Owner == who.user.Code {
		self.Roles[o.Owner] = true
	}
	maps.Copy(self.Roles, s.OutsideRolesOf(who.held))
	public, own = s.StaysOpen(o, o.ACL), self.Holds(o)
	for _, c := range o.Columns {
		if column == "" || c.Name == column {
			public |= s.StaysOpen(o, c.ACL)
			own |= self.Holds(&schema.Object{ACL: c.ACL})
		}
	}
	return public, own
}

// enters reports whether the asker may look into an object's schema.
func (who asker) enters(o *schema.Object) bool {
	home := who.db.Lookup.Schemas[o.Schema]
	public, own := who.outside(home, "")
	return (public|own)&schema.Usage != 0 || slices.ContainsFunc(who.db.AccessTo(home).Grants, func(g resolve.Grant) bool { return who.held.Has(g.Profile) })
}

func (who asker) askLabel(a *Answer, act objects.Action) {
	for _, label := range collect.SortedKeys(who.db.Labels) {
		for _, g := range who.db.Labels[label] {
			if strings.EqualFold(label, strings.TrimSpace(a.Object)) && who.held.Has(g.Profile) && g.Rule.Action == act {
				a.Chains = append(a.Chains, who.chain(g.Profile, "permission "+g.Rule.Row))
			}
		}
	}
	who.askSuper(a)
	a.Allowed, a.Missing = len(a.Chains) > 0, []string{who.nobodyGives(act, a.Object)}
}

func (who asker) askSuper(a *Answer) {
	for _, p := range who.db.Supers {
		if who.held.Has(p) {
			a.Chains = append(a.Chains, who.chain(p, "it is a super profile"))
		}
	}
}

func (who asker) ask(a *Answer, act objects.Action, o *schema.Object) {
	column := ""
	if a.Column != "" {
		c, err := objects.FindColumn(o, a.Column)
		if err != nil {
			a.Missing = append(a.Missing, err.Error())
			return
		}
		column = c.Name
	}
	grants, before := who.grantsFor(act, o, column), len(a.Chains)
	native := act.Privileges&objects.Virtual == 0
	switch {
	case native && !who.enters(o):
		grants = nil
	case native:
		who.askOutside(a, act.Privileges&objects.PrivilegesOf(o.Kind), o, column)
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
	if command := act.Privileges & objects.RowWise; !a.Super && len(grants) > 0 && command != 0 {
		a.Filter = who.filter(o, command&-command)
	}
}

func (who asker) grantsFor(act objects.Action, o *schema.Object, column string) []resolve.Grant {
	if act.Privileges&objects.Custom == 0 {
		return who.db.Reaching(who.held, o, act.Privileges, column)
	}
	for privilege := range (act.Privileges & objects.Columnar).Each {
		if column != "" && len(who.db.Reaching(who.held, o, privilege, column)) == 0 {
			return nil
		}
	}
	return slices.DeleteFunc(who.db.Reaching(who.held, o, objects.Custom, ""), func(g resolve.Grant) bool { return g.Rule.Action != act })
}

func (who asker) askOutside(a *Answer, privilege schema.Privileges, o *schema.Object, column string) {
	if privilege&objects.Columnar == 0 {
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
		a.Chains = append(a.Chains, who.outsideChain(privilege, o, column))
	}
}

// filter joins the conditions of all the asker's profiles, as PostgreSQL joins their policies.
func (who asker) filter(o *schema.Object, command schema.Privileges) string {
	grants := slices.DeleteFunc(slices.Clone(who.db.AccessTo(o).Grants), func(g resolve.Grant) bool { return g.Privileges&command == 0 || !who.held.Has(g.Profile) })
	if condition := who.db.Condition(o, command, grants); len(grants) > 0 && condition != resolve.EveryRow {
		return condition
	}
	return ""
}
