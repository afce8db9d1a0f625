package sqlgen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

const (
	allReaders = "pg_read_all_data"
	allWriters = "pg_write_all_data"
)

// outsideMemo is the outside policies of one table, and the privileges from which they follow.
type outsideMemo struct {
	held     map[string]schema.Privileges
	policies []resolve.Policy
}

func isOutside(policyName string) bool { return strings.HasPrefix(policyName, resolve.OutsidePrefix) }

// outsidePolicies keep the rows of the outside roles, which row security would otherwise leave with none.
// Each role gets exactly the commands that it may run, because an external user may hold it beside a filtered profile.
func (p *datastorePlan) outsidePolicies(o *schema.Object) (policies []resolve.Policy) {
	held := p.outsidePrivileges(o)
	if maps.Equal(held, p.lastOutside.held) { // as it is for most tables
		return p.lastOutside.policies
	}
	p.lastOutside.held = maps.Clone(held)
	open := held[schema.Public]
	delete(held, schema.Public)
	roles := collect.SortedKeys(held)
	for _, commands := range []schema.Privileges{objects.RowWise, schema.Select, schema.Insert, schema.Update, schema.Delete} {
		// Whoever has all four commands gets the one policy FOR ALL, and no other.
		fits := func(has schema.Privileges) bool {
			return has == commands || has != objects.RowWise && has&commands == commands
		}
		if fits(open) {
			policies = append(policies, outsidePolicy(commands, []string{schema.Public}, p.isOutsiderSQL()))
		}
		if some := slices.DeleteFunc(slices.Clone(roles), func(role string) bool { return !fits(held[role]) }); len(some) > 0 {
			policies = append(policies, outsidePolicy(commands, some, resolve.EveryRow))
		}
	}
	p.lastOutside.policies = policies
	return policies
}

// outsidePrivileges lists the commands that each outside role, and PUBLIC, will be able to run on a table.
func (p *datastorePlan) outsidePrivileges(o *schema.Object) map[string]schema.Privileges {
	held := map[string]schema.Privileges{allReaders: schema.Select, schema.Public: p.db.LeftOpen(o) & objects.RowWise}
	if p.hasAllWriters() { // rare, and three more policies on every table
		held[allWriters] = schema.Insert | schema.Update | schema.Delete
	}
	note := func(acl schema.ACL) {
		for _, g := range acl {
			if g.Grantee != schema.Public && g.Grantee != o.Owner && !p.cluster.IsManaged(g.Grantee) {
				held[g.Grantee] |= g.Privileges & objects.RowWise
			}
		}
	}
	note(o.ACL)
	for _, c := range o.Columns {
		note(c.ACL)
	}
	if o.ForceRowSecurity && !p.cluster.IsManaged(o.Owner) {
		held[o.Owner] = objects.RowWise
	}
	return held
}

// hasAllWriters reports whether an outside role is a member of pg_write_all_data.
func (p *planner) hasAllWriters() bool {
	if p.allWriters == nil {
		p.allWriters = new(false)
		for _, r := range p.cluster.Roles {
			if r.Kind == schema.Foreign && slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Role == allWriters }) {
				*p.allWriters = true
			}
		}
	}
	return *p.allWriters
}

func (p *datastorePlan) isOutsiderSQL() string {
	names := p.db.Target.Names
	return fmt.Sprintf("(SELECT NOT (pg_has_role(%s, 'USAGE') OR %s))", sqltext.Literal(names.Users()), names.IsOwnRoleSQL("current_user::text"))
}

func outsidePolicy(commands schema.Privileges, roles []string, condition string) resolve.Policy {
	w := resolve.Policy{Commands: commands, Roles: roles, Using: condition, Check: condition}
	w.Name = sqltext.HashedName(resolve.OutsidePrefix+strings.ToLower(w.Command()), ":", append([]string{condition}, roles...)...)
	return w
}
