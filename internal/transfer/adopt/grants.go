package adopt

import (
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// grant is one privilege on an object, or on some of its columns.
type grant struct {
	object    *schema.Object
	privilege schema.Privileges
	columns   []string
}

// refusal is why a grant is left out. The zero value is none.
type refusal struct {
	reason string
	lacks  *schema.Object // kept apart from the reason, so that like cases are listed together
}

// grantable lists what a permission can give on an object.
func grantable(o *schema.Object) schema.Privileges {
	if o.Origin != schema.Application {
		return 0
	}
	return o.Kind.Privileges()
}

func (a *adopter) readGrants() {
	var containers []*schema.Object
	for _, o := range a.Catalog.Objects {
		if o.Kind == schema.Schema || o.Kind == schema.Database {
			containers = append(containers, o)
		} else {
			a.readObject(o)
		}
	}
	// These go last, since what the permissions bring is expressed after all.
	for _, o := range containers {
		a.readObject(o)
	}
}

func (a *adopter) readObject(o *schema.Object) {
	if owner := a.byName[o.Owner]; owner != nil && grantable(o) != 0 {
		a.omit(o.Owner, "ownership", "the model has no owners", o.Schema+".*")
	}
	byGrantee := grantsOn(o)
	for _, grantee := range slices.Sorted(maps.Keys(byGrantee)) {
		switch r := a.byName[grantee]; {
		case grantee == o.Owner:
		case grantee == schema.Public && o.Origin == schema.Application:
			a.omitGrants(grantee, byGrantee[grantee], refusal{reason: "a public profile would reach only the users"})
		case r != nil:
			a.adoptGrants(r, o, byGrantee[grantee])
		}
	}
}

// grantsOn lists each grantee's privileges, those on columns unless it has them on the whole object.
func grantsOn(o *schema.Object) map[string][]grant {
	found := map[string][]grant{}
	add := func(acl schema.ACL, columns []string) {
		for _, entry := range acl {
			for privilege := range entry.Privileges.Each {
				list := found[entry.Grantee]
				switch i := slices.IndexFunc(list, func(g grant) bool { return g.privilege == privilege }); {
				case i < 0:
					found[entry.Grantee] = append(list, grant{o, privilege, slices.Clone(columns)})
				case list[i].columns != nil && !slices.Contains(list[i].columns, columns[0]):
					list[i].columns = append(list[i].columns, columns[0])
				}
			}
		}
	}
	add(o.ACL, nil)
	for _, c := range o.Columns {
		add(c.ACL, []string{c.Name})
	}
	return found
}

func (a *adopter) adoptGrants(r *role, o *schema.Object, grants []grant) {
	left := map[refusal][]grant{}
	for _, g := range grants {
		why := refusal{reason: a.whyNoPermission(r, g)}
		if why.reason == "" && grantable(o) != 0 {
			why = a.place(r, g)
		}
		if why.reason != "" {
			left[why] = append(left[why], g)
		}
	}
	for why, list := range left {
		a.omitGrants(r.Name, list, why)
	}
	passesOn := func(acl schema.ACL) bool {
		return slices.ContainsFunc(acl, func(g schema.Grant) bool { return g.Grantee == r.Name && g.Grantable != 0 })
	}
	if passesOn(o.ACL) || slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return passesOn(c.ACL) }) {
		a.omit(r.Name, "GRANT OPTION", "only the tables give permissions", label(o))
	}
}

// whyNoPermission is empty for what a permission gives or brings.
func (a *adopter) whyNoPermission(r *role, g grant) string {
	switch o := g.object; {
	case o.Kind == schema.DefaultPrivileges:
		return "a pattern would also reach the objects that exist; add one if that is what you want"
	case o.Kind == schema.Database && g.privilege == schema.Connect:
		return ""
	case o.Kind == schema.Schema && g.privilege == schema.Usage:
		if a.isBrought(r, o) {
			return ""
		}
		return "no adopted permission brings it; if it is needed, add USAGE on the schema's name and a dot"
	case o.Origin != schema.Application:
		return "it is not an object of the application"
	case grantable(o)&g.privilege == 0, slices.ContainsFunc(g.columns, isSystemColumn):
		return "no permission gives that"
	case o.RowSecurity:
		return "row security is on, and a permission would show every row; write the policies as filters"
	}
	return ""
}

func isSystemColumn(name string) bool {
	return slices.Contains(strings.Fields("tableoid cmax xmax cmin xmin ctid"), name)
}

func (a *adopter) omitGrants(grantee string, grants []grant, why refusal) {
	var privileges schema.Privileges
	var needs string
	if why.lacks != nil {
		needs = ", which needs " + label(why.lacks)
	}
	for _, g := range grants {
		if g.columns == nil {
			privileges |= g.privilege
		} else {
			a.omit(grantee, g.privilege.String(), why.reason, label(g.object)+" ("+strings.Join(g.columns, ", ")+")"+needs)
		}
	}
	if privileges != 0 {
		a.omit(grantee, privileges.String(), why.reason, label(grants[0].object)+needs)
	}
}

func label(o *schema.Object) string {
	switch {
	case o.Kind == schema.DefaultPrivileges && o.Schema != "":
		return "future " + strings.ToLower(o.Name) + " of " + o.Owner + " in " + o.Schema
	case o.Kind == schema.DefaultPrivileges:
		return "future " + strings.ToLower(o.Name) + " of " + o.Owner
	}
	return string(o.Kind) + " " + o.String()
}
