package sqlgen

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
)

func (v *reviewer) addObjects() {
	classes, entrances := map[string]int{}, map[string][2][]int{}
	var scratch scratchACL
	for _, o := range v.Catalog.Objects {
		if !v.isReviewed(o) {
			continue
		}
		if _, known := entrances[o.Schema]; !known {
			entrances[o.Schema] = v.entrance(v.lookup.schemas[o.Schema])
		}
		v.wantedACL(o, &scratch)
		c := v.classOf(o, &scratch)
		c.Actual.Enter, c.Wanted.Enter = entrances[o.Schema][0], entrances[o.Schema][1]
		key, _ := json.Marshal(c) // it has only numbers and strings
		i, known := classes[string(key)]
		if !known {
			i, v.d.Classes = len(v.d.Classes), append(v.d.Classes, c)
			classes[string(key)] = i
		}
		v.d.Objects = append(v.d.Objects, review.Object{Name: o.String(), Kind: o.Kind, Class: i})
	}
}

// isReviewed is true of the application's objects, and of any other that was granted to a user or profile.
func (v *reviewer) isReviewed(o *schema.Object) bool {
	if privilegesOf(o.Kind) == 0 || isLinkView(o) {
		return false
	}
	toUsers := func(g schema.Grant) bool { return v.cluster.isManaged(g.Grantee) }
	return o.Origin == schema.Application || v.of(o).matched || slices.ContainsFunc(o.ACL, toUsers) ||
		slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return slices.ContainsFunc(c.ACL, toUsers) })
}

// entrance lists the roles that have USAGE on a schema, and those that should.
func (v *reviewer) entrance(home *schema.Object) [2][]int {
	actual, wanted := map[string]bool{home.Owner: true, "pg_read_all_data": true, "pg_write_all_data": true}, map[string]bool{}
	for _, g := range home.ACL {
		actual[g.Grantee] = actual[g.Grantee] || g.Privileges&schema.Usage != 0
	}
	for _, g := range v.of(home).grants {
		wanted[g.profile.role] = true
	}
	return [2][]int{v.roles(actual), v.roles(wanted)}
}

func (v *reviewer) classOf(o *schema.Object, wanted *scratchACL) *review.Class {
	c := &review.Class{
		Applies: privilegesOf(o.Kind) &^ virtual, Owner: v.role(o.Owner), Forced: o.ForceRowSecurity,
		LeftOpen: v.leftOpen(o), Reasons: v.reasons(o),
	}
	actual := actualEntries(o)
	byColumn := func(e entry) bool { return e.columns != nil }
	if slices.ContainsFunc(actual, byColumn) || slices.ContainsFunc(wanted.entries, byColumn) {
		for _, column := range o.Columns {
			c.Columns = append(c.Columns, column.Name)
		}
	}
	c.Actual = review.Side{Grants: v.grantsOf(actual, c.Columns), RowSecurity: o.RowSecurity, Policies: v.actualPolicies(o)}
	c.Wanted.Grants = v.grantsOf(wanted.entries, c.Columns)
	if c.Wanted.RowSecurity, _ = v.wantsRowSecurity(o); c.Wanted.RowSecurity {
		c.Wanted.Policies = v.wantedPolicies(o)
	}
	return c
}

// leftOpen lists what PUBLIC will still have on an object or any of its columns.
func (s *store) leftOpen(o *schema.Object) schema.Privileges {
	open := s.staysOpen(o, o.ACL)
	for _, c := range o.Columns {
		open |= s.staysOpen(o, c.ACL)
	}
	return open
}

// actualEntries reads an object's ACLs, and what the predefined roles have without them.
func actualEntries(o *schema.Object) []entry {
	acl := scratchACL{index: map[string]int{}}
	for _, g := range o.ACL {
		if g.Grantee != o.Owner {
			acl.of(g.Grantee).whole |= g.Privileges
		}
	}
	for _, c := range o.Columns {
		for _, g := range c.ACL {
			acl.of(g.Grantee).addColumn(c.Name, g.Privileges)
		}
	}
	acl.of("pg_read_all_data").whole |= schema.Select & privilegesOf(o.Kind)
	acl.of("pg_write_all_data").whole |= rowWise &^ schema.Select & privilegesOf(o.Kind)
	return acl.entries
}

func (v *reviewer) grantsOf(entries []entry, columns []string) (grants []review.Grant) {
	for _, e := range entries {
		if e.on("")&^virtual == 0 {
			continue
		}
		g := review.Grant{Role: v.role(e.role), Whole: e.whole &^ virtual}
		for i := 0; e.columns != nil && i < len(columns); i++ {
			g.Columns = append(g.Columns, e.columns[columns[i]]&^virtual)
		}
		grants = append(grants, g)
	}
	return grants
}

func (v *reviewer) actualPolicies(o *schema.Object) (policies []review.Policy) {
	for _, p := range o.Policies {
		for _, role := range p.Roles {
			outside := role == schema.Public && p.Sealed && strings.HasPrefix(p.Name, outsidePrefix)
			policies = append(policies, review.Policy{
				Name: p.Name, Role: v.role(role), Commands: p.Commands, EveryRow: p.EveryRow || outside, Restrictive: !p.Permissive,
				Edited: isOurs(p) && !p.Sealed, Foreign: !isOurs(p), ForOutsiders: outside,
			})
		}
	}
	return policies
}

func (v *reviewer) wantedPolicies(o *schema.Object) (policies []review.Policy) {
	for command := range rowWise.Each {
		var byProfile batches[*profile, grant]
		for _, g := range v.of(o).grants {
			if g.privileges&command != 0 {
				byProfile.add(g.profile, g)
			}
		}
		for p, grants := range byProfile.all {
			wanted := newPolicy(p.Code, command, v.condition(o, command, grants))
			policies = append(policies, review.Policy{Name: wanted.name, Role: v.role(p.role), Commands: command, EveryRow: wanted.condition == everyRow})
		}
	}
	return policies
}

// reasons quotes the rows of the model that bear on an object.
func (v *reviewer) reasons(o *schema.Object) (reasons []review.Reason) {
	say := func(role, filter, format string, args ...any) {
		reasons = append(reasons, review.Reason{Role: v.role(role), Text: fmt.Sprintf(format, args...), Filter: filter})
	}
	for _, g := range v.of(o).grants {
		switch {
		case g.privileges == 0:
		case g.neededBy() != nil:
			say(g.profile.role, "", "%s gives %s, which needs it", g.rule.row, g.neededBy())
		case g.columns() != nil:
			say(g.profile.role, compact(g.rule.filter), "%s, on the columns %s", g.rule.row, strings.Join(g.columns(), ", "))
		default:
			say(g.profile.role, compact(g.rule.filter), "%s", g.rule.row)
		}
	}
	for _, r := range v.of(o).refusals {
		if p := v.profileByCode[r.rule.profile]; p != nil {
			say(p.role, "", "%s does not give %s: %s", r.rule.row, spell(r.privileges), r.why)
		}
	}
	protection := v.protectionOf(o)
	for _, g := range mergeGuards(protection.guards) {
		say(schema.Public, "", "%s", g.describe())
	}
	for _, r := range protection.restrictions {
		say(schema.Public, compact(r.rule.filter), "%s is a fixed filter", r.rule.row)
	}
	for _, w := range protection.withdrawn {
		say(schema.Public, "", "%s is withdrawn by %s: %s", spell(w.privileges), w.rule.row, w.why)
	}
	return reasons
}

// mergeGuards joins, for telling, the guards on real privileges that differ in nothing else.
func mergeGuards(guards []*guard) (merged []*guard) {
	for _, g := range guards {
		i := slices.IndexFunc(merged, func(m *guard) bool { return m.column == g.column && slices.Equal(m.passes, g.passes) })
		switch {
		case g.privilege&virtual != 0:
		case i < 0:
			merged = append(merged, new(*g))
		default:
			merged[i].privilege |= g.privilege
		}
	}
	return merged
}
