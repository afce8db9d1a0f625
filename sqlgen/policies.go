package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

const (
	policyPrefix  = "permsync:"
	outsidePrefix = policyPrefix + "outside:"
	everyRow      = "true"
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
	label := policyPrefix + strings.ToLower(command.String()+":"+profile)
	return policy{name: hashedName(label, ":", profile, command.String(), condition), command: command, condition: condition}
}

// condition is the rows on which some grants of one profile allow a command.
func (s *store) condition(o *schema.Object, command schema.Privileges, grants []grant) string {
	var either, all []string
	for _, g := range grants {
		if g.rule.kind == superRule {
			return everyRow
		}
		if g.filter() == nil {
			either = append(either, everyRow)
		} else {
			either = append(either, g.filter().sql)
		}
	}
	if !slices.Contains(either, everyRow) {
		slices.Sort(either)
		all = append(all, combine(slices.Compact(either), " OR "))
	}
	for _, r := range s.protectionOf(o).restrictions {
		if r.privileges&command != 0 {
			all = append(all, r.filter.sql)
		}
	}
	if len(all) == 0 {
		return everyRow
	}
	slices.Sort(all)
	return combine(slices.Compact(all), " AND ")
}

// wantsRowSecurity also says whether permsync is the one that turns it on.
func (s *store) wantsRowSecurity(o *schema.Object) (wanted, ours bool) {
	p := s.protectionOf(o)
	ours = !o.RowSecurity || s.Catalog.Stored.Secured[o.OID]
	working := len(p.restrictions) > 0 || slices.ContainsFunc(s.of(o).grants, func(g grant) bool { return g.filter() != nil && g.privileges&rowWise != 0 })
	foreign := slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return !isOurs(p) })
	return working || o.RowSecurity && (p.filtered || foreign || !ours), ours
}

// profilePolicies gives each profile one policy for each command that it may run. Fixed filters go
// inside them: a restrictive policy would bind outside roles, or be shed by SET ROLE.
func (p *storePlan) profilePolicies(o *schema.Object) (policies []policy) {
	for command := range rowWise.Each {
		var byProfile batches[*profile, grant]
		for _, g := range p.of(o).grants {
			if g.privileges&command != 0 && p.exists(g.profile.role) {
				byProfile.add(g.profile, g)
			}
		}
		for profile, grants := range byProfile.all {
			policies = append(policies, p.profilePolicy(o, profile, command, grants))
		}
	}
	return policies
}

func (p *storePlan) profilePolicy(o *schema.Object, profile *profile, command schema.Privileges, grants []grant) policy {
	policy := newPolicy(profile.Code, command, p.condition(o, command, grants))
	policy.roles = []string{profile.role}
	for _, g := range grants {
		policy.reasons = append(policy.reasons, g.rule.row)
		for _, f := range p.filtersOf(o, g, command) {
			policy.uses = append(policy.uses, f.functions...)
			for _, l := range f.links {
				policy.uses = append(policy.uses, p.links[l.name].view)
			}
			for _, parent := range f.parents {
				policy.uses = append(policy.uses, parent.table)
			}
		}
	}
	for _, r := range p.protectionOf(o).restrictions {
		if r.privileges&command != 0 && !profile.Super {
			policy.reasons = append(policy.reasons, r.rule.row)
		}
	}
	return policy
}

// outsidePolicies keep the rows of the roles that permsync does not manage, which row security would
// otherwise leave with none.
func (p *storePlan) outsidePolicies(o *schema.Object) (policies []policy) {
	for command := range rowWise.Each {
		roles := map[string]bool{"pg_write_all_data": true}
		if command == schema.Select {
			roles = map[string]bool{"pg_read_all_data": true}
		}
		for _, c := range append([]schema.Column{{ACL: o.ACL}}, o.Columns...) {
			for _, g := range c.ACL {
				if g.Privileges&command != 0 && g.Grantee != o.Owner && !p.c.isManaged(g.Grantee) &&
					(g.Grantee != schema.Public || p.staysOpen(o, c.ACL)&command != 0) {
					roles[g.Grantee] = true
				}
			}
		}
		if o.ForceRowSecurity && !p.c.isManaged(o.Owner) {
			roles[o.Owner] = true
		}
		if roles[schema.Public] {
			names := p.t.names
			policies = append(policies, outsidePolicy(command, []string{schema.Public}, fmt.Sprintf("(SELECT NOT (pg_has_role(%s, 'USAGE') OR %s))",
				sqltext.Literal(names.home()), names.isOwnRoleSQL("current_user::text"))))
			delete(roles, schema.Public)
		}
		policies = append(policies, outsidePolicy(command, sortedKeys(roles), everyRow))
	}
	return policies
}

func outsidePolicy(command schema.Privileges, roles []string, condition string) policy {
	return policy{
		name:    hashedName(outsidePrefix+strings.ToLower(command.String()), ":", append([]string{condition}, roles...)...),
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

func (p *storePlan) diffPolicies() {
	p.frozen, p.pinned = map[*schema.Object]*tableChange{}, map[*schema.Object]map[string]bool{}
	for _, o := range p.Catalog.Objects {
		if o.Kind != schema.Table || !o.RowSecurity && len(o.Policies) == 0 && p.of(o).protection == nil {
			continue
		}
		for _, existing := range o.Policies {
			for _, role := range existing.Roles {
				if !isOurs(existing) {
					p.undroppable[role] = fmt.Sprintf("the foreign policy %s on %s names it", ident(existing.Name), o)
				}
			}
		}
		switch c := p.diffTable(o); {
		case len(c.incoming)+len(c.outgoing) == 0 && !c.enable && !c.disable:
		case !o.Reachable:
			err := p.unreachable(o)
			p.report(Problem{Datastore: p.Code, Subject: o.String(), Message: err.Error() + ", so its policies cannot be changed", Fix: fixFor(err)})
			p.freeze(c)
		case p.isBlocked(p.policySubject(o), "policies of "+o.String()):
			p.freeze(c)
		default:
			p.tables = append(p.tables, c)
		}
	}
}

func (p *storePlan) diffTable(o *schema.Object) *tableChange {
	secure, ours := p.wantsRowSecurity(o)
	c := &tableChange{table: o, enable: secure && !o.RowSecurity, disable: !secure && o.RowSecurity}
	if secure {
		c.wanted = p.profilePolicies(o)
	}
	if secure && ours && !p.t.removal && !p.Retired {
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
		if _, left := existing[e.Name]; left && isOurs(e) {
			c.outgoing = append(c.outgoing, e)
		}
	}
	return c
}
