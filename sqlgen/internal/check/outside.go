package check

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// checkPublic lists what every role can use, whatever its profiles.
func (c *checker) checkPublic() {
	keep := c.db.Target.Setting(schema.SettingPublic) == "keep"
	for _, o := range c.db.Catalog.Objects {
		open := c.db.LeftOpen(o)
		switch {
		case o.Origin != schema.Application || open == 0:
		case o.Kind == schema.Schema && open&schema.Create != 0:
			c.add(Finding{
				Code: "public-create", Severity: Warning, Subject: "schema " + o.String(),
				Reason: "every user can create objects in it, and will own them outside the model",
				Fix:    fmt.Sprintf("REVOKE CREATE ON SCHEMA %s FROM PUBLIC", o),
			})
		case objects.PrivilegesOf(o.Kind) == 0, c.db.AccessTo(o).Matched && !keep: // the second is a problem already
		case o.Routine != nil && !o.Routine.Definer && !c.db.AccessTo(o).Matched:
			c.add(Finding{
				Code: "public-access", Severity: Info, Subject: "routines in schema " + sqltext.Ident(o.Schema), Details: []string{o.String()},
				Reason: "no permission names them, so every user can run them, though only with the user's own rights",
				Fix:    "name them in a permission, or run `permsync config set public all`",
			})
		default:
			c.addOpening(o, open, keep)
		}
	}
}

func (c *checker) addOpening(o *schema.Object, open schema.Privileges, keep bool) {
	f := Finding{
		Code: "public-access", Severity: Warning, Subject: o.String(),
		Reason: fmt.Sprintf("every user has %s on it through PUBLIC, since no permission names it", open),
		Fix:    fmt.Sprintf("REVOKE ALL ON %s %s FROM PUBLIC", o.Kind.Keyword(), o),
	}
	if keep {
		f.Reason = fmt.Sprintf("every user has %s on it through PUBLIC, since the setting public is keep", open)
	}
	if o.Routine != nil && o.Routine.Definer {
		f.Severity, f.Reason = graveIf(!o.Routine.Trigger, Warning, Error), f.Reason+", and it runs with the rights of "+sqltext.Ident(o.Owner)
	} else if table := c.limitedBehind(o); table != nil {
		f.Severity, f.Reason = Error, f.Reason+fmt.Sprintf(", and it goes round the limits on %s", table)
	}
	c.add(f)
}

// checkExtensionDefiners lists an extension's definer routines that users can run. No permission can close them.
func (c *checker) checkExtensionDefiners() {
	for _, o := range c.db.Catalog.Objects {
		isDefiner := o.Routine != nil && o.Routine.Definer && !o.Routine.Trigger
		if o.Origin != schema.Extension || !isDefiner || o.ACL.Of(schema.Public) == 0 {
			continue
		}
		if home := c.db.Lookup.Schemas[o.Schema]; home.ACL.Of(schema.Public)&schema.Usage != 0 || len(c.db.AccessTo(home).Grants) > 0 {
			c.add(Finding{
				Code: "extension-definer", Severity: Warning, Subject: "extension routines in schema " + sqltext.Ident(o.Schema), Details: []string{o.String()},
				Reason: "they are SECURITY DEFINER and open to PUBLIC, so users run them with their owner's rights, past every filter and guard",
				Fix:    "as their owner, REVOKE EXECUTE ON ROUTINE each FROM PUBLIC, unless users need it",
			})
		}
	}
}

// limitedBehind finds a table with a filter or guard whose rows can be read through o, or o itself.
func (c *checker) limitedBehind(o *schema.Object) *schema.Object {
	tables := []*schema.Object{o}
	if !o.Invoker && len(o.Reads)+len(o.Parents)+len(o.Children) > 0 {
		tables = append(tables, resolve.SharesRowsWith(o)...)
	}
	if i := slices.IndexFunc(tables, c.db.IsProtected); i >= 0 {
		return tables[i]
	}
	return nil
}

// checkLogins looks for access that comes from a role's own standing, and not from a profile.
func (c *checker) checkLogins() {
	owners := map[string][]*schema.Object{}
	for _, o := range c.db.Catalog.Objects {
		if o.Origin == schema.Application && (objects.PrivilegesOf(o.Kind) != 0 || o.Kind == schema.Schema) && !c.db.IsPromoted(o) {
			owners[o.Owner] = append(owners[o.Owner], o)
		}
	}
	for _, u := range c.db.Target.Model.Users {
		if r := c.db.Cluster.Roles[u.Code]; r != nil && (r.Kind == schema.UserRole || u.External) {
			roles, attributes := c.graph.Powers(u.Code, c.db.Lookup.Database)
			c.checkAttributes(r, attributes)
			c.checkLoginLimits(&u, r)
			for role := range roles {
				c.addOwned(u.Code, role, owners[role])
			}
			if u.External {
				c.checkOwnGrants("user", u.Code, roles)
			}
		}
	}
	logins := c.db.Target.Model.Settings.Gateways()
	for _, who := range c.db.Outsiders() {
		logins = append(logins, who.Name)
	}
	for _, login := range logins {
		roles, _ := c.graph.Powers(login, c.db.Lookup.Database)
		c.checkOwnGrants("login", login, roles)
	}
}

func (c *checker) checkAttributes(r *schema.Role, attributes schema.Attributes) {
	if attributes&schema.Replication != 0 {
		f := Finding{
			Code: "user-can-replicate", Severity: Error, Subject: "user " + r.Name,
			Reason: "its role has REPLICATION, so it can copy every table, past all privileges and filters",
			Fix:    fmt.Sprintf("as a superuser, ALTER ROLE %s NOREPLICATION", sqltext.Ident(r.Name)),
		}
		if !r.Has(schema.Replication) {
			f.Reason, f.Fix = "it can SET ROLE to a role with REPLICATION, and so decode every change, past all privileges and filters", "revoke that membership"
		}
		c.found.add(f)
	}
	for attribute, word := range map[schema.Attributes]string{schema.BypassRLS: "BYPASSRLS", schema.Superuser: "SUPERUSER"} {
		f := Finding{
			Code: "user-bypasses-filters", Severity: Error, Subject: "user " + r.Name,
			Reason: fmt.Sprintf("its role has %s, so no filter binds it", word), Fix: fmt.Sprintf("as a superuser, ALTER ROLE %s NO%s", sqltext.Ident(r.Name), word),
		}
		if !r.Has(attribute) {
			f.Reason, f.Fix = fmt.Sprintf("it can SET ROLE to a role with %s, which no filter binds", word), "revoke that membership"
		}
		if attributes&attribute != 0 {
			c.found.add(f) // roles belong to no one datastore
		}
	}
}

func (c *checker) addOwned(user, role string, owned []*schema.Object) {
	if len(owned) == 0 {
		return
	}
	f := Finding{
		Code: "user-owns-objects", Severity: Warning, Subject: "user " + user,
		Reason: "it owns objects, so it can do anything with them, past every filter and guard",
		Fix:    problem.ReassignFix(user),
	}
	if role != user {
		f.Reason = fmt.Sprintf("it has the rights of %s, which owns objects, past every filter and guard", sqltext.Ident(role))
		f.Fix = fmt.Sprintf("take %s out of role %s, or give the person a second login for that work", sqltext.Ident(user), sqltext.Ident(role))
	}
	for _, o := range owned {
		f.Details = append(f.Details, string(o.Kind)+" "+o.String())
		if c.db.AccessTo(o).Matched || c.db.IsProtected(o) {
			f.Severity = Error
		}
	}
	c.add(f)
}

// checkOwnGrants reports what foreign roles give a login on the objects that the model governs.
// Owners are expected to reach their own.
func (c *checker) checkOwnGrants(kind, login string, roles map[string]bool) {
	maps.DeleteFunc(roles, func(role string, _ bool) bool { return c.db.Cluster.IsManaged(role) })
	who, limited := resolve.Outsider{Name: login, Roles: roles}, false
	var details []string
	for _, o := range c.db.Catalog.Objects {
		if objects.PrivilegesOf(o.Kind) == 0 || roles[o.Owner] {
			continue
		}
		held := who.Holds(o)
		for _, column := range o.Columns {
			held |= who.Holds(&schema.Object{ACL: column.ACL})
		}
		if held &= objects.PrivilegesOf(o.Kind); held == 0 {
			continue
		}
		if table := c.limitedBehind(o); table != nil || c.db.AccessTo(o).Matched {
			details, limited = append(details, fmt.Sprintf("%s: %s", o, held)), limited || table != nil
		}
	}
	if len(details) == 0 {
		return
	}
	f := Finding{
		Code: "outside-access", Severity: graveIf(limited, Info, Warning), Subject: kind + " " + login, Details: details,
		Reason: "grants outside permsync give it objects that the model governs",
		Fix:    "revoke those grants or the role that brings them, and give it a profile as an external user",
	}
	if kind == "user" {
		f.Severity, f.Fix = graveIf(limited, Warning, Error), "revoke those grants or the role that brings them"
	}
	if limited {
		f.Reason += ", past their filters and guards"
	}
	c.add(f)
}
