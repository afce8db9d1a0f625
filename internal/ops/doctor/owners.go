package doctor

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/loosename"
	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func (e *exam) database() *schema.Object {
	return e.catalog.Objects[slices.IndexFunc(e.catalog.Objects, func(o *schema.Object) bool { return o.Kind == schema.Database })]
}

func isGranted(kind schema.Kind) bool {
	return kind.Privileges() != 0 || kind == schema.Schema || kind == schema.Database
}

// originalOwner sees through the role that owns a function while it is promoted.
func (e *exam) originalOwner(o *schema.Object) *schema.Role {
	owner := e.cluster.Roles[o.Owner]
	if owner == nil || owner.Kind != schema.RoutineRole {
		return owner
	}
	if before, known := e.catalog.Stored.Promoted[o.Owner]; known {
		return e.cluster.Roles[before.Owner]
	}
	for _, name := range slices.Sorted(maps.Keys(e.cluster.Roles)) {
		r := e.cluster.Roles[name]
		if r.Kind == schema.Foreign && slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Role == o.Owner && m.Inherit }) {
			return r
		}
	}
	return nil
}

// checkOwners finds the application's objects on which the worker can grant nothing. The worker joins
// an ordinary owner. A powerful one would give it too much, so its objects get another owner.
func (e *exam) checkOwners() {
	powers := map[string]string{}
	isPowerful := func(role string) bool {
		if _, known := powers[role]; !known {
			powers[role] = e.powerOf(role)
		}
		return powers[role] != ""
	}
	inherited, privileged := e.reach(membership.Inherits), e.privileged(isPowerful)
	byOwner := map[string][]*schema.Object{}
	var ofUsers, ofService, staying []*schema.Object
	for _, o := range e.catalog.Objects {
		if !isOutOfReach(o) {
			continue
		}
		switch owner := e.originalOwner(o); {
		case owner == nil || owner.Kind != schema.Foreign:
			ofUsers = append(ofUsers, o)
		case membership.IsServicesOwn(e.cluster, owner.Name):
			ofService = append(ofService, o)
		case isPowerful(owner.Name) && privileged[o]:
			staying = append(staying, o)
		case !inherited[owner.Name]:
			byOwner[owner.Name] = append(byOwner[owner.Name], o)
		}
	}
	for _, owner := range slices.Sorted(maps.Keys(byOwner)) {
		if isPowerful(owner) {
			e.takeFrom(e.cluster.Roles[owner], powers[owner], byOwner[owner])
		} else {
			e.add(Failed, "owners", fmt.Sprintf("the worker does not inherit from %s, who owns %s", sqltext.Ident(owner), describe(byOwner[owner])), e.inherit(owner))
		}
	}
	if len(ofUsers) > 0 {
		e.add(Note, "owners", "no permission can name what a user owns: "+describe(ofUsers))
	}
	if len(ofService) > 0 {
		e.add(Note, "owners", "no permission can name what the managed service owns: "+describe(ofService))
	}
	if len(staying) > 0 {
		e.add(Note, "owners", "no permission can name "+describe(staying)+"; they reach outside the database, run with a superuser's powers "+
			"or are used by code that does, so a new owner would gain those powers; give that code an ordinary owner first, if it needs no more")
	}
	if len(byOwner)+len(ofUsers)+len(ofService)+len(staying) == 0 {
		e.add(OK, "owners", "the worker inherits from the owners of the database, its schemas and their objects")
	}
}

// isOutOfReach leaves out what pg_database_owner owns, which comes with the database.
func isOutOfReach(o *schema.Object) bool {
	isApplications := o.Origin == schema.Application && isGranted(o.Kind)
	return isApplications && !o.Reachable && o.Owner != "pg_database_owner"
}

// takeFrom gives a powerful role's objects to the database's owner, or else to a new role. The former
// owner is or becomes a member of the new one, and so loses nothing.
func (e *exam) takeFrom(owner *schema.Role, power string, objects []*schema.Object) {
	heir, isSuperuser := e.databaseOwner, owner.Has(schema.Superuser)
	keepsAccess := isSuperuser || membership.Reach(e.cluster, owner.Name, membership.Inherits)[heir]
	var sql []string
	if !keepsAccess || !e.canInherit(heir) {
		heir = e.newRoleName()
		sql = []string{"CREATE ROLE " + sqltext.Ident(heir), e.inherit(heir)}
		if membership.IsServiceAdministrator(owner.Name) { // the service may refuse to alter that role
			sql = append(sql, "GRANT "+sqltext.Ident(heir)+" TO CURRENT_USER")
		} else if !isSuperuser {
			sql = append(sql, e.grantInheriting(heir, owner.Name))
		}
	}
	if slices.Contains(objects, e.database()) {
		e.databaseOwner = heir
	}
	message := fmt.Sprintf("a superuser owns %s; the repair gives them to %s", describe(objects), sqltext.Ident(heir))
	if !isSuperuser {
		message = fmt.Sprintf("%s owns %s, and the worker should not join it: %s; the repair gives them to %s",
			sqltext.Ident(owner.Name), describe(objects), power, sqltext.Ident(heir))
	}
	e.add(Failed, "owners", message, append(sql, handOver(objects, heir)...)...)
}

// canInherit is true of a role that can be given objects: an ordinary outside one, or one that the repair creates.
func (e *exam) canInherit(name string) bool {
	r := e.cluster.Roles[name]
	return r == nil || r.Kind == schema.Foreign && e.powerOf(name) == ""
}

// newRoleName is like app_owner, and differs from those that the repair has already chosen.
func (e *exam) newRoleName() string {
	stem := sqltext.Cut(e.Database, 50) + "_owner"
	name := stem
	for n := 2; e.cluster.Roles[name] != nil || e.newRoles[name]; n++ {
		name = fmt.Sprint(stem, n)
	}
	e.newRoles[name] = true
	return name
}

// handOver goes from the database inwards, because anyone but a superuser can give an object only to a
// role that may create it there. Sequences come last: one that belongs to a column follows its table.
func handOver(objects []*schema.Object, owner string) (sql []string) {
	order := map[schema.Kind]int{schema.Database: -2, schema.Schema: -1, schema.Sequence: 1}
	for _, o := range slices.SortedStableFunc(slices.Values(objects), func(a, b *schema.Object) int { return order[a.Kind] - order[b.Kind] }) {
		sql = append(sql, fmt.Sprintf("ALTER %s %s OWNER TO %s", o.Kind.Keyword(), o, sqltext.Ident(owner)))
	}
	return sql
}

// checkPromotions looks for SET on the owners of promoted functions, which changing their owner needs on 16+.
func (e *exam) checkPromotions() {
	for _, role := range slices.Sorted(maps.Keys(e.catalog.Stored.Promoted)) {
		if e.cluster.Roles[role] == nil {
			e.add(Failed, "promoted functions", fmt.Sprintf("role %s is missing, as after a restore without the roles, so its function may run "+
				"as whoever restored it; make that function SECURITY INVOKER and give it back to %s before the next pass",
				sqltext.Ident(role), sqltext.Ident(e.catalog.Stored.Promoted[role].Owner)))
		}
	}
	if e.cluster.Superuser {
		return
	}
	settled := e.reach(membership.Switches)
	for _, o := range e.catalog.Objects {
		if o.Kind != schema.Function || o.Origin != schema.Application || !e.isPromoted(o) {
			continue
		}
		owner := e.originalOwner(o)
		if owner == nil || owner.Kind != schema.Foreign || settled[owner.Name] {
			continue
		}
		settled[owner.Name] = true
		message := fmt.Sprintf("the worker cannot SET ROLE to %s, who owns %s", sqltext.Ident(owner.Name), o)
		if power := e.powerOf(owner.Name); power == "" {
			e.add(Failed, "promoted functions", message, e.inherit(owner.Name))
		} else if o.Reachable { // otherwise checkOwners has dealt with it
			e.add(Failed, "promoted functions", message+", and should not: "+power+"; give the function an ordinary owner")
		}
	}
}

// isPromoted also counts a function whose name is in a PROMOTE row that has not taken effect.
func (e *exam) isPromoted(o *schema.Object) bool {
	if owner := e.cluster.Roles[o.Owner]; owner != nil && owner.Kind == schema.RoutineRole {
		return true
	}
	return e.model != nil && slices.ContainsFunc(e.model.Permissions, func(p schema.Permission) bool {
		return strings.EqualFold(p.Action, "PROMOTE") && loosename.Parse(p.Object).InSchema("public").Meets(loosename.Parse(o.String()))
	})
}

func describe(objects []*schema.Object) string { return some(spell(objects)) }

func spell(objects []*schema.Object) []string {
	names := make([]string, len(objects))
	for i, o := range objects {
		names[i] = string(o.Kind) + " " + o.String()
	}
	return names
}
