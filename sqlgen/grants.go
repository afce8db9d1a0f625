package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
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

func (p *storePlan) diffACLs() {
	for _, o := range p.objects {
		p.wantedACL(o, &p.scratch)
		if change := p.frozen[o]; change != nil {
			p.limitFrozen(change, &p.scratch)
		}
		for role := range p.pinned[o] {
			p.scratch.of(role).whole |= o.ACL.Of(role)
		}
		if p.t.removal {
			p.reopen(o)
		} else if part := publicPart(o); part != 0 && p.isLive() {
			p.scratch.of(schema.Public).whole = part
		}
		if d := p.diffACL(o); len(d.changes) > 0 && p.canChange(&d) {
			p.acls = append(p.acls, &d)
		}
	}
}

// reopen wants back what PUBLIC lost.
func (p *storePlan) reopen(o *schema.Object) {
	if lost := p.Catalog.Stored.Closed[opening(o, "")]; lost != 0 {
		p.scratch.of(schema.Public).whole = lost
	}
	for _, c := range o.Columns {
		if lost := p.Catalog.Stored.Closed[opening(o, c.Name)]; lost != 0 {
			p.scratch.of(schema.Public).addColumn(c.Name, lost)
		}
	}
}

func (p *storePlan) diffACL(o *schema.Object) aclDiff {
	d, want := aclDiff{object: o}, &p.scratch
	have := make([]schema.Privileges, len(want.entries))
	var wiped map[string]schema.Privileges
	for _, g := range o.ACL {
		i, wanted := want.index[g.Grantee]
		var keep schema.Privileges
		if wanted && g.Grantor == o.Owner {
			keep, have[i] = want.entries[i].whole, have[i]|g.Privileges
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
	for i, e := range want.entries {
		if missing := e.whole &^ virtual &^ have[i]; missing != 0 && p.canHold(e.role) {
			d.changes = append(d.changes, aclChange{aclAction{step: grantWhole, privileges: missing}, e.role})
		}
	}
	p.diffColumns(&d, wiped)
	return d
}

func (p *storePlan) canHold(role string) bool { return role == schema.Public || p.exists(role) }

func (p *storePlan) diffColumns(d *aclDiff, wiped map[string]schema.Privileges) {
	o, want := d.object, &p.scratch
	var single aclDiff
	byColumn := slices.ContainsFunc(want.entries, func(e entry) bool { return e.columns != nil })
	for _, c := range o.Columns {
		for _, g := range c.ACL {
			var keep schema.Privileges
			if e := want.find(g.Grantee); g.Grantor == o.Owner {
				g.Privileges, g.Grantable, keep = g.Privileges&^wiped[g.Grantee], g.Grantable&^wiped[g.Grantee], e.columns[c.Name]&^e.whole
			}
			single.object = o
			p.revokeExtra(&single, g, keep, ident(c.Name))
		}
		for i := 0; byColumn && i < len(want.entries); i++ {
			e := want.entries[i]
			have := grantedBy(c.ACL, o.Owner, e.role) &^ wiped[e.role]
			if missing := e.columns[c.Name] &^ virtual &^ e.whole &^ have; missing != 0 && p.canHold(e.role) {
				single.changes = append(single.changes, aclChange{aclAction{step: grantColumns, privileges: missing, columns: ident(c.Name)}, e.role})
			}
		}
	}
	var merged batches[aclChange, string]
	for _, change := range single.changes {
		column := change.columns
		for change.privileges = range change.privileges.Each {
			change.columns = ""
			merged.add(change, column)
		}
	}
	for change, columns := range merged.all {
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
func (p *storePlan) revokeExtra(d *aclDiff, g schema.Grant, keep schema.Privileges, column string) schema.Privileges {
	o := d.object
	extra := g.Privileges &^ keep
	if g.Grantee == schema.Public {
		extra &= p.of(o).closePublic
	} else if g.Grantee == o.Owner || !p.c.isManaged(g.Grantee) {
		return 0
	}
	action := aclAction{step: revokeWhole, privileges: extra, columns: column, cascade: g.Grantable&extra != 0}
	if column != "" {
		action.step = revokeColumns
	}
	if g.Grantor != o.Owner && extra != 0 {
		if !p.canRevokeAsGrantor(o, g, extra, column) {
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

// canRevokeAsGrantor deals with an entry made under a grant option: REVOKE by anyone else succeeds and does nothing.
func (p *storePlan) canRevokeAsGrantor(o *schema.Object, g schema.Grant, extra schema.Privileges, column string) bool {
	acl := o.ACL
	if column != "" {
		acl = o.Columns[slices.IndexFunc(o.Columns, func(c schema.Column) bool { return ident(c.Name) == column })].ACL
	}
	cascades := slices.ContainsFunc(acl, func(option schema.Grant) bool { return option.Grantee == g.Grantor && extra&^option.Grantable == 0 })
	if p.c.isManaged(g.Grantor) && cascades {
		return false // it goes with the grantor's own grant option
	}
	if !p.c.isManaged(g.Grantor) && (p.c.Superuser || p.c.reach(p.c.Worker, func(m schema.Membership) bool { return m.Set })[g.Grantor]) {
		return true
	}
	p.undroppable[g.Grantee] = "it has privileges on " + o.String()
	if e := p.scratch.find(g.Grantee); extra&^e.whole != 0 {
		p.report(Problem{
			Datastore: p.Code, Subject: o.String(),
			Message: fmt.Sprintf("%s keeps %s beyond the model: %s granted it, and the worker cannot act as that role", grantee(g.Grantee), extra, ident(g.Grantor)),
			Fix:     fmt.Sprintf("SET ROLE %s; REVOKE %s ON %s %s FROM %s", ident(g.Grantor), extra, o.Kind.Keyword(), o, grantee(g.Grantee)),
		})
	}
	return false
}

// canChange reports an object whose ACL cannot be changed, and notes the roles that so keep too much.
// Where only granting fails, as when the ACL is full, it leaves the revokes.
func (p *storePlan) canChange(d *aclDiff) bool {
	o := d.object
	if o.Reachable && len(p.obstacles.failed) == 0 || o.Reachable && !p.isBlocked(p.objectSubject(o), o.String()) {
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
	if err := p.unreachable(o); !o.Reachable {
		p.report(Problem{Datastore: p.Code, Subject: o.String(), Message: err.Error() + ", so " + some(keeping, 3), Fix: fixFor(err)})
	}
	return false
}

func grantee(role string) string {
	if role == schema.Public {
		return "PUBLIC"
	}
	return ident(role)
}
