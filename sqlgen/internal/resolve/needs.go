package resolve

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// needs adds what permissions need in order to work, once for each profile.
type needs struct {
	s     *Datastore
	given map[need]bool
}

type need struct {
	profile *Profile
	object  *schema.Object
}

func (db *Datastore) resolveNeeds() {
	n := needs{db, map[need]bool{}}
	inSchema := make([]*schema.Object, len(db.Profiles)) // where each profile last got USAGE
	for _, o := range db.Catalog.Objects {
		a, home := db.AccessTo(o), db.Lookup.Schemas[o.Schema]
		grants, needed := a.Grants, needsOf(o)
		for _, g := range grants {
			if g.Privileges&^objects.Virtual == 0 || g.NeededBy() != nil {
				continue
			}
			if inSchema[g.Profile.index] != home {
				inSchema[g.Profile.index] = home
				n.give(g, o, home, schema.Usage)
			}
			for _, what := range needed {
				if g.Privileges&what.For != 0 {
					n.give(g, o, what.Object, objects.PrivilegesOf(what.Object.Kind)&(schema.Usage|schema.Execute))
				}
			}
			for _, f := range db.FiltersOf(o, g, objects.RowWise) {
				n.giveFilter(g, o, f)
			}
		}
	}
}

// needsOf lists the sequences and functions that are checked against whoever uses a relation.
func needsOf(o *schema.Object) []schema.Need {
	if len(o.Reads)+len(o.Children) == 0 || o.Kind == schema.MaterializedView {
		return o.Needs
	}
	const writes = schema.Insert | schema.Update | schema.Delete
	all := slices.Clone(o.Needs)
	add := func(inner *schema.Object, privileges schema.Privileges) {
		for _, n := range needsOf(inner) {
			all = append(all, schema.Need{Object: n.Object, For: n.For & privileges})
		}
	}
	for _, child := range o.Children {
		add(child, writes)
	}
	for _, read := range o.Reads {
		switch {
		case o.Kind != schema.View || read.Kind == schema.View && readsBack(read, o):
		case len(o.Reads) == 1: // writes go through to it
			add(read, objects.RowWise)
		default:
			add(read, schema.Select)
		}
	}
	return all
}

// readsBack is true of views that are defined in terms of each other, which CREATE OR REPLACE allows.
func readsBack(inner, outer *schema.Object) bool {
	reached := map[*schema.Object]bool{}
	collect.Walk(reached, inner, func(o *schema.Object) []*schema.Object { return o.Reads })
	return reached[outer]
}

func (n needs) give(g Grant, by, o *schema.Object, privilege schema.Privileges) {
	if n.given[need{g.Profile, o}] || o.Origin == schema.System || o.Origin == schema.Permsync && !filter.IsLinkView(o) {
		return
	}
	n.given[need{g.Profile, o}] = true
	open := o.ACL.Of(schema.Public)&privilege != 0
	switch a := n.s.AccessTo(o); {
	case open && (!o.Reachable || o.Origin == schema.Extension):
	case !o.Reachable:
		n.s.report(g.Rule, n.s.Unreachable(o), "the row lacks "+privilege.String()+" on it, which "+by.String()+" needs")
	default:
		a.Grants = append(a.Grants, Grant{g.Rule, g.Profile, privilege, &limits{neededBy: by}})
	}
}

func (n needs) giveFilter(g Grant, by *schema.Object, f *filter.Filter) {
	for _, function := range f.Functions {
		n.give(g, by, function, schema.Execute)
	}
	for _, l := range f.Links {
		n.give(g, by, n.s.useLink(l, g.Rule), schema.Select)
	}
	n.s.readValues(g.Profile, f.Values)
}

func (db *Datastore) readValues(p *Profile, values map[schema.ValueKey]filter.ValueType) {
	if len(values) == 0 {
		return
	}
	if p.values == nil {
		p.values, db.Valued = map[schema.ValueKey]filter.ValueType{}, append(db.Valued, p)
	}
	maps.Copy(p.values, values)
}
