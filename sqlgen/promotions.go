package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// promotion makes a function run with the permissions of some profiles, by giving it to a role that holds them.
type promotion struct {
	function *schema.Object
	role     string
	before   schema.Promotion
	profiles []*profile
	reasons  []string
}

func (s *store) resolvePromotions() {
	for _, o := range s.Catalog.Objects {
		if o.Routine == nil || !slices.ContainsFunc(s.of(o).grants, func(g grant) bool { return g.privileges&promote != 0 }) {
			continue
		}
		p := &promotion{function: o, before: s.beforePromotion(o)}
		for i := range s.of(o).grants {
			if g := &s.of(o).grants[i]; g.privileges&promote == 0 {
				continue
			} else if err := s.checkPromotable(o, p.before); err != nil {
				s.refuse(o, g, promote, err)
			} else {
				p.profiles, p.reasons = append(p.profiles, g.profile), append(p.reasons, g.rule.row)
			}
		}
		if len(p.profiles) == 0 {
			continue
		}
		p.role = s.promotionRole(o)
		if s.cluster.add(&group{name: p.role, Marker: schema.Marker{Kind: schema.RoutineRole, Of: s.Code}, store: s, reason: p.reasons[0]}) {
			s.promotions = append(s.promotions, p)
		}
	}
}

// rememberedAs finds the role under which a function's promotion is stored. That is its owner, unless
// it has been given another since, as by a restore without the roles: it then runs as that one.
func (s *store) rememberedAs(o *schema.Object) (role string, promoted bool) {
	stored := s.Catalog.Stored.Promoted
	if _, owned := stored[o.Owner]; o.Routine == nil || owned {
		return o.Owner, o.Routine != nil
	}
	if o.Routine.Definer && strings.HasSuffix(o.Routine.SearchPath, "pg_temp") {
		for _, role := range sortedKeys(stored) {
			if stored[role].Routine == o.String() {
				return role, true
			}
		}
	}
	return "", false
}

func (s *store) isPromoted(o *schema.Object) bool {
	_, promoted := s.rememberedAs(o)
	return promoted
}

func (s *store) beforePromotion(o *schema.Object) schema.Promotion {
	before := schema.Promotion{Routine: o.String(), Owner: o.Owner, SearchPath: o.Routine.SearchPath}
	if role, promoted := s.rememberedAs(o); promoted {
		stored := s.Catalog.Stored.Promoted[role]
		before.Owner = stored.Owner
		if o.Routine.Definer { // otherwise the owner has replaced it, settings and all
			before.SearchPath = stored.SearchPath
		}
	}
	return before
}

func (s *store) checkPromotable(o *schema.Object, before schema.Promotion) error {
	switch {
	case o.Kind != schema.Function || o.Routine.Trigger:
		return faultf("delete the row", "only a plain function can be promoted, not a procedure, aggregate or trigger function")
	case o.Routine.Definer && !s.isPromoted(o):
		return faultf("make it SECURITY INVOKER, or delete the row", "%s is SECURITY DEFINER already", o)
	case s.staysOpen(o, o.ACL) != 0:
		return faultf(fmt.Sprintf("REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC", o), "PUBLIC can execute %s", o)
	case s.cluster.reachesUsers(before.Owner):
		return faultf("give it to the application's owner", "%s belongs to %s, so a user could then act as the profile", o, ident(before.Owner))
	case s.cluster.Roles[before.Owner] == nil:
		return faultf("give it a new owner", "%s, the original owner of %s, no longer exists", ident(before.Owner), o)
	}
	return nil
}

// promotionRole keeps a function's role through a rename, and never gives two functions one role.
func (s *store) promotionRole(o *schema.Object) string {
	if role, _ := s.rememberedAs(o); role == o.Owner && s.cluster.isManaged(role) { // in a copy of the database it is the original's
		return o.Owner
	}
	name := s.t.names.helper("run:"+o.String(), s.Code)
	for slices.ContainsFunc(s.Catalog.Objects, func(other *schema.Object) bool { return other.Owner == name }) {
		name = hashedName(name, "~", name)
	}
	return name
}

// pinnedPath is the function's own search_path, or else its schema and public. It leaves out the
// schemas in which any user could plant an object, and searches temporary objects last.
func (s *store) pinnedPath(p *promotion) []string {
	wanted := []string{p.function.Schema, "public"}
	if p.before.SearchPath != "" {
		wanted = splitPath(p.before.SearchPath)
	}
	path := []string{"pg_catalog"}
	for _, name := range wanted {
		if o := s.lookup.schemas[name]; o != nil && s.staysOpen(o, o.ACL)&schema.Create == 0 && !slices.Contains(path, name) {
			path = append(path, name)
		}
	}
	return append(path, "pg_temp")
}

// splitPath reads a search_path setting.
func splitPath(setting string) (names []string) {
	for rest := setting; rest != ""; rest = strings.TrimLeft(rest, ", ") {
		name, after, err := scanQuoted(rest)
		if rest[0] != '"' || err != nil {
			name, after, _ = strings.Cut(rest, ",")
			name = strings.Trim(foldASCII(name), `" `)
		}
		names, rest = append(names, name), after
	}
	return names
}
