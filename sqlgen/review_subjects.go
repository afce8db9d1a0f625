package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
)

func (v *reviewer) addSubjects() {
	model := v.t.state.Model
	for i := range model.Users {
		v.addUser(&model.Users[i])
	}
	if name := v.t.names.anonymous(); len(v.anonymous) > 0 || len(v.graph.memberships[name]) > 0 {
		v.addSubject(review.Subject{Name: name, Title: "Visitors who have not logged in", Kind: review.Visitor}, name, []string{name})
	}
	for _, name := range sortedKeys(v.cluster.Roles) {
		switch r, u := v.cluster.Roles[name], model.User(name); {
		case u != nil:
		case r.Kind == schema.UserRole:
			v.addSubject(review.Subject{Name: name, Kind: review.Former, Barred: v.barred(r)}, name, nil)
		case r.Has(schema.Login) && v.barred(r) == "":
			v.addSubject(review.Subject{Name: name, Title: v.titleOf(r), Kind: review.Login}, name, nil)
		}
	}
	for _, p := range v.profiles {
		v.addSubject(review.Subject{Name: p.Code, Title: p.Description, Kind: review.Holder}, p.role, []string{p.role})
	}
}

func (v *reviewer) addUser(u *schema.User) {
	subject := review.Subject{Name: u.Code, Title: u.Name, Kind: review.User, Barred: v.barred(v.cluster.Roles[u.Code])}
	if u.External {
		subject.Kind = review.External
	}
	var wanted []string
	for _, e := range v.cluster.account(u).edges {
		if e.member == u.Code {
			wanted = append(wanted, e.role)
		}
	}
	v.addSubject(subject, u.Code, wanted)
}

func (v *reviewer) addSubject(subject review.Subject, role string, given []string) {
	actual, attributes := v.graph.powers(role, v.lookup.database)
	actual[schema.Public] = true
	if subject.Barred != "" {
		actual, attributes = nil, 0
	}
	wanted := map[string]bool{}
	for _, name := range given {
		walk(wanted, name, v.wantedParents)
	}
	subject.Role, subject.Roles, subject.Wanted = v.role(role), v.roles(actual), v.roles(wanted)
	subject.Superuser, subject.BypassRLS = attributes&schema.Superuser != 0, attributes&schema.BypassRLS != 0
	for _, p := range v.supers {
		if actual[p.role] {
			subject.Super = append(subject.Super, p.Code)
		}
	}
	v.d.Subjects = append(v.d.Subjects, subject)
}

func (v *reviewer) wantedParents(name string) (roles []string) {
	if g := v.cluster.groups[name]; g != nil {
		for _, e := range g.memberOf {
			roles = append(roles, e.role)
		}
	}
	return roles
}

// barred says why nobody can act as a role in this database, or nothing.
func (v *reviewer) barred(r *schema.Role) string {
	if r == nil {
		return "it has no role"
	}
	gateway, database := v.t.names.gateway(), v.lookup.database
	switch {
	case slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Member == gateway && m.Set }):
	case !r.Has(schema.Login):
		return "its role cannot log in"
	case !r.Has(schema.Superuser) && (v.outsider(r.Name).holds(database)|database.ACL.Of(schema.Public))&schema.Connect == 0:
		return "it cannot connect to this database"
	}
	return ""
}

func (v *reviewer) titleOf(r *schema.Role) string {
	switch {
	case r.Name == v.cluster.Worker:
		return "The permsync worker"
	case slices.Contains(v.t.state.Model.Settings.Gateways(), r.Name):
		return "A gateway, which can become any user"
	}
	return ""
}
