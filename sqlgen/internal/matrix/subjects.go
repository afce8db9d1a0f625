package matrix

import (
	"slices"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

func (v *reviewer) addSubjects() {
	model := v.db.Target.Model
	for i := range model.Users {
		v.addUser(&model.Users[i])
	}
	if name := v.db.Target.Names.Anonymous(); len(v.db.Anonymous) > 0 || len(v.graph.Memberships[name]) > 0 {
		v.addSubject(review.Subject{Name: name, Title: "Visitors who have not logged in", Kind: review.Visitor}, name, []string{name})
	}
	for _, name := range collect.SortedKeys(v.db.Cluster.Roles) {
		switch r, u := v.db.Cluster.Roles[name], model.User(name); {
		case u != nil:
		case r.Kind == schema.UserRole:
			v.addSubject(review.Subject{Name: name, Kind: review.Former, Barred: v.barred(r)}, name, nil)
		case r.Has(schema.Login) && v.barred(r) == "":
			v.addSubject(review.Subject{Name: name, Title: v.titleOf(r), Kind: review.Login}, name, nil)
		}
	}
	for _, p := range v.db.Profiles {
		v.addSubject(review.Subject{Name: p.Code, Title: p.Description, Kind: review.Holder}, p.Role, []string{p.Role})
	}
}

func (v *reviewer) addUser(u *schema.User) {
	subject := review.Subject{Name: u.Code, Title: u.Name, Kind: review.User, Barred: v.barred(v.db.Cluster.Roles[u.Code])}
	if u.External {
		subject.Kind = review.External
	}
	var wanted []string
	for _, e := range v.db.Cluster.Account(u).Edges {
		if e.Member == u.Code {
			wanted = append(wanted, e.Role)
		}
	}
	v.addSubject(subject, u.Code, wanted)
}

func (v *reviewer) addSubject(subject review.Subject, role string, given []string) {
	actual, attributes := v.graph.Powers(role, v.db.Lookup.Database)
	actual[schema.Public] = true
	if subject.Barred != "" {
		actual, attributes = nil, 0
	}
	wanted := map[string]bool{}
	for _, name := range given {
		collect.Walk(wanted, name, v.wantedParents)
	}
	subject.Role, subject.Roles, subject.Wanted = v.role(role), v.roles(actual), v.roles(wanted)
	subject.Superuser, subject.BypassRLS = attributes&schema.Superuser != 0, attributes&schema.BypassRLS != 0
	for _, p := range v.db.Supers {
		if actual[p.Role] {
			subject.Super = append(subject.Super, p.Code)
		}
	}
	v.d.Subjects = append(v.d.Subjects, subject)
}

func (v *reviewer) wantedParents(name string) (roles []string) {
	if g := v.db.Cluster.Groups[name]; g != nil {
		for _, e := range g.MemberOf {
			roles = append(roles, e.Role)
		}
	} else if !v.db.Cluster.IsManaged(name) { // a role that a MEMBER permission gives
		return collect.SortedKeys(v.db.Cluster.Inherited(name))
	}
	return roles
}

// barred says why nobody can act as a role in this database, or nothing.
func (v *reviewer) barred(r *schema.Role) string {
	if r == nil {
		return "it has no role"
	}
	gateway, database := v.db.Target.Names.Gateway(), v.db.Lookup.Database
	switch {
	case slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Member == gateway && m.Set }):
	case !r.Has(schema.Login):
		return "its role cannot log in"
	case !r.Has(schema.Superuser) && (v.db.Outsider(r.Name).Holds(database)|database.ACL.Of(schema.Public))&schema.Connect == 0:
		return "it cannot connect to this database"
	}
	return ""
}

func (v *reviewer) titleOf(r *schema.Role) string {
	switch {
	case r.Name == v.db.Cluster.Worker:
		return "The permsync worker"
	case slices.Contains(v.db.Target.Model.Settings.Gateways(), r.Name):
		return "A gateway, which can become any user"
	}
	return ""
}
