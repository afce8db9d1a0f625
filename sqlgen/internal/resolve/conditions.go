package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

const (
	PolicyPrefix  = "permsync:"
	OutsidePrefix = PolicyPrefix + "outside:"
	EveryRow      = "true"
)

// Condition is the rows on which some grants of one profile allow a command.
func (db *Datastore) Condition(o *schema.Object, command schema.Privileges, grants []Grant) string {
	var either, all []string
	for _, g := range grants {
		if g.Rule.Kind == SuperRule {
			return EveryRow
		}
		if g.Filter() == nil {
			either = append(either, EveryRow)
		} else {
			either = append(either, g.Filter().SQL)
		}
	}
	if !slices.Contains(either, EveryRow) {
		slices.Sort(either)
		all = append(all, filter.Combine(slices.Compact(either), " OR "))
	}
	for _, r := range db.ProtectionOf(o).FixedFilters {
		if r.Privileges&command != 0 {
			all = append(all, r.filter.SQL)
		}
	}
	if len(all) == 0 {
		return EveryRow
	}
	slices.Sort(all)
	return filter.Combine(slices.Compact(all), " AND ")
}

// WantsRowSecurity also says whether permsync is the one that turns it on.
func (db *Datastore) WantsRowSecurity(o *schema.Object) (wanted, ours bool) {
	p := db.ProtectionOf(o)
	ours = !o.RowSecurity || db.Catalog.Stored.Secured[o.OID]
	working := len(p.FixedFilters) > 0 || slices.ContainsFunc(db.AccessTo(o).Grants, func(g Grant) bool { return g.Filter() != nil && g.Privileges&objects.RowWise != 0 })
	foreign := slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return !IsOurPolicy(p) })
	return working || o.RowSecurity && (p.Filtered || foreign || !ours), ours
}

// IsOurPolicy is true of a policy that permsync made, even if someone has renamed it.
func IsOurPolicy(p schema.Policy) bool { return p.Marked || strings.HasPrefix(p.Name, PolicyPrefix) }

// PolicyName ends in a hash of what the policy says.
func PolicyName(profile string, command schema.Privileges, condition string) string {
	return sqltext.HashedName(PolicyPrefix+strings.ToLower(command.String()+":"+profile), ":", profile, command.String(), condition)
}

// rolesInPolicies lists every role that a policy of the catalog names.
func rolesInPolicies(catalog *schema.Catalog) map[string]bool {
	roles := map[string]bool{}
	for _, o := range catalog.Objects {
		for _, policy := range o.Policies {
			for _, role := range policy.Roles {
				roles[role] = true
			}
		}
	}
	return roles
}
