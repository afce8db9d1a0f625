package resolve

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// giver adds what permissions need in order to work, once for each profile.
type giver struct {
	db       *Datastore
	given    map[need]bool
	lastRead []*filter.Filter // for each profile, the filter whose values it was last given
	// shut lists, for each schema of a type that the worker cannot grant, the grants that need it.
	shut collect.Batches[*schema.Object, Grant]
}

type need struct {
	profile *Profile
	object  *schema.Object
}

func (db *Datastore) resolveNeeds() {
	n := giver{db: db, given: map[need]bool{}, lastRead: make([]*filter.Filter, len(db.Profiles))}
	inSchema := make([]*schema.Object, len(db.Profiles)) // where each profile last got USAGE
	for _, o := range db.Catalog.Objects {
		home, needed := db.Lookup.Schemas[o.Schema], needs.Direct(o)
		for _, g := range db.AccessTo(o).Grants {
			if g.Privileges&^objects.Virtual == 0 || g.NeededBy() != nil || o.Kind == schema.Schema {
				continue
			}
			if inSchema[g.Profile.index] != home {
				inSchema[g.Profile.index] = home
				n.give(g, o, home, schema.Usage)
			}
			for _, what := range needed {
				if g.Privileges&what.For != 0 {
					n.give(g, o, what.Object, needs.Privilege(what.Object))
				}
			}
			for _, f := range db.FiltersOf(o, g, objects.RowWise) {
				n.giveFilter(g, o, f)
			}
		}
	}
	for home, grants := range n.shut.All {
		db.reportShutSchema(home, grants)
	}
}

// give adds to the profile of g a privilege on o, which the object by needs.
func (n *giver) give(g Grant, by, o *schema.Object, privilege schema.Privileges) {
	isOurs := o.Origin == schema.Permsync && !filter.IsLinkView(o)
	if isOurs || o.Origin == schema.System || n.given[need{g.Profile, o}] {
		return
	}
	n.given[need{g.Profile, o}] = true
	isOpen := o.ACL.Of(schema.Public)&privilege != 0
	neverCloses := !o.Reachable || o.Origin == schema.Extension
	switch {
	case isOpen && neverCloses:
	case o.Reachable, o.ACL.Of(g.Profile.Role)&privilege != 0: // or its owner has granted it by hand
		a := n.db.AccessTo(o)
		a.Grants = append(a.Grants, Grant{g.Rule, g.Profile, privilege, &limits{neededBy: by}})
	case o.Kind == schema.Schema && o.Name != by.Schema:
		g.limits = &limits{neededBy: by}
		n.shut.Add(o, g)
	default:
		n.db.report(g.Rule, n.db.Unreachable(o), "the row lacks "+privilege.String()+" on it, which "+by.String()+" needs")
	}
}

func (db *Datastore) reportShutSchema(home *schema.Object, grants []Grant) {
	profiles := collect.Map(grants, func(g Grant) *Profile { return g.Profile })
	roles := slices.Sorted(slices.Values(collect.Map(profiles, func(p *Profile) string { return p.Role })))
	db.Target.report(problem.Problem{
		Datastore: db.Code, Subject: "schema " + home.String(),
		Message: fmt.Sprintf("it has types or operators of %s, and the worker cannot grant on it, so comparisons and casts may fail or differ for %s",
			grants[0].NeededBy(), problem.Some(Codes(profiles), 5)),
		Fix: fmt.Sprintf("as %s, GRANT USAGE ON SCHEMA %s TO %s", sqltext.Ident(home.Owner), home, sqltext.Idents(roles)),
	})
}

func (n *giver) giveFilter(g Grant, by *schema.Object, f *filter.Filter) {
	for _, function := range f.Functions {
		n.give(g, by, function, schema.Execute)
	}
	for _, l := range f.Links {
		n.give(g, by, n.db.useLink(l, g.Rule), schema.Select)
	}
	// The tables that a pattern matches mostly share one compiled filter.
	if last := &n.lastRead[g.Profile.index]; *last != f {
		*last = f
		n.db.readValues(g.Profile, f.Values)
	}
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
