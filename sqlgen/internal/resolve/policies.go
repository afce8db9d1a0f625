package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// The names of permsync's policies start with PolicyPrefix, and those for outside roles with OutsidePrefix.
const (
	PolicyPrefix  = "permsync:"
	OutsidePrefix = PolicyPrefix + "outside:"
)

// Policy is a wanted policy. Its name ends in a hash of its conditions, so a policy of that name
// whose checksum holds says the same.
type Policy struct {
	Name     string
	Commands schema.Privileges // one, or all four
	Roles    []string          // sorted
	// Using is the condition on existing rows and Check the one on new rows. They differ only with UPDATE.
	Using, Check string
}

// Policies gives a table one policy for each distinct condition, and not one for each profile.
//
// If share is set, a condition that binds all who may run a command is aimed at AllProfiles. The
// table's privileges then decide alone who comes under it, and a new profile changes no policy.
//
// Fixed filters go inside these policies: a restrictive one would bind outside roles, or be shed by SET ROLE.
func (db *Datastore) Policies(o *schema.Object, share bool) []Policy {
	var policies []Policy
	var shareable schema.Privileges
	if share {
		shareable = db.shareable(o)
	}
	for command := range objects.RowWise.Each {
		policies = append(policies, db.commandPolicies(o, command, shareable&command != 0)...)
	}
	policies = mergeCommands(policies)
	for i := range policies {
		policies[i].Name = policies[i].name()
	}
	return policies
}

func (db *Datastore) commandPolicies(o *schema.Object, command schema.Privileges, share bool) []Policy {
	ordinary, super := db.groupHolders(o, command)
	if share && len(ordinary) == 0 && db.awaitsHolders(o, command) {
		ordinary = []holders{{conditions: db.conditionsOf(o, command, []Grant{{Rule: &Rule{}}})}}
	}
	// Super profiles come under a shared policy too. Beside "true" PostgreSQL never evaluates it;
	// beside any other condition it would, and might call something that they cannot.
	shared := share && len(ordinary) == 1 && !slices.ContainsFunc(super, func(h holders) bool {
		return h.conditions != ordinary[0].conditions && h.conditions != conditions{EveryRow, EveryRow}
	})
	all := ordinary
	for _, h := range super {
		all = withHolders(all, h.conditions, h.roles...)
	}
	var policies []Policy
	for i, h := range all {
		if shared && i == 0 {
			h.roles = []string{db.AllProfiles}
		}
		if slices.Sort(h.roles); len(h.roles) > 0 {
			policies = append(policies, Policy{Commands: command, Roles: slices.Compact(h.roles), Using: h.using, Check: h.check})
		}
	}
	return policies
}

// holders are the roles of the profiles that may run a command under the same conditions.
type holders struct {
	conditions
	roles []string
}

func withHolders(groups []holders, c conditions, roles ...string) []holders {
	i := slices.IndexFunc(groups, func(h holders) bool { return h.conditions == c })
	if i < 0 {
		return append(groups, holders{c, roles})
	}
	groups[i].roles = append(groups[i].roles, roles...)
	return groups
}

// groupHolders works out the conditions once for all the profiles that have no filter of their own, as most do not.
func (db *Datastore) groupHolders(o *schema.Object, command schema.Privileges) (ordinary, super []holders) {
	grants := db.AccessTo(o).Grants
	var particular collect.Batches[*Profile, Grant]
	for i := range grants {
		switch g := &grants[i]; {
		case g.Privileges&command == 0:
		case g.limits != nil || g.Profile.Super:
			particular.Add(g.Profile, *g)
		case ordinary == nil:
			roles := append(make([]string, 0, len(grants)), g.Profile.Role)
			ordinary = []holders{{db.conditionsOf(o, command, grants[i:i+1]), roles}}
		default:
			ordinary[0].roles = append(ordinary[0].roles, g.Profile.Role)
		}
	}
	var unfiltered []string
	if ordinary != nil {
		unfiltered = ordinary[0].roles
	}
	for profile, given := range particular.All {
		if profile.Super {
			super = withHolders(super, db.conditionsOf(o, command, given), profile.Role)
		} else if !slices.Contains(unfiltered, profile.Role) {
			ordinary = withHolders(ordinary, db.conditionsOf(o, command, given), profile.Role)
		}
	}
	return ordinary, super
}

type conditions struct{ using, check string }

func (db *Datastore) conditionsOf(o *schema.Object, command schema.Privileges, grants []Grant) conditions {
	using := db.Condition(o, command, grants)
	if command == schema.Update {
		return conditions{using, db.NewRowCondition(o, command, grants)}
	}
	return conditions{using, using}
}

// shareable lists the commands that the holder of a profile can run on a table only because the model says so.
func (db *Datastore) shareable(o *schema.Object) schema.Privileges {
	// A user may also hold a privilege through an outside role. Where permsync turned row security on, that
	// comes with every row anyway. Where the application did, it must come with no rows but the application's.
	securedByUs := !o.RowSecurity || db.Catalog.Stored.Secured[o.OID]
	if db.AllProfiles == "" || !securedByUs {
		return 0
	}
	return objects.RowWise &^ db.LeftOpen(o)
}

// awaitsHolders is true if a working fixed filter binds a command that no profile has yet. Its
// policy is made at once, so that the first permission needs no lock.
func (db *Datastore) awaitsHolders(o *schema.Object, command schema.Privileges) bool {
	filters := db.FiltersOf(o, Grant{Rule: &Rule{}, Privileges: command}, command)
	for _, f := range filters {
		// A link's view is made, and a $visible checked for cycles, only once some profile needs it.
		if len(f.Parents) > 0 || slices.ContainsFunc(f.Links, func(l *filter.Link) bool { return db.Links[l.Name] == nil }) {
			return false
		}
	}
	isWithdrawn := slices.ContainsFunc(db.ProtectionOf(o).Withdrawn, func(w Refusal) bool { return w.Privileges&command != 0 })
	return len(filters) > 0 && !isWithdrawn
}

// mergeCommands writes as one policy FOR ALL the four that say the same to the same roles.
func mergeCommands(policies []Policy) (merged []Policy) {
	used := make([]bool, len(policies))
	find := func(command schema.Privileges, roles []string, condition string) int {
		return slices.IndexFunc(policies, func(p Policy) bool {
			return p.Commands == command && p.Using == condition && slices.Equal(p.Roles, roles)
		})
	}
	for i, p := range policies {
		if p.Commands != schema.Update {
			continue
		}
		others := []int{find(schema.Select, p.Roles, p.Using), find(schema.Delete, p.Roles, p.Using), find(schema.Insert, p.Roles, p.Check)}
		if !slices.Contains(others, -1) {
			used[i], used[others[0]], used[others[1]], used[others[2]] = true, true, true, true
			p.Commands = objects.RowWise
			merged = append(merged, p)
		}
	}
	for i, p := range policies {
		if !used[i] {
			merged = append(merged, p)
		}
	}
	return merged
}

// Command is the word after FOR.
func (p Policy) Command() string {
	if p.Commands == objects.RowWise {
		return "ALL"
	}
	return p.Commands.String()
}

// name is like permsync:update:0123456789ab, with a second hash where new rows have a condition of their own.
func (p Policy) name() string {
	name := PolicyPrefix + strings.ToLower(p.Command()) + ":" + conditionHash(p.Using)
	if p.Check != p.Using {
		name += "/" + conditionHash(p.Check)
	}
	return name
}

func conditionHash(condition string) string { return sqltext.Hash(condition)[:16] }

// Agrees reports whether an existing policy is known to give a profile, for one command, the rows that this one does.
func (p Policy) Agrees(existing schema.Policy, profile string, command schema.Privileges) bool {
	if !existing.Sealed || !existing.Permissive || existing.Commands&command == 0 {
		return false
	}
	// Schema version 1 gave each profile a policy for each command.
	label := PolicyPrefix + strings.ToLower(command.String()+":"+profile)
	if p.Using == p.Check && existing.Name == sqltext.HashedName(label, ":", profile, command.String(), p.Using) {
		return true
	}
	using, check, differ := strings.Cut(existing.Name[strings.LastIndex(existing.Name, ":")+1:], "/")
	if !differ {
		check = using
	}
	usingAgrees := command == schema.Insert || using == conditionHash(p.Using)
	checkAgrees := command&(schema.Insert|schema.Update) == 0 || check == conditionHash(p.Check)
	return usingAgrees && checkAgrees
}

// isInForce reports whether a policy already gives a grant's profile the rows that the grant would.
func (db *Datastore) isInForce(o *schema.Object, g Grant, command schema.Privileges) bool {
	c := db.conditionsOf(o, command, []Grant{g})
	wanted := Policy{Using: c.using, Check: c.check}
	return slices.ContainsFunc(o.Policies, func(p schema.Policy) bool {
		p.Sealed = true // a restore breaks every checksum, and changes no name
		reaches := slices.Contains(p.Roles, g.Profile.Role) || slices.Contains(p.Roles, db.AllProfiles)
		return reaches && wanted.Agrees(p, g.Profile.Code, command)
	})
}

// WantsRowSecurity reports whether a table should have row security, and whether permsync is the one that turns it on.
func (db *Datastore) WantsRowSecurity(o *schema.Object) (wanted, ours bool) {
	p := db.ProtectionOf(o)
	ours = !o.RowSecurity || db.Catalog.Stored.Secured[o.OID]
	working := len(p.FixedFilters) > 0 || slices.ContainsFunc(db.AccessTo(o).Grants, func(g Grant) bool { return g.Filtered() != 0 })
	foreign := slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return !IsOurPolicy(p) })
	staysOn := p.Filtered || foreign || !ours
	return working || o.RowSecurity && staysOn, ours
}

// IsOurPolicy is true of a policy that permsync made, even if someone has renamed it.
func IsOurPolicy(p schema.Policy) bool { return p.Marked || strings.HasPrefix(p.Name, PolicyPrefix) }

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
