package diff

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// objectClasses sorts the datastore's objects into classes. The first object of each stands for all.
func (c *comparison) objectClasses() (classes []class) {
	type likeness struct{ before, after int }
	positions := map[likeness]int{}
	numbers := map[string]int{}
	digests := pair[*digester]{newDigester(c.db[before], numbers), newDigester(c.db[after], numbers)}
	for _, o := range c.db[after].Catalog.Objects {
		if !c.isCompared(o) {
			continue
		}
		like := likeness{digests[before].number(o), digests[after].number(o)}
		i, known := positions[like]
		if !known {
			i, positions[like] = len(classes), len(classes)
			classes = append(classes, class{
				changed: like.before != like.after,
				matter:  distinct(slices.Concat(profilesThatMatter(c.db[before], o), profilesThatMatter(c.db[after], o))),
				judge:   newJudge(c.db, o).judge,
			})
		}
		classes[i].objects = append(classes[i].objects, o.String())
	}
	return classes
}

// isCompared leaves out what only serves other permissions: the database, link views, and the schemas
// that no rule names.
func (c *comparison) isCompared(o *schema.Object) bool {
	if o.Kind == schema.Database || filter.IsLinkView(o) {
		return false
	}
	return slices.ContainsFunc(c.db[:], func(db *resolve.Datastore) bool {
		grants := db.AccessTo(o).Grants
		if o.Kind == schema.Schema {
			return slices.ContainsFunc(grants, func(g resolve.Grant) bool { return g.IsGiven(schema.Usage) })
		}
		return len(grants) > 0 || o.Origin == schema.Application && leftOpen(db, o) != 0
	})
}

// leftOpen lists the actions that PUBLIC keeps.
func leftOpen(db *resolve.Datastore, o *schema.Object) schema.Privileges {
	return db.LeftOpen(o) & objects.PrivilegesOf(o.Kind)
}

// profilesThatMatter lists the profiles on which someone's access to an object can depend.
func profilesThatMatter(db *resolve.Datastore, o *schema.Object) (profiles []*resolve.Profile) {
	if leftOpen(db, o) != 0 {
		profiles = append(profiles, nil)
	}
	for _, related := range closureOf(db, o) {
		for _, g := range db.AccessTo(related).Grants {
			profiles = append(profiles, g.Profile)
		}
		for _, guard := range db.ProtectionOf(related).Guards {
			profiles = append(profiles, guard.Passes...)
		}
	}
	return profiles
}

// closureOf lists an object, then all that it depends on, however far away.
func closureOf(db *resolve.Datastore, o *schema.Object) []*schema.Object {
	list := []*schema.Object{o}
	for i := 0; i < len(list); i++ {
		for _, related := range dependsOn(db, list[i]) {
			if !slices.Contains(list, related) {
				list = append(list, related)
			}
		}
	}
	return list
}

// dependsOn lists the other objects whose access decides that to o: the parents that its filters follow
// and, if PUBLIC has something on it, its schema.
func dependsOn(db *resolve.Datastore, o *schema.Object) []*schema.Object {
	related := parentsOf(db, o, objects.RowWise, db.AccessTo(o).Grants)
	if home := db.Lookup.Schemas[o.Schema]; home != nil && leftOpen(db, o) != 0 {
		related = append(related, home)
	}
	return related
}

// parentsOf lists the tables that $visible names in the filters of some grants. Those for SELECT form no cycle.
func parentsOf(db *resolve.Datastore, o *schema.Object, commands schema.Privileges, grants []resolve.Grant) (parents []*schema.Object) {
	if !db.ProtectionOf(o).Filtered {
		return nil
	}
	for _, g := range grants {
		for _, f := range db.FiltersOf(o, g, commands) {
			for _, parent := range f.Parents {
				parents = append(parents, parent.Table)
			}
		}
	}
	return distinct(parents)
}

func distinct[T comparable](items []T) []T {
	seen := map[T]bool{}
	return slices.DeleteFunc(items, func(item T) bool {
		repeated := seen[item]
		seen[item] = true
		return repeated
	})
}
