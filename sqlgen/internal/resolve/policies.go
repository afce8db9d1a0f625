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
	for command := range objects.RowWise.Each {
		policies = append(policies, db.commandPolicies(o, command, share && db.canShare(o, command))...)
	}
	policies = mergeCommands(policies)
	for i := range policies {
		policies[i].Name = policies[i].name()
	}
	return policies
}

func (db *Datastore) commandPolicies(o *schema.Object, command schema.Privileges, share bool) []Policy {
	var ordinary, super rolesByCondition
	for _, h := range db.holdersOf(o, command) {
		if h.profile.Super {
			super.Add(h.conditions, h.profile.Role)
		} else {
			ordinary.Add(h.conditions, h.profile.Role)
		}
	}
	if share && len(ordinary.Keys) == 0 && db.awaitsHolders(o, command) {
		ordinary.Add(db.conditionsOf(o, command, []Grant{{Rule: &Rule{}}}), db.AllProfiles)
	}
	// Super profiles come under a shared policy too. Beside "true" PostgreSQL never evaluates it;
	// beside any other condition it would, and might call something that they cannot.
	differs := func(c conditions) bool { return c != ordinary.Keys[0] && c != conditions{EveryRow, EveryRow} }
	shared := share && len(ordinary.Keys) == 1 && !slices.ContainsFunc(super.Keys, differs)
	for c, roles := range super.All {
		for _, role := range roles {
			ordinary.Add(c, role)
		}
	}
	var policies []Policy
	for c, roles := range ordinary.All {
		if shared && c == ordinary.Keys[0] {
			roles = []string{db.AllProfiles}
		}
		slices.Sort(roles)
		policies = append(policies, Policy{Commands: command, Roles: roles, Using: c.using, Check: c.check})
	}
	return policies
}

type conditions struct{ using, check string }

type rolesByCondition = collect.Batches[conditions, string]

// holder is a profile that may run a command on a table.
type holder struct {
	profile *Profile
	conditions
}

func (db *Datastore) holdersOf(o *schema.Object, command schema.Privileges) []holder {
	grants := db.AccessTo(o).Grants
	given := make([]Grant, 0, len(grants))
	for _, g := range grants {
		if g.Privileges&command != 0 {
			given = append(given, g)
		}
	}
	slices.SortStableFunc(given, func(a, b Grant) int { return a.Profile.index - b.Profile.index })
	holders := make([]holder, 0, len(given))
	var plain conditions // of a profile with no filter of its own, as most are
	for len(given) > 0 {
		profile, n := given[0].Profile, 1
		for n < len(given) && given[n].Profile == profile {
			n++
		}
		h := holder{profile, plain}
		if profile.Super || slices.ContainsFunc(given[:n], func(g Grant) bool { return g.limits != nil }) {
			h.conditions = db.conditionsOf(o, command, given[:n])
		} else if plain.using == "" {
			plain = db.conditionsOf(o, command, given[:n])
			h.conditions = plain
		}
		holders, given = append(holders, h), given[n:]
	}
	return holders
}

func (db *Datastore) conditionsOf(o *schema.Object, command schema.Privileges, grants []Grant) conditions {
	using := db.Condition(o, command, grants)
	return conditions{using, using}
}

// canShare is true if whoever holds a profile can have the privilege only because the model gives it.
func (db *Datastore) canShare(o *schema.Object, command schema.Privileges) bool {
	if db.AllProfiles == "" || db.LeftOpen(o)&command != 0 {
		return false
	}
	// Where permsync turned row security on, a privilege held outside it comes with every row anyway.
	return !o.RowSecurity || db.Catalog.Stored.Secured[o.OID] || !db.Cluster.mixesOutsideRoles()
}

// awaitsHolders is true if a working fixed filter binds a command that no profile has yet. Its
// policy is made at once, so that the first permission needs no lock.
func (db *Datastore) awaitsHolders(o *schema.Object, command schema.Privileges) bool {
	filters := db.FiltersOf(o, Grant{Rule: &Rule{}, Privileges: command}, command)
	for _, f := range filters {
		if slices.ContainsFunc(f.Links, func(l *filter.Link) bool { return db.Links[l.Name] == nil }) {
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

// Agrees reports whether an existing policy is known to give, for one command, the rows that this one does.
func (p Policy) Agrees(existing schema.Policy, command schema.Privileges) bool {
	if !existing.Sealed || !existing.Permissive || existing.Commands&command == 0 {
		return false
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
	// Schema version 1 gave each profile a policy for each command.
	label := PolicyPrefix + strings.ToLower(command.String()+":"+g.Profile.Code)
	formerName := sqltext.HashedName(label, ":", g.Profile.Code, command.String(), c.using)
	return slices.ContainsFunc(o.Policies, func(p schema.Policy) bool {
		p.Sealed = true // a restore breaks every checksum, and changes no name
		reaches := slices.Contains(p.Roles, g.Profile.Role) || slices.Contains(p.Roles, db.AllProfiles)
		return p.Name == formerName || reaches && Policy{Using: c.using, Check: c.check}.Agrees(p, command)
	})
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
