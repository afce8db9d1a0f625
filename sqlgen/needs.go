package sqlgen

import (
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
)

// needs adds what permissions need in order to work, once for each profile.
type needs struct {
	s     *store
	given map[need]bool
}

type need struct {
	profile *profile
	object  *schema.Object
}

func (s *store) resolveNeeds() {
	n := needs{s, map[need]bool{}}
	inSchema := make([]*schema.Object, len(s.profiles)) // where each profile last got USAGE
	for _, o := range s.Catalog.Objects {
		a, home := s.of(o), s.lookup.schemas[o.Schema]
		grants, needed := a.grants, needsOf(o)
		for _, g := range grants {
			if g.privileges&^virtual == 0 || g.neededBy() != nil {
				continue
			}
			if inSchema[g.profile.index] != home {
				inSchema[g.profile.index] = home
				n.give(g, o, home, schema.Usage)
			}
			for _, what := range needed {
				if g.privileges&what.For != 0 {
					n.give(g, o, what.Object, privilegesOf(what.Object.Kind)&(schema.Usage|schema.Execute))
				}
			}
			for _, f := range s.filtersOf(o, g, rowWise) {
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
			add(read, rowWise)
		default:
			add(read, schema.Select)
		}
	}
	return all
}

// readsBack is true of views that are defined in terms of each other, which CREATE OR REPLACE allows.
func readsBack(inner, outer *schema.Object) bool {
	reached := map[*schema.Object]bool{}
	walk(reached, inner, func(o *schema.Object) []*schema.Object { return o.Reads })
	return reached[outer]
}

func (n needs) give(g grant, by, o *schema.Object, privilege schema.Privileges) {
	if n.given[need{g.profile, o}] || o.Origin == schema.System || o.Origin == schema.Permsync && !isLinkView(o) {
		return
	}
	n.given[need{g.profile, o}] = true
	open := o.ACL.Of(schema.Public)&privilege != 0
	switch a := n.s.of(o); {
	case open && (!o.Reachable || o.Origin == schema.Extension):
	case !o.Reachable:
		n.s.report(g.rule, n.s.unreachable(o), "the row lacks "+privilege.String()+" on it, which "+by.String()+" needs")
	default:
		a.grants = append(a.grants, grant{g.rule, g.profile, privilege, &limits{neededBy: by}})
	}
}

func (n needs) giveFilter(g grant, by *schema.Object, f *filter) {
	for _, function := range f.functions {
		n.give(g, by, function, schema.Execute)
	}
	for _, l := range f.links {
		n.give(g, by, n.s.useLink(l, g.rule), schema.Select)
	}
	n.s.readValues(g.profile, f.values)
}

func (s *store) readValues(p *profile, values map[schema.ValueKey]valueType) {
	if len(values) == 0 {
		return
	}
	if p.values == nil {
		p.values, s.valued = map[schema.ValueKey]valueType{}, append(s.valued, p)
	}
	maps.Copy(p.values, values)
}
