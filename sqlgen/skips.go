package sqlgen

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/schema"
)

// exclusions holds the exclusion rules of one profile, by the objects that they name.
type exclusions map[*schema.Object][]*rule

func (e exclusions) with(m match) exclusions {
	if e == nil {
		e = exclusions{}
	}
	for _, o := range m.objects {
		e[o] = append(e[o], m.rule)
	}
	return e
}

// excludes lists what an exclusion takes from a grant. Excluding a custom action takes all that the
// same action brings, and nothing from other rows.
func excludes(exclusion *rule, g grant) schema.Privileges {
	if exclusion.action.privileges&custom != 0 && exclusion.action != g.rule.action {
		return 0
	}
	return exclusion.binds() & g.privileges
}

// skipper decides what patterns pass over.
type skipper struct {
	s        *store
	promoted map[*schema.Object]bool
	exposed  map[*schema.Object]*schema.Object // the protected table that each object exposes, once asked
}

func (k skipper) skips(g grant, o *schema.Object, excluded exclusions) (skips []refusal) {
	skip := func(privileges schema.Privileges, format string, args ...any) {
		if privileges&g.privileges != 0 {
			skips = append(skips, refusal{g.rule, privileges & g.privileges, fmt.Sprintf(format, args...), true})
		}
	}
	for _, r := range excluded[o] {
		if taken := excludes(r, g); taken != 0 {
			skips = append(skips, refusal{rule: g.rule, privileges: taken, why: "it is excluded by " + r.row})
		}
	}
	switch {
	case o.Routine != nil && (o.Routine.Definer && !k.s.isPromoted(o) || k.promoted[o]):
		skip(g.privileges, "patterns skip SECURITY DEFINER routines")
	case g.rule.filter != nil && o.Kind != schema.Table, g.rule.columns != nil && !o.Kind.HasColumns():
		skip(g.privileges, "the row's filter or columns cannot apply to a %s", o.Kind)
	case len(o.Parents)+len(o.Children) > 0 || len(o.Reads) > 0 && !o.Invoker:
		if table := k.exposedTable(o); table != nil {
			skip(g.privileges, "it would expose %s, which has a filter or a guard", table)
		}
		if excluded == nil {
			break
		}
		for _, table := range sharesRowsWith(o) {
			for _, r := range excluded[table] {
				skip(excludes(r, g), "it would expose %s, which the profile excludes", table)
			}
		}
	}
	for _, r := range k.s.protectionOf(o).unfilterable {
		if !o.Invoker {
			skip(r.binds()&rowWise, "%s matches it but cannot bind a %s", r.row, o.Kind)
		}
	}
	if g.privileges&schema.Truncate != 0 && k.s.protectionOf(o).filtered {
		skip(schema.Truncate, "TRUNCATE would go round its filter")
	}
	return skips
}

func (k skipper) exposedTable(o *schema.Object) *schema.Object {
	table, known := k.exposed[o]
	if !known {
		for _, other := range sharesRowsWith(o) {
			if table == nil && k.s.isProtected(other) {
				table = other
			}
		}
		k.exposed[o] = table
	}
	return table
}

func (s *store) isProtected(o *schema.Object) bool {
	p := s.protectionOf(o)
	return p.filtered || len(p.guards)+len(p.withdrawn) > 0
}

// filteredRelative finds a filtered table that has rows of o, or o itself.
func (s *store) filteredRelative(o *schema.Object) *schema.Object {
	for _, table := range append([]*schema.Object{o}, sharesRowsWith(o)...) {
		if s.protectionOf(table).filtered {
			return table
		}
	}
	return nil
}

// sharesRowsWith lists the other relations whose rows can be read through o: what it is a view of,
// their descendants, and the ancestors of all those.
func sharesRowsWith(o *schema.Object) []*schema.Object {
	found := map[*schema.Object]bool{}
	walk(found, o, func(r *schema.Object) []*schema.Object { return slices.Concat(r.Reads, r.Children) })
	for _, holder := range slices.Collect(maps.Keys(found)) {
		for _, parent := range holder.Parents {
			walk(found, parent, func(r *schema.Object) []*schema.Object { return r.Parents })
		}
	}
	delete(found, o)
	return slices.SortedFunc(maps.Keys(found), func(a, b *schema.Object) int { return a.Index - b.Index })
}

// walk adds to found all that can be reached from a node.
func walk[N comparable](found map[N]bool, from N, next func(N) []N) {
	if !found[from] {
		found[from] = true
		for _, n := range next(from) {
			walk(found, n, next)
		}
	}
}
