package resolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Promotion makes a function run with the permissions of some profiles, by giving it to a role that holds them.
type Promotion struct {
	Function *schema.Object
	Role     string
	Before   schema.Promotion
	Profiles []*Profile
	Reasons  []string
}

func (db *Datastore) resolvePromotions() {
	for _, o := range db.Catalog.Objects {
		if o.Routine == nil || !slices.ContainsFunc(db.AccessTo(o).Grants, func(g Grant) bool { return g.Privileges&objects.Promote != 0 }) {
			continue
		}
		p := &Promotion{Function: o, Before: db.BeforePromotion(o)}
		for i := range db.AccessTo(o).Grants {
			if g := &db.AccessTo(o).Grants[i]; g.Privileges&objects.Promote == 0 {
				continue
			} else if err := db.checkPromotable(o, p.Before); err != nil {
				db.refuse(o, g, objects.Promote, err)
			} else {
				p.Profiles, p.Reasons = append(p.Profiles, g.Profile), append(p.Reasons, g.Rule.Row)
			}
		}
		if len(p.Profiles) == 0 {
			continue
		}
		p.Role = db.promotionRole(o)
		if db.Cluster.add(&Group{Name: p.Role, Marker: schema.Marker{Kind: schema.RoutineRole, Of: db.Code}, Datastore: db, Reason: p.Reasons[0]}) {
			db.Promotions = append(db.Promotions, p)
		}
	}
}

// RememberedAs finds the role under which a function's promotion is stored. That is its owner, unless
// it has been given another since, as by a restore without the roles: it then runs as that one.
func (db *Datastore) RememberedAs(o *schema.Object) (role string, promoted bool) {
	stored := db.Catalog.Stored.Promoted
	if _, owned := stored[o.Owner]; o.Routine == nil || owned {
		return o.Owner, o.Routine != nil
	}
	if o.Routine.Definer && strings.HasSuffix(o.Routine.SearchPath, "pg_temp") {
		for _, role := range collect.SortedKeys(stored) {
			if stored[role].Routine == o.String() {
				return role, true
			}
		}
	}
	return "", false
}

// IsPromoted is true of a function that an earlier pass promoted.
func (db *Datastore) IsPromoted(o *schema.Object) bool {
	_, promoted := db.RememberedAs(o)
	return promoted
}

// BeforePromotion is how a function was, or is, without promotion.
func (db *Datastore) BeforePromotion(o *schema.Object) schema.Promotion {
	before := schema.Promotion{Routine: o.String(), Owner: o.Owner, SearchPath: o.Routine.SearchPath, ParallelSafe: o.Routine.ParallelSafe}
	if role, promoted := db.RememberedAs(o); promoted {
		stored := db.Catalog.Stored.Promoted[role]
		before.Owner = stored.Owner
		if o.Routine.Definer { // otherwise the owner has replaced it, settings and all
			before.SearchPath, before.ParallelSafe = stored.SearchPath, before.ParallelSafe || stored.ParallelSafe
		}
	}
	return before
}

func (db *Datastore) checkPromotable(o *schema.Object, before schema.Promotion) error {
	switch {
	case o.Kind != schema.Function || o.Routine.Trigger:
		return problem.Errorf("delete the row", "only a plain function can be promoted, not a procedure, aggregate or trigger function")
	case o.Routine.Definer && !db.IsPromoted(o):
		return problem.Errorf("make it SECURITY INVOKER, or delete the row", "%s is SECURITY DEFINER already", o)
	case db.StaysOpen(o, o.ACL) != 0:
		return problem.Errorf(fmt.Sprintf("REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC", o), "PUBLIC can execute %s", o)
	case db.Cluster.ReachesUsers(before.Owner):
		return problem.Errorf("read its code, which a user wrote, and then give it to the application's owner", "%s belongs to %s, so a user could then act as the profile", o, sqltext.Ident(before.Owner))
	case db.Cluster.Roles[before.Owner] == nil:
		return problem.Errorf("give it a new owner", "%s, the original owner of %s, no longer exists", sqltext.Ident(before.Owner), o)
	}
	return nil
}

// promotionRole keeps a function's role through a rename, and never gives two functions one role.
func (db *Datastore) promotionRole(o *schema.Object) string {
	if role, _ := db.RememberedAs(o); role == o.Owner && db.Cluster.IsManaged(role) { // in a copy of the database it is the original's
		return o.Owner
	}
	name := db.Target.Names.Helper("run:"+o.String(), db.Code)
	for slices.ContainsFunc(db.Catalog.Objects, func(other *schema.Object) bool { return other.Owner == name }) {
		name = sqltext.HashedName(name, "~", name)
	}
	return name
}

// PinnedPath is the function's own search_path, or else its schema and public. It leaves out the
// schemas in which any user could plant an object, and searches temporary objects last.
func (db *Datastore) PinnedPath(p *Promotion) []string {
	wanted := []string{p.Function.Schema, "public"}
	if p.Before.SearchPath != "" {
		wanted = SplitPath(p.Before.SearchPath)
	}
	path := []string{"pg_catalog"}
	for _, name := range wanted {
		if o := db.Lookup.Schemas[name]; o != nil && db.StaysOpen(o, o.ACL)&schema.Create == 0 && !slices.Contains(path, name) {
			path = append(path, name)
		}
	}
	return append(path, "pg_temp")
}

// SplitPath reads a search_path setting.
func SplitPath(setting string) (names []string) {
	for rest := setting; rest != ""; rest = strings.TrimLeft(rest, ", ") {
		name, after, err := objects.ScanQuoted(rest)
		if rest[0] != '"' || err != nil {
			name, after, _ = strings.Cut(rest, ",")
			name = strings.Trim(objects.FoldASCII(name), `" `)
		}
		names, rest = append(names, name), after
	}
	return names
}
