package adopt

import (
	"slices"

	"github.com/permsync/permsync/internal/catalog/needs"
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

// broughtBy lists what the planner adds to a permission.
func (a *adopter) broughtBy(g grant) []grant {
	brought := []grant{{object: a.schemas[g.object.Schema], privilege: schema.Usage}}
	for _, need := range needs.Direct(g.object) {
		if need.For&g.privilege != 0 && need.Object.Origin != schema.System {
			brought = append(brought, grant{object: need.Object, privilege: needs.Privilege(need.Object)})
		}
	}
	for _, use := range a.code.From(g.object, g.privilege).Uses {
		if !use.Object.Kind.HasColumns() && a.Catalog.Stored.Closed[needs.Opening(use.Object)]&use.Takes != 0 {
			brought = append(brought, grant{object: use.Object, privilege: use.Takes})
		}
	}
	return brought
}

// isBrought reports whether some permission of the role, or of all its users, brings a schema's USAGE.
func (a *adopter) isBrought(r *role, home *schema.Object) bool {
	brings := func(g grant) bool {
		return slices.ContainsFunc(a.broughtBy(g), func(b grant) bool { return b.object == home })
	}
	enters := func(r *role) bool {
		for name := range r.inherits {
			if ancestor := a.byName[name]; ancestor != nil && slices.ContainsFunc(ancestor.grants, brings) {
				return true
			}
		}
		return false
	}
	return enters(r) || len(r.heirs) > 0 && !slices.ContainsFunc(r.heirs, func(heir *role) bool { return !enters(heir) })
}
