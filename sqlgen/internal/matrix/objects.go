package matrix

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

func (v *reviewer) addObjects() {
	classes, entrances := map[string]int{}, map[string][2][]int{}
	var scratch resolve.ACL
	for _, o := range v.db.Catalog.Objects {
		if !v.isReviewed(o) {
			continue
		}
		in := cmp.Or(o.Schema, o.Name) // a schema is its own entrance
		if _, known := entrances[in]; !known {
			entrances[in] = v.entrance(v.db.Lookup.Schemas[in])
		}
		v.db.WantedACL(o, &scratch)
		c := v.classOf(o, &scratch)
		c.Actual.Enter, c.Wanted.Enter = entrances[in][0], entrances[in][1]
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
	if o.Kind == schema.Schema { // only if a permission gives it for its own sake
		return slices.ContainsFunc(v.db.AccessTo(o).Grants, func(g resolve.Grant) bool { return g.IsGiven(schema.Usage) })
	}
	if objects.PrivilegesOf(o.Kind) == 0 || filter.IsLinkView(o) {
		return false
	}
	toUsers := func(g schema.Grant) bool { return v.db.Cluster.IsManaged(g.Grantee) }
	return o.Origin == schema.Application || v.db.AccessTo(o).Matched || slices.ContainsFunc(o.ACL, toUsers) ||
		slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return slices.ContainsFunc(c.ACL, toUsers) })
}

// entrance lists the roles that have USAGE on a schema, and those that should.
func (v *reviewer) entrance(home *schema.Object) [2][]int {
	actual, wanted := map[string]bool{home.Owner: true, "pg_read_all_data": true, "pg_write_all_data": true}, map[string]bool{}
	for _, g := range home.ACL {
		actual[g.Grantee] = actual[g.Grantee] || g.Privileges&schema.Usage != 0
	}
	for _, g := range v.db.AccessTo(home).Grants {
		wanted[g.Profile.Role] = true
	}
	return [2][]int{v.roles(actual), v.roles(wanted)}
}

func (v *reviewer) classOf(o *schema.Object, wanted *resolve.ACL) *review.Class {
	c := &review.Class{
		Applies: objects.PrivilegesOf(o.Kind) &^ objects.Virtual, Owner: v.role(o.Owner), Forced: o.ForceRowSecurity,
		LeftOpen: v.db.LeftOpen(o), Reasons: v.reasons(o),
	}
	if o.Kind == schema.Schema {
		c.Applies = schema.Usage
	}
	actual := actualEntries(o)
	byColumn := func(e resolve.ACLEntry) bool { return e.Columns != nil }
	if slices.ContainsFunc(actual, byColumn) || slices.ContainsFunc(wanted.Entries, byColumn) {
		for _, column := range o.Columns {
			if !objects.IsSystemColumn(column) {
				c.Columns = append(c.Columns, column.Name)
			}
		}
	}
	c.Actual = review.Side{Grants: v.grantsOf(actual, c.Columns), RowSecurity: o.RowSecurity, Policies: v.actualPolicies(o)}
	c.Wanted.Grants = v.grantsOf(wanted.Entries, c.Columns)
	if c.Wanted.RowSecurity, _ = v.db.WantsRowSecurity(o); c.Wanted.RowSecurity {
		c.Wanted.Policies = v.wantedPolicies(o)
	}
	return c
}

// actualEntries reads an object's ACLs, and what the predefined roles have without them.
func actualEntries(o *schema.Object) []resolve.ACLEntry {
	acl := resolve.ACL{Index: map[string]int{}}
	for _, g := range o.ACL {
		if g.Grantee != o.Owner {
			acl.Of(g.Grantee).Whole |= g.Privileges
		}
	}
	for _, c := range o.Columns {
		for _, g := range c.ACL {
			acl.Of(g.Grantee).AddColumn(c.Name, g.Privileges)
		}
	}
	acl.Of("pg_read_all_data").Whole |= schema.Select & objects.PrivilegesOf(o.Kind)
	acl.Of("pg_write_all_data").Whole |= objects.RowWise &^ schema.Select & objects.PrivilegesOf(o.Kind)
	return acl.Entries
}

func (v *reviewer) grantsOf(entries []resolve.ACLEntry, columns []string) (grants []review.Grant) {
	for _, e := range entries {
		if e.On("")&^objects.Virtual == 0 {
			continue
		}
		g := review.Grant{Role: v.role(e.Role), Whole: e.Whole &^ objects.Virtual}
		for i := 0; e.Columns != nil && i < len(columns); i++ {
			g.Columns = append(g.Columns, e.Columns[columns[i]]&^objects.Virtual)
		}
		grants = append(grants, g)
	}
	return grants
}

func (v *reviewer) actualPolicies(o *schema.Object) (policies []review.Policy) {
	for _, p := range o.Policies {
		for _, role := range p.Roles {
			outside := role == schema.Public && p.Sealed && strings.HasPrefix(p.Name, resolve.OutsidePrefix)
			policies = append(policies, review.Policy{
				Name: p.Name, Role: v.role(role), Commands: p.Commands, EveryRow: p.EveryRow || outside, Restrictive: !p.Permissive,
				Edited: resolve.IsOurPolicy(p) && !p.Sealed, Foreign: !resolve.IsOurPolicy(p), ForOutsiders: outside,
			})
		}
	}
	return policies
}

func (v *reviewer) wantedPolicies(o *schema.Object) (policies []review.Policy) {
	for _, p := range v.db.Policies(o, true) {
		for _, role := range p.Roles {
			policies = append(policies, review.Policy{
				Name: p.Name, Role: v.role(role), Commands: p.Commands, EveryRow: p.Using == resolve.EveryRow && p.Check == resolve.EveryRow,
			})
		}
	}
	return policies
}

// reasons quotes the rows of the model that bear on an object.
func (v *reviewer) reasons(o *schema.Object) (reasons []review.Reason) {
	say := func(role, filter, format string, args ...any) {
		reasons = append(reasons, review.Reason{Role: v.role(role), Text: fmt.Sprintf(format, args...), Filter: filter})
	}
	for _, g := range v.db.AccessTo(o).Grants {
		switch {
		case g.Privileges == 0:
		case g.NeededBy() != nil:
			say(g.Profile.Role, "", "%s gives %s, which needs it", g.Rule.Row, g.NeededBy())
		case g.Columns() != nil:
			say(g.Profile.Role, filter.Compact(g.Rule.Filter), "%s, on the columns %s", g.Rule.Row, strings.Join(g.Columns(), ", "))
		default:
			say(g.Profile.Role, filter.Compact(g.Rule.Filter), "%s", g.Rule.Row)
		}
		if g.Rule.Check != nil && g.Check() != nil {
			say(g.Profile.Role, filter.Compact(g.Rule.Check), "%s, on new rows", g.Rule.Row)
		}
	}
	for _, r := range v.db.AccessTo(o).Refusals {
		if p := v.db.ProfileByCode[r.Rule.Profile]; p != nil {
			say(p.Role, "", "%s does not give %s: %s", r.Rule.Row, objects.Spell(r.Privileges), r.Why)
		}
	}
	protection := v.db.ProtectionOf(o)
	for _, g := range mergeGuards(protection.Guards) {
		say(schema.Public, "", "%s", g.Describe())
	}
	for _, r := range protection.FixedFilters {
		say(schema.Public, filter.Compact(r.Rule.Filter), "%s is a fixed filter", r.Rule.Row)
		if r.Rule.Check != nil {
			say(schema.Public, filter.Compact(r.Rule.Check), "%s is a fixed filter on new rows", r.Rule.Row)
		}
		if r.Rule.BindsSupers {
			say(schema.Public, "", "%s binds super profiles too", r.Rule.Row)
		}
	}
	for _, w := range protection.Withdrawn {
		say(schema.Public, "", "%s is withdrawn by %s: %s", objects.Spell(w.Privileges), w.Rule.Row, w.Why)
	}
	return reasons
}

// mergeGuards joins, for telling, the guards on real privileges that differ in nothing else.
func mergeGuards(guards []*resolve.Guard) (merged []*resolve.Guard) {
	for _, g := range guards {
		i := slices.IndexFunc(merged, func(m *resolve.Guard) bool { return m.Column == g.Column && slices.Equal(m.Passes, g.Passes) })
		switch {
		case g.Privilege&objects.Virtual != 0:
		case i < 0:
			merged = append(merged, new(*g))
		default:
			merged[i].Privilege |= g.Privilege
		}
	}
	return merged
}
