package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// policy is a wanted policy. Its name ends in a hash of what it says, so a policy of that name whose
// seal holds says the same.
type policy struct {
	name      string
	command   schema.Privileges
	roles     []string
	condition string
	reasons   []string
	uses      []*schema.Object
}

func newPolicy(profile string, command schema.Privileges, condition string) policy {
	return policy{name: resolve.PolicyName(profile, command, condition), command: command, condition: condition}
}

// profilePolicies gives each profile one policy for each command that it may run. Fixed filters go
// inside them: a restrictive policy would bind outside roles, or be shed by SET ROLE.
func (p *datastorePlan) profilePolicies(o *schema.Object) (policies []policy) {
	for command := range objects.RowWise.Each {
		var byProfile collect.Batches[*resolve.Profile, resolve.Grant]
		for _, g := range p.db.AccessTo(o).Grants {
			if g.Privileges&command != 0 && p.exists(g.Profile.Role) {
				byProfile.Add(g.Profile, g)
			}
		}
		for profile, grants := range byProfile.All {
			policies = append(policies, p.profilePolicy(o, profile, command, grants))
		}
	}
	return policies
}

func (p *datastorePlan) profilePolicy(o *schema.Object, profile *resolve.Profile, command schema.Privileges, grants []resolve.Grant) policy {
	policy := newPolicy(profile.Code, command, p.db.Condition(o, command, grants))
	policy.roles = []string{profile.Role}
	for _, g := range grants {
		policy.reasons = append(policy.reasons, g.Rule.Row)
		for _, f := range p.db.FiltersOf(o, g, command) {
			policy.uses = append(policy.uses, f.Functions...)
			for _, l := range f.Links {
				policy.uses = append(policy.uses, p.db.Links[l.Name].View)
			}
			for _, parent := range f.Parents {
				policy.uses = append(policy.uses, parent.Table)
			}
		}
	}
	for _, r := range p.db.ProtectionOf(o).FixedFilters {
		if r.Privileges&command != 0 && !profile.Super {
			policy.reasons = append(policy.reasons, r.Rule.Row)
		}
	}
	return policy
}

// outsidePolicies keep the rows of the roles that permsync does not manage, which row security would
// otherwise leave with none.
func (p *datastorePlan) outsidePolicies(o *schema.Object) (policies []policy) {
	for command := range objects.RowWise.Each {
		roles := map[string]bool{"pg_write_all_data": true}
		if command == schema.Select {
			roles = map[string]bool{"pg_read_all_data": true}
		}
		for _, c := range append([]schema.Column{{ACL: o.ACL}}, o.Columns...) {
			for _, g := range c.ACL {
				if g.Privileges&command != 0 && g.Grantee != o.Owner && !p.cluster.IsManaged(g.Grantee) &&
					(g.Grantee != schema.Public || p.db.StaysOpen(o, c.ACL)&command != 0) {
					roles[g.Grantee] = true
				}
			}
		}
		if o.ForceRowSecurity && !p.cluster.IsManaged(o.Owner) {
			roles[o.Owner] = true
		}
		if roles[schema.Public] {
			names := p.db.Target.Names
			policies = append(policies, outsidePolicy(command, []string{schema.Public}, fmt.Sprintf("(SELECT NOT (pg_has_role(%s, 'USAGE') OR %s))",
				sqltext.Literal(names.Users()), names.IsOwnRoleSQL("current_user::text"))))
			delete(roles, schema.Public)
		}
		policies = append(policies, outsidePolicy(command, collect.SortedKeys(roles), resolve.EveryRow))
	}
	return policies
}

func outsidePolicy(command schema.Privileges, roles []string, condition string) policy {
	return policy{
		name:    sqltext.HashedName(resolve.OutsidePrefix+strings.ToLower(command.String()), ":", append([]string{condition}, roles...)...),
		command: command, roles: roles, condition: condition, reasons: []string{"roles outside permsync keep their rows"},
	}
}

// tableChange is the difference between a table's row security and what it should be.
type tableChange struct {
	table           *schema.Object
	wanted          []policy
	incoming        []policy
	outgoing        []schema.Policy
	enable, disable bool
}

func (p *datastorePlan) diffPolicies() {
	p.locked, p.pinned = map[*schema.Object]*tableChange{}, map[*schema.Object]map[string]bool{}
	for _, o := range p.db.Catalog.Objects {
		if o.Kind != schema.Table || !o.RowSecurity && len(o.Policies) == 0 && p.db.AccessTo(o).Protection == nil {
			continue
		}
		for _, existing := range o.Policies {
			for _, role := range existing.Roles {
				if !resolve.IsOurPolicy(existing) {
					p.undroppable[role] = fmt.Sprintf("the foreign policy %s on %s names it", sqltext.Ident(existing.Name), o)
				}
			}
		}
		switch c := p.diffTable(o); {
		case len(c.incoming)+len(c.outgoing) == 0 && !c.enable && !c.disable:
		case !o.Reachable:
			err := p.db.Unreachable(o)
			p.report(Problem{Datastore: p.db.Code, Subject: o.String(), Message: err.Error() + ", so its policies cannot be changed", Fix: problem.FixFor(err)})
			p.keepPolicies(c)
		case p.reportIfBlocked(p.policySubject(o), "policies of "+o.String()):
			p.keepPolicies(c)
		default:
			p.tables = append(p.tables, c)
		}
	}
}

func (p *datastorePlan) diffTable(o *schema.Object) *tableChange {
	secure, ours := p.db.WantsRowSecurity(o)
	c := &tableChange{table: o, enable: secure && !o.RowSecurity, disable: !secure && o.RowSecurity}
	if secure {
		c.wanted = p.profilePolicies(o)
	}
	if secure && ours && !p.db.Target.Removal && !p.db.Retired {
		c.wanted = append(c.wanted, p.outsidePolicies(o)...)
	}
	existing := make(map[string]schema.Policy, len(o.Policies))
	for _, e := range o.Policies {
		existing[e.Name] = e
	}
	for _, w := range c.wanted {
		e, found := existing[w.name]
		if found && e.Sealed && e.Permissive && e.Commands == w.command && slices.Equal(slices.Sorted(slices.Values(e.Roles)), w.roles) {
			delete(existing, w.name)
		} else {
			c.incoming = append(c.incoming, w)
		}
	}
	for _, e := range o.Policies {
		if _, left := existing[e.Name]; left && resolve.IsOurPolicy(e) {
			c.outgoing = append(c.outgoing, e)
		}
	}
	return c
}
