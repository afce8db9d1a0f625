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

// aclDiff is the changes to one object's ACL.
type aclDiff struct {
	object  *schema.Object
	changes []aclChange
}

type aclChange struct {
	aclAction
	role string
}

// aclAction is all of a GRANT or REVOKE but its objects and roles.
type aclAction struct {
	step       aclStep
	privileges schema.Privileges
	columns    string // in SQL, with parentheses
	as         string
	cascade    bool
}

// aclStep orders the changes: revoking a privilege on a table also wipes it from the columns.
type aclStep int

const (
	revokeOption aclStep = iota
	revokeWhole
	revokeColumns
	grantWhole
	grantColumns
)

func (p *datastorePlan) diffACLs() {
	for _, o := range p.db.Objects {
		p.db.WantedACL(o, &p.scratch)
		if change := p.locked[o]; change != nil {
			p.limitLocked(change, &p.scratch)
		}
		for role := range p.pinned[o] {
			p.scratch.Of(role).Whole |= o.ACL.Of(role)
		}
		if p.db.Target.Removal {
			p.reopen(o)
		} else if part := resolve.PublicPart(o); part != 0 && p.db.IsLive() {
			p.scratch.Of(schema.Public).Whole = part
		}
		if d := p.diffACL(o); len(d.changes) > 0 && p.checkChangeable(&d) {
			p.acls = append(p.acls, &d)
		}
	}
}

// reopen is for uninstall: it adds to the wanted ACL what permsync once revoked from PUBLIC.
func (p *datastorePlan) reopen(o *schema.Object) {
	if lost := p.db.Catalog.Stored.Closed[opening(o, "")]; lost != 0 {
		p.scratch.Of(schema.Public).Whole = lost
	}
	for _, c := range o.Columns {
		if lost := p.db.Catalog.Stored.Closed[opening(o, c.Name)]; lost != 0 {
			p.scratch.Of(schema.Public).AddColumn(c.Name, lost)
		}
	}
}

func (p *datastorePlan) diffACL(o *schema.Object) aclDiff {
	d, want := aclDiff{object: o}, &p.scratch
	have := make([]schema.Privileges, len(want.Entries))
	var wiped map[string]schema.Privileges
	for _, g := range o.ACL {
		i, wanted := want.Index[g.Grantee]
		var keep schema.Privileges
		if wanted && g.Grantor == o.Owner {
			keep, have[i] = want.Entries[i].Whole, have[i]|g.Privileges
		}
		if g.Privileges&^keep == 0 && g.Grantable == 0 {
			continue
		}
		if revoked := p.revokeExtra(&d, g, keep, ""); revoked != 0 && g.Grantor == o.Owner {
			if wiped == nil {
				wiped = map[string]schema.Privileges{}
			}
			wiped[g.Grantee] |= revoked
		}
	}
	for i, e := range want.Entries {
		if missing := e.Whole &^ objects.Virtual &^ have[i]; missing != 0 && p.canHold(e.Role) {
			d.changes = append(d.changes, aclChange{aclAction{step: grantWhole, privileges: missing}, e.Role})
		}
	}
	p.diffColumns(&d, wiped)
	return d
}

func (p *datastorePlan) canHold(role string) bool { return role == schema.Public || p.exists(role) }

func (p *datastorePlan) diffColumns(d *aclDiff, wiped map[string]schema.Privileges) {
	o, want := d.object, &p.scratch
	var single aclDiff
	byColumn := slices.ContainsFunc(want.Entries, func(e resolve.ACLEntry) bool { return e.Columns != nil })
	columns := o.Columns
	if byColumn {
		columns = objects.AllColumns(o)
	}
	for _, c := range columns {
		for _, g := range c.ACL {
			var keep schema.Privileges
			if e := want.Find(g.Grantee); g.Grantor == o.Owner {
				g.Privileges, g.Grantable, keep = g.Privileges&^wiped[g.Grantee], g.Grantable&^wiped[g.Grantee], e.Columns[c.Name]&^e.Whole
			}
			single.object = o
			p.revokeExtra(&single, g, keep, sqltext.Ident(c.Name))
		}
		for i := 0; byColumn && i < len(want.Entries); i++ {
			e := want.Entries[i]
			have := grantedBy(c.ACL, o.Owner, e.Role) &^ wiped[e.Role]
			if missing := e.Columns[c.Name] &^ objects.Virtual &^ e.Whole &^ have; missing != 0 && p.canHold(e.Role) {
				single.changes = append(single.changes, aclChange{aclAction{step: grantColumns, privileges: missing, columns: sqltext.Ident(c.Name)}, e.Role})
			}
		}
	}
	var merged collect.Batches[aclChange, string]
	for _, change := range single.changes {
		column := change.columns
		for change.privileges = range change.privileges.Each {
			change.columns = ""
			merged.Add(change, column)
		}
	}
	for change, columns := range merged.All {
		change.columns = " (" + wrap(columns, func(c string) string { return c }) + ")"
		d.changes = append(d.changes, change)
	}
}

func grantedBy(acl schema.ACL, grantor, grantee string) (held schema.Privileges) {
	for _, g := range acl {
		if g.Grantor == grantor && g.Grantee == grantee {
			held |= g.Privileges
		}
	}
	return held
}

// revokeExtra plans away what an ACL entry has beyond keep, and returns that. The owner's own entry stays.
func (p *datastorePlan) revokeExtra(d *aclDiff, g schema.Grant, keep schema.Privileges, column string) schema.Privileges {
	o := d.object
	extra := g.Privileges &^ keep
	if g.Grantee == schema.Public {
		extra &= p.db.AccessTo(o).ClosePublic
	} else if g.Grantee == o.Owner || !p.cluster.IsManaged(g.Grantee) {
		return 0
	}
	action := aclAction{step: revokeWhole, privileges: extra, columns: column, cascade: g.Grantable&extra != 0}
	if column != "" {
		action.step = revokeColumns
	}
	if g.Grantor != o.Owner && extra != 0 {
		if !p.checkGrantor(o, g, extra, column) {
			return 0
		}
		action.as = g.Grantor
	}
	if extra != 0 {
		d.changes = append(d.changes, aclChange{action, g.Grantee})
	}
	if option := g.Grantable & keep; option != 0 {
		d.changes = append(d.changes, aclChange{aclAction{step: revokeOption, privileges: option, columns: column, cascade: true}, g.Grantee})
	}
	return extra
}

// checkGrantor deals with an entry made under a grant option: REVOKE by anyone else succeeds and does nothing.
func (p *datastorePlan) checkGrantor(o *schema.Object, g schema.Grant, extra schema.Privileges, column string) bool {
	acl := o.ACL
	if column != "" {
		acl = o.Columns[slices.IndexFunc(o.Columns, func(c schema.Column) bool { return sqltext.Ident(c.Name) == column })].ACL
	}
	cascades := slices.ContainsFunc(acl, func(option schema.Grant) bool { return option.Grantee == g.Grantor && extra&^option.Grantable == 0 })
	if p.cluster.IsManaged(g.Grantor) && cascades {
		return false // it goes with the grantor's own grant option
	}
	if !p.cluster.IsManaged(g.Grantor) && p.canActAs(g.Grantor) {
		return true
	}
	p.undroppable[g.Grantee] = "it has privileges on " + o.String()
	if e := p.scratch.Find(g.Grantee); extra&^e.Whole != 0 {
		p.report(Problem{
			Datastore: p.db.Code, Subject: o.String(),
			Message: fmt.Sprintf("%s keeps %s beyond the model: %s granted it, and the worker cannot act as that role", grantee(g.Grantee), extra, sqltext.Ident(g.Grantor)),
			Fix: fmt.Sprintf("logged in as %s, or after SET ROLE to it, REVOKE %s ON %s %s FROM %s CASCADE",
				sqltext.Ident(g.Grantor), onColumn(extra, column), o.Kind.Keyword(), o, grantee(g.Grantee)),
		})
	}
	return false
}

// onColumn spells privileges on a whole object, or on one column whose name is already quoted.
func onColumn(privileges schema.Privileges, column string) string {
	if column == "" {
		return privileges.String()
	}
	return strings.ReplaceAll(privileges.String(), ",", " ("+column+"),") + " (" + column + ")"
}

// checkChangeable reports an object whose ACL cannot be changed, and notes which roles then keep too much.
// If only granting fails, as when the ACL is full, it keeps the revokes in the diff.
func (p *datastorePlan) checkChangeable(d *aclDiff) bool {
	o := d.object
	if o.Reachable && !p.reportIfBlocked(p.objectSubject(o), o.String()) {
		return true
	}
	if o.Reachable && p.obstacles.revocable[p.objectSubject(o).key] {
		d.changes = slices.DeleteFunc(d.changes, func(change aclChange) bool { return change.step >= grantWhole })
		return len(d.changes) > 0
	}
	var keeping []string
	for _, change := range d.changes {
		if change.step < grantWhole {
			keeping = append(keeping, fmt.Sprintf("%s keeps %s", grantee(change.role), change.privileges))
			p.undroppable[change.role] = "it has privileges on " + o.String()
			p.busyRoles[change.role] = p.busyRoles[change.role] || p.obstacles.failed[p.objectSubject(o).key].Busy
		} else {
			keeping = append(keeping, fmt.Sprintf("%s lacks %s", grantee(change.role), change.privileges))
		}
	}
	if err := p.db.Unreachable(o); !o.Reachable {
		p.report(Problem{Datastore: p.db.Code, Subject: o.String(), Message: err.Error() + ", so " + problem.Some(keeping, 3), Fix: problem.FixFor(err)})
	}
	return false
}

func grantee(role string) string {
	if role == schema.Public {
		return "PUBLIC"
	}
	return sqltext.Ident(role)
}

func (p *planner) canActAs(role string) bool {
	maySwitch := p.cluster.Superuser || p.cluster.Reach(p.cluster.Worker, func(m schema.Membership) bool { return m.Set })[role]
	return maySwitch && !p.obstacles.has(actingSubject(role))
}
