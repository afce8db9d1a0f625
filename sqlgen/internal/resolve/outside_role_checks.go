package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// checkOutsideRole says why a role that the setting lists must not be handed out on this server.
//
// A role that passes has no privilege and no permissive policy on a table with a filter or guard. So
// the rest of this package can go on assuming that no outside role takes a managed user round those.
func (c *Cluster) checkOutsideRole(role string) error {
	const fix = "hand out a role without that, or delete the row"
	if danger := membership.Danger(c.Cluster, role, c.ownsObjects); danger != "" {
		return problem.Errorf(fix, "%s", danger)
	}
	roles := membership.Reach(c.Cluster, role, membership.Any)
	for _, gateway := range c.Target.Model.Settings.Gateways() {
		if roles[gateway] {
			return problem.Errorf(fix, "%s leads to the gateway %s", sqltext.Ident(role), sqltext.Ident(gateway))
		}
	}
	for _, u := range c.Target.Model.Users {
		if u.External && roles[u.Code] {
			return problem.Errorf(fix, "%s leads to the external user %s", sqltext.Ident(role), sqltext.Ident(u.Code))
		}
	}
	for _, db := range c.Datastores {
		if err := db.checkOutsideAccess(roles); err != nil {
			return err
		}
	}
	return nil
}

// ownsObjects trusts the catalogs that were read, and PostgreSQL's own records for the other databases.
func (c *Cluster) ownsObjects(r *schema.Role) bool {
	unread := slices.Clone(r.OwnsIn)
	owns := func(o *schema.Object) bool {
		return o.Owner == r.Name && o.Kind != schema.DefaultPrivileges && o.Kind != schema.LargeObject
	}
	for _, db := range c.Datastores {
		if !db.IsUsable() {
			continue
		}
		if slices.ContainsFunc(db.Catalog.Objects, owns) {
			return true
		}
		unread = slices.DeleteFunc(unread, func(database string) bool { return database == db.DatabaseName })
	}
	return len(unread) > 0
}

// checkOutsideAccess finds a privilege or policy of some outside roles that would undo the model's limits.
func (db *Datastore) checkOutsideAccess(roles map[string]bool) error {
	if !db.IsUsable() {
		return nil
	}
	for _, o := range db.Catalog.Objects {
		for _, column := range append([]schema.Column{{ACL: o.ACL}}, o.Columns...) {
			for _, g := range column.ACL {
				if !roles[g.Grantee] {
					continue
				}
				if harm := db.harmOfGrant(o, g.Privileges); harm != "" {
					return problem.Errorf("revoke that and give it by a permission, or hand out another role",
						"%s has %s on %s, which %s", sqltext.Ident(g.Grantee), g.Privileges, o, harm)
				}
			}
		}
		for _, p := range o.Policies {
			i := slices.IndexFunc(p.Roles, func(role string) bool { return roles[role] })
			isForeignAndOpens := p.Permissive && !IsOurPolicy(p)
			if i >= 0 && isForeignAndOpens && db.ProtectionOf(o).Filtered {
				return problem.Errorf("drop that policy, make it RESTRICTIVE or hand out another role",
					"the foreign policy %s for %s would let users round the filter on %s", sqltext.Ident(p.Name), sqltext.Ident(p.Roles[i]), o)
			}
		}
	}
	return nil
}

func (db *Datastore) harmOfGrant(o *schema.Object, privileges schema.Privileges) string {
	if o.Origin == schema.Permsync {
		allowed, _ := objects.Grantable(o) // what it refuses has nothing allowed
		if beyond := privileges &^ (allowed | o.ACL.Of(schema.Public)); beyond != 0 {
			return "no row may give"
		}
	}
	tables := []*schema.Object{o}
	if o.Kind.HasColumns() && !o.Invoker {
		tables = append(tables, SharesRowsWith(o)...)
	}
	if i := slices.IndexFunc(tables, db.IsProtected); i >= 0 {
		return fmt.Sprintf("would let users round the filters and guards of %s", tables[i])
	}
	return ""
}

// checkLogins refuses a role, such as rds_iam, that would change how anyone but the profile's holders
// logs in: the worker, a gateway, the owner of a promoted function, or a member of one of those.
//
// Where the profile has the role already and the gateway is new, the gateway is refused instead.
func (db *Datastore) checkLogins(m Member) error {
	c := db.Cluster
	for _, loginRole := range membership.LoginRoles(c.Cluster, m.Role) {
		joiners := membership.Administrators(c.Cluster)
		for _, p := range db.Promotions {
			if m.Profile.comesWith(p.Profiles) {
				joiners = append(joiners, p.Before.Owner)
			}
		}
		for _, gateway := range c.Target.Model.Settings.Gateways() {
			isNew := c.isMemberNow(m.Profile.Role, m.Role) && !c.isMemberNow(gateway, c.Target.Names.Gateway())
			switch err := c.checkBystanders(loginRole, gateway); {
			case !slices.ContainsFunc(c.Extra[gateway], c.isGatewayMembership):
			case isNew && err != nil:
				c.Extra[gateway] = slices.DeleteFunc(c.Extra[gateway], c.isGatewayMembership)
				c.Target.report(problem.Problem{
					Subject: problem.Row("setting", "gateway"), Fix: problem.FixFor(err),
					Message: fmt.Sprintf("%s, so %s is no gateway", err, sqltext.Ident(gateway)),
				})
			default:
				joiners = append(joiners, gateway)
			}
		}
		if err := c.checkBystanders(loginRole, joiners...); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cluster) isGatewayMembership(e Membership) bool { return e.Role == c.Target.Names.Gateway() }

func (c *Cluster) checkBystanders(loginRole string, joiners ...string) error {
	logins := membership.Bystanders(c.Cluster, loginRole, joiners...)
	if len(logins) == 0 {
		return nil
	}
	return problem.Errorf(
		fmt.Sprintf("make those who need %s external users; or first move these logins to it yourself, as docs/managed-services.md explains", sqltext.Ident(loginRole)),
		"pg_hba.conf follows every membership, and would count %s as in %s and refuse their passwords", problem.Some(logins, 5), sqltext.Ident(loginRole))
}

// loginWarning is for the plan, since the worker cannot read pg_hba.conf to find out.
func (c *Cluster) loginWarning(role string) string {
	if !membership.MayBeLoginRole(role) {
		return ""
	}
	logins := membership.Bystanders(c.Cluster, role, append(membership.Administrators(c.Cluster), c.Target.Model.Settings.Gateways()...)...)
	if len(logins) == 0 {
		return ""
	}
	return fmt.Sprintf("; warning: a line for +%s in pg_hba.conf will also apply to %s", role, problem.Some(logins, 5))
}

func (c *Cluster) adminFix(role string) string {
	fix := fmt.Sprintf("as a role with ADMIN on it, GRANT %s TO %s WITH ADMIN TRUE, INHERIT FALSE, SET FALSE", sqltext.Ident(role), sqltext.Ident(c.Worker))
	if membership.MayBeLoginRole(role) {
		return fmt.Sprintf("unless pg_hba.conf has a line for +%s, which would then apply to the worker: %s", role, fix)
	}
	return fix
}
