package doctor

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/loosename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func (e *exam) database() *schema.Object {
	return e.catalog.Objects[slices.IndexFunc(e.catalog.Objects, func(o *schema.Object) bool { return o.Kind == schema.Database })]
}

func isGranted(kind schema.Kind) bool {
	return kind.HasColumns() || kind.IsRoutine() || kind == schema.Sequence || kind == schema.Schema || kind == schema.Database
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

// checkOwners finds the application's objects on which the worker can grant nothing.
func (e *exam) checkOwners() {
	byOwner, inherited := map[string][]*schema.Object{}, reachable(e.cluster, inherits)
	var ofSuperusers, left []*schema.Object
	for _, o := range e.catalog.Objects {
		// pg_database_owner comes with the database.
		if o.Reachable || o.Origin != schema.Application || !isGranted(o.Kind) || o.Owner == "pg_database_owner" {
			continue
		}
		switch owner := e.originalOwner(o); {
		case owner == nil || owner.Kind != schema.Foreign || owner.Has(schema.Superuser) && o.Routine != nil && o.Routine.Definer:
			left = append(left, o)
		case owner.Has(schema.Superuser):
			ofSuperusers = append(ofSuperusers, o)
		case !inherited[owner.Name]:
			byOwner[owner.Name] = append(byOwner[owner.Name], o)
		}
	}
	for _, owner := range slices.Sorted(maps.Keys(byOwner)) {
		e.add(Failed, "owners", fmt.Sprintf("the worker does not inherit from %s, who owns %s", sqltext.Ident(owner), describe(byOwner[owner])), e.inherit(owner))
	}
	if len(ofSuperusers) > 0 {
		e.takeFromSuperusers(ofSuperusers)
	}
	if len(left) > 0 {
		e.add(Note, "owners", "no permission can name what a user owns, or what runs as a superuser: "+describe(left))
	} else if len(byOwner)+len(ofSuperusers) == 0 {
		e.add(OK, "owners", "the worker inherits from the owners of the database, its schemas and their objects")
	}
}

// takeFromSuperusers changes the owner, since a member of a superuser is as good as one.
func (e *exam) takeFromSuperusers(objects []*schema.Object) {
	heir := e.database().Owner
	var sql []string
	if e.cluster.Roles[heir].Has(schema.Superuser) {
		stem := strings.ToValidUTF8(e.Database[:min(len(e.Database), 50)], "") + "_owner"
		heir = stem
		for n := 2; e.cluster.Roles[heir] != nil; n++ {
			heir = fmt.Sprint(stem, n)
		}
		sql = []string{"CREATE ROLE " + sqltext.Ident(heir), e.inherit(heir)}
	}
	e.add(Failed, "owners", fmt.Sprintf("a superuser owns %s; the repair gives them to %s", describe(objects), sqltext.Ident(heir)),
		append(sql, handOver(objects, heir)...)...)
}

// handOver leaves sequences for last: one that belongs to a column can only follow its table.
func handOver(objects []*schema.Object, owner string) []string {
	var first, last []string
	for _, o := range objects {
		sql := fmt.Sprintf("ALTER %s %s OWNER TO %s", o.Kind.Keyword(), o, sqltext.Ident(owner))
		if o.Kind == schema.Sequence {
			last = append(last, sql)
		} else {
			first = append(first, sql)
		}
	}
	return append(first, last...)
}

// checkSchemaOwner leaves out the event trigger's function, which must stay with the superuser for whom it runs.
func (e *exam) checkSchemaOwner() {
	var foreign []*schema.Object
	for _, o := range e.catalog.Objects {
		if o.Origin == schema.Permsync && !o.Reachable && isGranted(o.Kind) && o.Name != "notice_ddl" {
			foreign = append(foreign, o)
		}
	}
	if len(foreign) > 0 {
		e.add(Failed, "permsync schema", "the worker does not own "+describe(foreign), handOver(foreign, e.cluster.Worker)...)
	}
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
	can := reachable(e.cluster, switches)
	for _, o := range e.catalog.Objects {
		if e.cluster.Superuser || o.Kind != schema.Function || o.Origin != schema.Application || !e.isPromoted(o) {
			continue
		}
		if owner := e.originalOwner(o); owner != nil && owner.Kind == schema.Foreign && !owner.Has(schema.Superuser) && !can[owner.Name] {
			can[owner.Name] = true
			e.add(Failed, "promoted functions", fmt.Sprintf("the worker cannot SET ROLE to %s, who owns %s", sqltext.Ident(owner.Name), o), e.inherit(owner.Name))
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

func describe(objects []*schema.Object) string {
	names := make([]string, len(objects))
	for i, o := range objects {
		names[i] = string(o.Kind) + " " + o.String()
	}
	return some(names)
}
