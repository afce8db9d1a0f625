// Package can answers whether a user may do something, and why.
package can

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/suggest"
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
	NewRows        string
	Caveats        []string
}

// asker is whoever a question is about, in one datastore.
type asker struct {
	db       *resolve.Datastore
	user     *schema.User
	usable   bool
	profiles []*resolve.Profile
	held     *resolve.ProfileSet
	code     *needs.Graph
}

// Ask answers a question from the rules that plans are made of.
func Ask(t *resolve.Target, q Question) (Answer, error) { return ask(t, q, nil) }

// ask takes the code graph of the question's datastore, if the caller has one to share.
func ask(t *resolve.Target, q Question, code *needs.Graph) (Answer, error) {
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
	if who.code = code; code == nil {
		who.code = who.db.NewCodeGraph()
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
	if objects, err = withColumn(objects, q.Column); err != nil {
		return Answer{}, err
	}
	for _, o := range objects {
		who.ask(&a, act, o)
	}
	if a.Allowed {
		a.Missing = nil
		who.limitByLogin(&a)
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
	var code *needs.Graph
	if db := t.Datastore(q.Datastore); db != nil && db.IsUsable() {
		code = db.NewCodeGraph()
	}
	for _, q.User = range names {
		if a, err := ask(t, q, code); err != nil {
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

// withColumn keeps the objects that have a column. It fails if none has: a misspelt column must not pass for a refusal.
func withColumn(found []*schema.Object, column string) ([]*schema.Object, error) {
	if column == "" || len(found) == 0 {
		return found, nil
	}
	var err error
	var names []string
	for _, o := range found {
		if _, err = objects.FindColumn(o, column); err == nil {
			return []*schema.Object{o}, nil
		}
		names = append(names, collect.Map(o.Columns, func(c schema.Column) string { return c.Name })...)
	}
	return nil, fmt.Errorf("%w%s", err, suggest.Hint(column, slices.Values(names)))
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

// outsideRoles lists the roles that the asker has beside profiles: its own, and those that MEMBER permissions give.
func (who asker) outsideRoles() resolve.Outsider {
	self := resolve.Outsider{Roles: map[string]bool{}}
	if who.user != nil && who.user.External {
		self = who.db.Outsider(who.user.Code)
		maps.DeleteFunc(self.Roles, func(role string, _ bool) bool { return who.db.Cluster.IsManaged(role) })
	}
	maps.Copy(self.Roles, who.db.OutsideRolesOf(who.held))
	return self
}

// outside is what the asker has without any profile: through PUBLIC, ownership or roles of its own.
func (who asker) outside(o *schema.Object, column string) (public, own schema.Privileges) {
	s, self := who.db, who.outsideRoles()
	if who.user != nil && o.Owner == who.user.Code {
		self.Roles[o.Owner] = true
	}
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
	if o.Kind == schema.Schema {
		return true
	}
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
		c, _ := objects.FindColumn(o, a.Column) // withColumn found it
		column = c.Name
	}
	grants, before := who.grantsFor(act, o, column), len(a.Chains)
	native := act.Privileges&objects.Virtual == 0
	switch {
	case native && !who.enters(o):
		grants = nil
	case native:
		who.askOutside(a, act.Privileges&applying(o), o, column)
	case who.isClosedToSupers(act, o, column):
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
	for command := range (act.Privileges & o.Kind.Privileges()).Each {
		found := who.obstaclesTo(command, o)
		if len(found.refusals) > 0 {
			a.Chains, a.Missing = a.Chains[:before], append(a.Missing, found.refusals...)
			return
		}
		a.Caveats = append(a.Caveats, found.caveats...)
	}
	a.Allowed = true
	if commands := act.Privileges & objects.RowWise; commands != 0 {
		a.Filter = who.filter(o, commands&-commands)
		a.NewRows = who.newRows(o, commands&schema.Update)
	}
}

// applying lists the privileges that a question can ask about on an object.
func applying(o *schema.Object) schema.Privileges {
	if o.Kind == schema.Schema {
		return schema.Usage
	}
	return objects.PrivilegesOf(o.Kind)
}

// isClosedToSupers is true where a rule with fsuper is broken, or guards the column with a profile that the asker lacks.
func (who asker) isClosedToSupers(act objects.Action, o *schema.Object, column string) bool {
	withdraws := func(w resolve.Refusal) bool { return w.Rule.BindsSupers && w.Privileges&act.Privileges != 0 }
	return slices.ContainsFunc(who.db.ProtectionOf(o).Withdrawn, withdraws) || slices.ContainsFunc(who.db.ProtectionOf(o).Guards, func(g *resolve.Guard) bool {
		isAsked := g.Column == column && g.Privilege&act.Privileges != 0
		return isAsked && g.BindsSupers() && !who.held.HasAny(g.Passes)
	})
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
	if condition := who.condition(o, command, who.db.Condition); condition != resolve.EveryRow {
		return condition
	}
	return ""
}

// newRows is the condition on the rows that UPDATE writes, if that is not the one on the rows that it finds.
func (who asker) newRows(o *schema.Object, update schema.Privileges) string {
	if condition := who.condition(o, update, who.db.NewRowCondition); condition != who.condition(o, update, who.db.Condition) {
		return condition
	}
	return ""
}

func (who asker) condition(o *schema.Object, command schema.Privileges, of func(*schema.Object, schema.Privileges, []resolve.Grant) string) string {
	grants := slices.DeleteFunc(slices.Clone(who.db.AccessTo(o).Grants), func(g resolve.Grant) bool { return g.Privileges&command == 0 || !who.held.Has(g.Profile) })
	if len(grants) == 0 || o.Kind != schema.Table || who.hasEveryRow(o, command) {
		return resolve.EveryRow
	}
	return of(o, command, grants)
}
