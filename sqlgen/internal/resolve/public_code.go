package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// NewCodeGraph follows commands through the datastore's code, as it will be once the plan has run.
func (db *Datastore) NewCodeGraph() *needs.Graph {
	return needs.NewGraph(db.Catalog, func(o *schema.Object) bool {
		return db.isToBePromoted(o) || (o.Routine.Definer && !db.IsPromoted(o))
	})
}

func (db *Datastore) isToBePromoted(o *schema.Object) bool {
	return slices.ContainsFunc(db.AccessTo(o).Grants, func(g Grant) bool { return g.Privileges&objects.Promote != 0 })
}

// codeKeeper keeps triggers, constraints and routines working when PUBLIC loses what they use.
//
// A function or sequence goes to the profiles that run the code, but only if PUBLIC had it: the text of a
// body is no reason to give what nobody had. A table is never handed out unasked, so its revoke waits.
type codeKeeper struct {
	giver
	code    *needs.Graph
	mayHold bool

	holds    collect.Batches[codeHold, *Profile]
	unknown  collect.Batches[*schema.Object, *Profile] // by the routine that computes names
	runs     map[need]bool                             // what unknown has
	vanished map[string]bool                           // see vanishedSignatures
}

// codeHold is a table that code uses.
type codeHold struct {
	table, by *schema.Object
	takes     schema.Privileges
}

func (db *Datastore) keepCodeWorking(closing []*schema.Object, mayHold bool) {
	if len(closing)+len(db.Catalog.Stored.Closed) == 0 || !slices.ContainsFunc(db.Catalog.Objects, hasCode) {
		return
	}
	k := &codeKeeper{giver: giver{db: db, given: map[need]bool{}}, code: db.NewCodeGraph(), mayHold: mayHold, runs: map[need]bool{}}
	for _, o := range db.Catalog.Objects {
		if len(db.AccessTo(o).Grants) > 0 && o.Kind != schema.Schema {
			k.keepWorking(o)
		}
	}
	k.holdTables()
	for routine, profiles := range k.unknown.All {
		k.holdUnknown(routine, profiles, closing)
	}
}

// hasCode is true of an object that may use more than its Needs.
func hasCode(o *schema.Object) bool {
	readsTables := func(p schema.Policy) bool { return !IsOurPolicy(p) && len(p.Uses) > 0 }
	isUnknown := o.Routine != nil && o.Routine.Unknown != 0
	return o.Origin == schema.Application && (len(o.Uses) > 0 || isUnknown || o.Invoker || slices.ContainsFunc(o.Policies, readsTables))
}

func (k *codeKeeper) keepWorking(o *schema.Object) {
	grants := k.db.AccessTo(o).Grants
	for command := range (o.Kind.Privileges() | objects.Promote).Each {
		var reach *needs.Reach
		for _, g := range grants {
			if !g.IsGiven(command) { // a super profile has all that PUBLIC can lose
				continue
			}
			if reach == nil {
				reach = k.atStake(o, command)
			}
			k.keep(g, o, *reach)
			k.keepFilters(g, o, command)
		}
	}
}

// atStake follows one command, and leaves out the uses on which closing PUBLIC has no bearing.
func (k *codeKeeper) atStake(o *schema.Object, command schema.Privileges) *needs.Reach {
	reach := k.code.From(o, command)
	if command == objects.Promote { // the body runs with the permissions of the promoting profile
		reach = k.code.Inside(o)
	}
	reach.Uses = slices.DeleteFunc(slices.Clone(reach.Uses), func(u needs.Use) bool { return !k.losesPublic(u) && !k.mayBeRenamed(u.Object) })
	return &reach
}

func (k *codeKeeper) keepFilters(g Grant, o *schema.Object, command schema.Privileges) {
	for _, f := range k.db.FiltersOf(o, g, command) {
		for _, function := range f.Functions {
			k.keep(g, o, *k.atStake(function, schema.Execute))
		}
	}
}

func (k *codeKeeper) keep(g Grant, by *schema.Object, reach needs.Reach) {
	for _, u := range reach.Uses {
		switch o := u.Object; {
		case k.given[need{g.Profile, o}]:
		case o.Kind.HasColumns():
			if lost := k.lacks(g.Profile, o, u.Takes&k.db.AccessTo(o).ClosePublic); lost != 0 && k.mayHold {
				k.holds.Add(codeHold{o, u.By, lost}, g.Profile)
			}
		case k.db.isToBePromoted(o): // it has rights now that PUBLIC never had through it
		case k.lacks(g.Profile, o, u.Takes) == 0:
			k.given[need{g.Profile, o}] = true
		case k.losesPublic(u), o.ACL.Of(g.Profile.Role)&u.Takes != 0:
			k.give(g, by, o, u.Takes)
		}
	}
	for _, routine := range reach.Unknown {
		if run := (need{g.Profile, routine}); k.mayHold && !k.runs[run] {
			k.runs[run] = true
			k.unknown.Add(routine, g.Profile)
		}
	}
}

// losesPublic is true if PUBLIC is about to lose what a use takes, or if a pass took a function or sequence from it.
func (k *codeKeeper) losesPublic(u needs.Use) bool {
	o := u.Object
	switch {
	case !o.Reachable:
		return false
	case k.db.AccessTo(o).ClosePublic&u.Takes != 0:
		return true
	case o.Kind.HasColumns() || o.ACL.Of(schema.Public)&u.Takes != 0:
		return false
	}
	return k.db.Catalog.Stored.Closed[needs.Opening(o)]&u.Takes != 0
}

// mayBeRenamed is true of an invoker function that may be one which a pass closed under another name.
// A profile that runs it keeps it, so that the rename breaks nothing; none gets it anew.
func (k *codeKeeper) mayBeRenamed(o *schema.Object) bool {
	if o.Routine == nil || o.Routine.Definer || o.ACL.Of(schema.Public) != 0 {
		return false
	}
	if k.vanished == nil {
		k.vanished = k.db.vanishedSignatures()
	}
	return o.Reachable && k.vanished["("+o.Routine.Arguments+")"]
}

// vanishedSignatures lists the argument types of the routines that a pass closed and that no longer have that name.
func (db *Datastore) vanishedSignatures() map[string]bool {
	present, vanished := map[schema.Opening]bool{}, map[string]bool{}
	for _, o := range db.Catalog.Objects {
		if o.Routine != nil {
			present[needs.Opening(o)] = true
		}
	}
	for key := range db.Catalog.Stored.Closed {
		if i := strings.LastIndexByte(key.Object, '('); i >= 0 && !present[key] {
			vanished[key.Object[i:]] = true
		}
	}
	return vanished
}

// lacks lists those of some privileges that the holder of one profile does not get from the model.
func (k *codeKeeper) lacks(p *Profile, o *schema.Object, privileges schema.Privileges) schema.Privileges {
	for _, g := range k.db.AccessTo(o).Grants {
		isHeld := p.Closure.Has(g.Profile) || (!p.Anonymous && g.Profile.comesWith(k.db.Public))
		if isHeld {
			privileges &^= g.Privileges
		}
	}
	return privileges
}
