package adopt

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// place gives a grant to the role's profile if all who will hold that have what a permission brings.
// Otherwise it goes to each of them that has, through a profile of their own.
func (a *adopter) place(r *role, g grant) (why refusal) {
	brought := a.broughtBy(g)
	holders := r.heirs
	if len(holders) == 0 {
		holders = []*role{r}
	}
	var able []*role
	for _, holder := range holders {
		if i := slices.IndexFunc(brought, func(b grant) bool { return !holder.holds(b.object, b.privilege) }); i < 0 {
			able = append(able, holder)
		} else if why.lacks == nil {
			why = refusal{"a permission would bring " + brought[i].privilege.String() + ", which " + holder.Name + " lacks", brought[i].object}
		}
	}
	if why.lacks == nil {
		able = []*role{r}
	} else if len(able) > 0 {
		why.reason += "; the members that have it get the permission in a profile of their own"
	}
	for _, holder := range able {
		holder.grants, a.adopted[g.object] = append(holder.grants, g), true
	}
	return why
}

// broughtBy lists at least what the planner adds to a permission.
func (a *adopter) broughtBy(g grant) []grant {
	brought := []grant{{object: a.schemas[g.object.Schema], privilege: schema.Usage}}
	seen := map[*schema.Object]bool{}
	var visit func(o *schema.Object, privilege schema.Privileges)
	visit = func(o *schema.Object, privilege schema.Privileges) {
		if seen[o] {
			return
		}
		seen[o] = true
		for _, need := range o.Needs {
			if need.For&privilege != 0 && need.Object.Origin != schema.System {
				brought = append(brought, grant{object: need.Object, privilege: toUse(need.Object)})
			}
		}
		if o.Kind == schema.View {
			for _, read := range o.Reads {
				visit(read, privilege)
			}
		}
		for _, child := range o.Children {
			visit(child, privilege&^schema.Select)
		}
	}
	visit(g.object, g.privilege)
	return brought
}

func toUse(o *schema.Object) schema.Privileges {
	if o.Kind == schema.Sequence {
		return schema.Usage
	}
	return schema.Execute
}

// isBrought reports whether some permission of the role, or of all its users, brings a schema's USAGE.
func (a *adopter) isBrought(r *role, home *schema.Object) bool {
	enters := func(r *role) bool {
		for name := range r.inherits {
			if ancestor := a.byName[name]; ancestor != nil && slices.ContainsFunc(ancestor.grants, func(g grant) bool { return g.object.Schema == home.Name }) {
				return true
			}
		}
		return false
	}
	return enters(r) || len(r.heirs) > 0 && !slices.ContainsFunc(r.heirs, func(heir *role) bool { return !enters(heir) })
}
