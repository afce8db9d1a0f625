package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// policy is a policy that the plan creates.
type policy struct {
	resolve.Policy
	reasons []string
	uses    []*schema.Object // the functions, link views and parent tables in its conditions
}

// tableChange is the difference between a table's row security and what it should be.
type tableChange struct {
	table           *schema.Object
	wanted          []resolve.Policy
	incoming        []policy
	outgoing        []schema.Policy
	enable, disable bool
}

func (c *tableChange) isEmpty() bool {
	return len(c.incoming)+len(c.outgoing) == 0 && !c.enable && !c.disable
}

func (p *datastorePlan) diffPolicies() {
	p.locked, p.pinned = map[*schema.Object]*tableChange{}, map[*schema.Object]map[string]bool{}
	for _, o := range p.db.Catalog.Objects {
		isPlain := !o.RowSecurity && len(o.Policies) == 0 && p.db.AccessTo(o).Protection == nil
		if o.Kind != schema.Table || isPlain {
			continue
		}
		for _, existing := range o.Policies {
			for _, role := range existing.Roles {
				if !resolve.IsOurPolicy(existing) {
					p.undroppable[role] = fmt.Sprintf("the foreign policy %s on %s names it", sqltext.Ident(existing.Name), o)
				}
			}
		}
		c := p.diffTable(o, p.sharesPolicies && !p.keepsForeignGrant(o))
		// A new shared policy would show its rows to whoever keeps a privilege that should have gone.
		if slices.ContainsFunc(c.incoming, p.isShared) && p.obstacles.blocksRevokes(p.objectSubject(o)) {
			c = p.diffTable(o, false)
		}
		switch {
		case c.isEmpty():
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

func (p *datastorePlan) isShared(w policy) bool { return w.Roles[0] == p.db.AllProfiles }

// keepsForeignGrant is true if users have a privilege on a table that the worker cannot revoke.
func (p *datastorePlan) keepsForeignGrant(o *schema.Object) bool {
	isStuck := func(g schema.Grant) bool {
		if g.Grantor == o.Owner || p.cluster.IsManaged(g.Grantor) {
			return false
		}
		return (g.Grantee == schema.Public || p.cluster.IsManaged(g.Grantee)) && !p.canActAs(g.Grantor)
	}
	return slices.ContainsFunc(o.ACL, isStuck) ||
		slices.ContainsFunc(o.Columns, func(c schema.Column) bool { return slices.ContainsFunc(c.ACL, isStuck) })
}

func (p *datastorePlan) diffTable(o *schema.Object, share bool) *tableChange {
	secure, ours := p.db.WantsRowSecurity(o)
	c := &tableChange{table: o, enable: secure && !o.RowSecurity, disable: !secure && o.RowSecurity}
	if secure {
		c.wanted = p.profilePolicies(o, share)
	}
	if secure && ours && p.db.IsLive() {
		c.wanted = append(c.wanted, p.outsidePolicies(o)...)
	}
	kept := make([]bool, len(o.Policies))
	for _, w := range c.wanted {
		i := slices.IndexFunc(o.Policies, func(e schema.Policy) bool { return saysTheSame(e, w) })
		if i >= 0 && hasRoles(o.Policies[i], w.Roles) {
			kept[i] = true
		} else {
			c.incoming = append(c.incoming, p.explained(o, w))
		}
	}
	for i, e := range o.Policies {
		if !kept[i] && resolve.IsOurPolicy(e) {
			c.outgoing = append(c.outgoing, e)
		}
	}
	return c
}

// saysTheSame is true if an existing policy differs from a wanted one in its roles at most.
func saysTheSame(e schema.Policy, w resolve.Policy) bool {
	intact := e.Sealed && e.Permissive
	return intact && e.Name == w.Name && e.Commands == w.Commands
}

func hasRoles(e schema.Policy, sorted []string) bool {
	return slices.Equal(e.Roles, sorted) || slices.Equal(slices.Sorted(slices.Values(e.Roles)), sorted)
}

// profilePolicies leaves out the roles that could not be created.
func (p *datastorePlan) profilePolicies(o *schema.Object, share bool) []resolve.Policy {
	policies := p.db.Policies(o, share)
	for i := range policies {
		policies[i].Roles = slices.DeleteFunc(policies[i].Roles, func(role string) bool { return !p.exists(role) })
	}
	return slices.DeleteFunc(policies, func(w resolve.Policy) bool { return len(w.Roles) == 0 })
}

// explained finds the rows behind a policy, and what it relies on.
func (p *datastorePlan) explained(o *schema.Object, wanted resolve.Policy) policy {
	w := policy{Policy: wanted}
	if isOutside(w.Name) {
		w.reasons = []string{"roles outside permsync keep their rows"}
		return w
	}
	var reasons reasonSet
	var filters []*filter.Filter
	for _, r := range p.db.ProtectionOf(o).FixedFilters {
		if r.Privileges&w.Commands != 0 && (w.Using != resolve.EveryRow || w.Check != resolve.EveryRow) {
			reasons.add(r.Rule, r.Rule.Row)
		}
	}
	onlyFixed := p.isShared(w) && len(reasons.texts) > 0
	for _, g := range p.db.AccessTo(o).Grants {
		if _, named := slices.BinarySearch(w.Roles, g.Profile.Role); g.Privileges&w.Commands == 0 || !named && !p.isShared(w) {
			continue
		}
		if g.Rule.IsFiltered() || !onlyFixed {
			reasons.add(g.Rule, g.Rule.Row)
		}
		for _, f := range p.db.FiltersOf(o, g, w.Commands) {
			if !slices.Contains(filters, f) {
				filters = append(filters, f)
			}
		}
	}
	w.reasons = reasons.texts
	for _, f := range filters {
		w.uses = append(w.uses, f.Functions...)
		for _, l := range f.Links {
			w.uses = append(w.uses, p.db.Links[l.Name].View)
		}
		for _, parent := range f.Parents {
			w.uses = append(w.uses, parent.Table)
		}
	}
	return w
}
