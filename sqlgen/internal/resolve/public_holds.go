package resolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// outsideHold is the cause for which some revokes wait, and all of its fix but the objects.
type outsideHold struct {
	privileges      schema.Privileges
	grant, keyword  string
	losers, grantee string
}

// holdForOutsiders leaves with PUBLIC, and reports, what an outside role has only through it.
func (db *Datastore) holdForOutsiders(closing []*schema.Object) {
	owners := db.findOwnerUses()
	actors := append(db.outsideActors(), owners.unknown...)
	var holds collect.Batches[outsideHold, *schema.Object]
	for _, o := range closing {
		a := db.AccessTo(o)
		var losers []string
		for _, who := range actors {
			if who.lacks(o, a.ClosePublic) != 0 && db.canReach(who, o) {
				losers = append(losers, who.Name)
			}
		}
		for _, use := range owners.uses[o] {
			if use.owner.lacks(o, a.ClosePublic&use.takes) != 0 {
				losers = append(losers, use.owner.Name)
			}
		}
		if slices.Sort(losers); len(losers) > 0 {
			losers = slices.Compact(losers)
			holds.Add(outsideHold{a.ClosePublic, likePublic(o, a.ClosePublic), o.Kind.Keyword(), problem.Some(losers, 5), sqltext.Idents(losers)}, o)
			a.ClosePublic = 0
		}
	}
	for h, held := range holds.All {
		db.reportHeld(held, fmt.Sprintf("PUBLIC keeps %s, so every user has it: revoking it would take it from %s", h.privileges, h.losers),
			func(names string) string {
				return fmt.Sprintf("GRANT %s ON %s %s TO %s", h.grant, h.keyword, names, h.grantee)
			})
	}
}

// reportHeld reports a few objects of one kind one by one, and many as one problem.
func (db *Datastore) reportHeld(held []*schema.Object, message string, fix func(names string) string) {
	const few = 3
	names := collect.Map(held, (*schema.Object).String)
	if len(names) > few {
		db.Target.report(problem.Problem{Datastore: db.Code, Subject: problem.Some(names, 1), Message: message, Fix: fix(strings.Join(names, ", "))})
		return
	}
	for _, name := range names {
		db.Target.report(problem.Problem{Datastore: db.Code, Subject: name, Message: message, Fix: fix(name)})
	}
}

// likePublic spells, for a GRANT, some privileges just as PUBLIC has them: on the whole object or on some columns.
func likePublic(o *schema.Object, privileges schema.Privileges) string {
	var parts []string
	for privilege := range privileges.Each {
		var columns []string
		for _, c := range o.Columns {
			if c.ACL.Of(schema.Public)&privilege != 0 {
				columns = append(columns, c.Name)
			}
		}
		if o.ACL.Of(schema.Public)&privilege != 0 {
			parts = append(parts, privilege.String())
		} else {
			parts = append(parts, privilege.String()+" ("+sqltext.Idents(columns)+")")
		}
	}
	return strings.Join(parts, ", ")
}

// canReach reports whether a role can get at an object: by its name, or through something that refers to it.
func (db *Datastore) canReach(who Outsider, o *schema.Object) bool {
	home := db.Lookup.Schemas[o.Schema]
	return (who.Holds(home)|home.ACL.Of(schema.Public))&schema.Usage != 0 || db.isReferredTo(o)
}

// isReferredTo is true of what a default, view, policy or the like uses. That takes no USAGE on its schema.
func (db *Datastore) isReferredTo(o *schema.Object) bool {
	if db.needed == nil {
		db.needed = map[*schema.Object]bool{}
		for _, user := range db.Catalog.Objects {
			db.noteReferences(user)
		}
	}
	return db.needed[o]
}

func (db *Datastore) noteReferences(o *schema.Object) {
	for _, n := range o.Needs {
		db.needed[n.Object] = true
	}
	for _, u := range o.Uses {
		db.needed[u.Object] = db.needed[u.Object] || (u.Takes != 0 && !u.ByName)
	}
	for _, read := range o.Reads {
		db.needed[read] = db.needed[read] || o.Invoker
	}
	for _, p := range o.Policies {
		for _, used := range p.Uses {
			db.needed[used] = db.needed[used] || !IsOurPolicy(p)
		}
	}
}

// ownerUses is what views, aggregates and definer routines use with the rights of their outside owners.
type ownerUses struct {
	uses    map[*schema.Object][]ownerUse
	unknown []Outsider // the owners of definer routines that compute names at run time
}

type ownerUse struct {
	owner Outsider
	takes schema.Privileges
}

func (db *Datastore) findOwnerUses() ownerUses {
	found, code, owners := ownerUses{uses: map[*schema.Object][]ownerUse{}}, db.NewCodeGraph(), map[string]Outsider{}
	for _, o := range db.Catalog.Objects {
		reach := db.usedAsOwner(o, code)
		if len(reach.Uses)+len(reach.Unknown) == 0 || !db.canLoseToRevoke(o.Owner) {
			continue
		}
		if _, known := owners[o.Owner]; !known {
			owners[o.Owner] = db.Outsider(o.Owner)
		}
		for _, use := range reach.Uses {
			found.uses[use.Object] = append(found.uses[use.Object], ownerUse{owners[o.Owner], use.Takes})
		}
		if len(reach.Unknown) > 0 && !slices.ContainsFunc(found.unknown, func(who Outsider) bool { return who.Name == o.Owner }) {
			found.unknown = append(found.unknown, owners[o.Owner])
		}
	}
	return found
}

func (db *Datastore) usedAsOwner(o *schema.Object, code *needs.Graph) (reach needs.Reach) {
	switch {
	case o.Origin != schema.Application || o.Invoker:
	case o.Kind == schema.Aggregate, o.Routine != nil && o.Routine.Definer:
		return code.Inside(o)
	default:
		for _, read := range o.Reads {
			reach.Uses = append(reach.Uses, needs.Use{Object: read, Takes: schema.Select | needs.Passed(o, o.Kind.Privileges()&objects.RowWise)})
		}
	}
	return reach
}
