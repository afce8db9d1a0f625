package sqlgen

import (
	"cmp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// aclUnits writes ACL changes in chunks that each hold all the changes of their objects.
func (p *datastorePlan) aclUnits(diffs []*aclDiff) (units []unit) {
	for chunk := range slices.Chunk(diffs, p.packer.budget/3) {
		roles := map[string]bool{}
		for _, d := range chunk {
			for _, change := range d.changes {
				roles[change.role] = true
			}
		}
		units = append(units, unit{p.aclStatements(chunk), len(chunk) + len(roles)})
	}
	return units
}

// aclBatch is a statement but for its objects.
type aclBatch struct {
	aclAction
	keyword string
	roles   string // joined by NULs
	alone   subjectKey
}

// aclStatements names in one statement all the roles that get the same on an object, and all the
// objects on which they do. The server then rewrites each object's row as seldom as can be.
func (p *datastorePlan) aclStatements(diffs []*aclDiff) []Statement {
	var bulk collect.Batches[aclBatch, subject]
	for _, d := range diffs {
		var byAction collect.Batches[aclBatch, string]
		sub := p.objectSubject(d.object)
		for _, change := range d.changes {
			key := aclBatch{aclAction: change.aclAction, keyword: d.object.Kind.Keyword(), alone: p.bulkKey(sub)}
			if change.role == schema.Public {
				key.roles = "apart" // for its hazard
			}
			if d.object.Kind == schema.DefaultPrivileges {
				key.alone = subjectKey{d.object.Owner, d.object.Schema, d.object.Name}
			}
			byAction.Add(key, change.role)
		}
		for key, roles := range byAction.All {
			slices.Sort(roles)
			key.roles = strings.Join(roles, "\x00")
			bulk.Add(key, sub)
		}
	}
	// What a grantor gave goes first, while the grantor still has its option.
	slices.SortStableFunc(bulk.Keys, func(a, b aclBatch) int { return cmp.Or(cmp.Compare(b.as, a.as), cmp.Compare(a.step, b.step)) })
	var statements []Statement
	for batch, subjects := range bulk.All {
		statements = append(statements, p.aclStatement(batch, subjects))
	}
	return slices.Concat(statements, p.rememberClosed(diffs), p.expectations(diffs))
}

func (p *datastorePlan) aclStatement(b aclBatch, subjects []subject) Statement {
	roles, first := strings.Split(b.roles, "\x00"), subjects[0].object
	s := Statement{Section: privilegeSection, as: b.as, subjects: subjects, structural: roles[0] == schema.Public, grants: b.step >= grantWhole}
	on := b.keyword + " " + wrap(subjects, func(sub subject) string { return sub.object.String() })
	if first.Kind == schema.DefaultPrivileges {
		s.SQL, on = "ALTER DEFAULT PRIVILEGES FOR ROLE "+sqltext.Ident(first.Owner)+" ", first.Name
		if first.Schema != "" {
			s.SQL += "IN SCHEMA " + sqltext.Ident(first.Schema) + " "
		}
	}
	what, whom := b.privileges.String()+b.columns+" ON "+on, wrap(roles, grantee)
	separator := " "
	if len(what)+len(whom) > 100 {
		separator = "\n  "
	}
	s.effect, s.roles = aclEffect(b), roles
	if b.step >= grantWhole {
		s.SQL, s.Reasons = s.SQL+"GRANT "+what+separator+"TO "+whom, p.grantingRows(roles, subjects, b.privileges)
		return s
	}
	if b.step == revokeOption {
		what = "GRANT OPTION FOR " + what
	}
	s.SQL += "REVOKE " + what + separator + "FROM " + whom
	if b.cascade {
		s.SQL += " CASCADE"
	}
	s.Reasons, s.Hazards = p.revokingRows(roles, subjects, b.privileges), []Hazard{RemovesAccess}
	if roles[0] == schema.Public {
		s.Hazards = []Hazard{ClosesPublic}
	}
	return s
}

func aclEffect(b aclBatch) effect {
	what := b.privileges.String() + " on"
	if b.columns != "" {
		what += " some columns of"
	}
	switch b.step {
	case grantWhole, grantColumns:
		return effect{verb: "grant " + what, noun: strings.ToLower(b.keyword), preposition: "to"}
	case revokeOption:
		what = "the grant option for " + what
	}
	return effect{verb: "revoke " + what, noun: strings.ToLower(b.keyword), preposition: "from"}
}

// grantingRows lists the rows behind a GRANT.
func (p *datastorePlan) grantingRows(roles []string, subjects []subject, privileges schema.Privileges) []string {
	var reasons reasonSet
	if roles[0] == schema.Public && !p.db.Target.Removal {
		return []string{resolve.OwnPublicReason}
	}
	for _, sub := range subjects {
		for _, g := range p.db.AccessTo(sub.object).Grants {
			if g.Privileges&privileges == 0 || reasons.has(g.Rule) {
				continue
			}
			if _, named := slices.BinarySearch(roles, g.Profile.Role); named && g.NeededBy() != nil {
				reasons.add(g.Rule, "needed by "+g.Rule.Row)
			} else if named {
				reasons.add(g.Rule, g.Rule.Row)
			}
		}
		for _, guard := range p.db.ProtectionOf(sub.object).Guards {
			if guard.Privilege&privileges != 0 {
				reasons.add(guard.Rules[0], guard.Rules[0].Row)
			}
		}
	}
	if roles[0] == schema.Public {
		return reasons.or("PUBLIC had this before permsync")
	}
	return reasons.or("users must be able to connect")
}

func (p *datastorePlan) revokingRows(roles []string, subjects []subject, privileges schema.Privileges) []string {
	var reasons reasonSet
	for _, sub := range subjects {
		a, protection := p.db.AccessTo(sub.object), p.db.ProtectionOf(sub.object)
		if roles[0] == schema.Public && sub.object.Origin == schema.Permsync {
			reasons.add(nil, resolve.OwnPublicReason)
			continue
		}
		for _, g := range a.Grants {
			if roles[0] == schema.Public && g.NeededBy() == nil && g.Rule.Kind != resolve.SuperRule {
				reasons.add(g.Rule, g.Rule.Row+" matches it, so PUBLIC loses it")
			}
		}
		for _, guard := range protection.Guards {
			if guard.Privilege&privileges != 0 {
				reasons.add(guard.Rules[0], guard.Rules[0].Row)
			}
		}
		for _, w := range protection.Withdrawn {
			reasons.add(w.Rule, w.Rule.Row+" is broken")
		}
		if p.locked[sub.object] != nil {
			reasons.add(nil, "the policies of "+sub.object.String()+" cannot be changed now, and closed is safer than stale")
		}
	}
	if roles[0] == schema.Public {
		return reasons.or(problem.Row("setting", "public", p.db.Target.Setting(schema.SettingPublic)))
	}
	return reasons.or("no row gives this")
}

// reasonSet lists each rule once.
type reasonSet struct {
	seen  map[*resolve.Rule]bool
	texts []string
}

func (r *reasonSet) has(rule *resolve.Rule) bool { return r.seen[rule] }

func (r *reasonSet) add(from *resolve.Rule, text string) {
	if r.seen == nil {
		r.seen = map[*resolve.Rule]bool{}
	}
	if !r.seen[from] {
		r.seen[from], r.texts = true, append(r.texts, text)
	}
}

func (r *reasonSet) or(fallback string) []string {
	if len(r.texts) == 0 {
		return []string{fallback}
	}
	return r.texts
}

func opening(o *schema.Object, column string) schema.Opening {
	if o.Kind == schema.Database { // it may be restored under another name
		return schema.Opening{Object: o.Kind.Keyword()}
	}
	return schema.Opening{Object: o.Kind.Keyword() + " " + o.String(), Column: column}
}

// rememberClosed records what PUBLIC loses, in the transaction in which it does.
func (p *datastorePlan) rememberClosed(diffs []*aclDiff) []Statement {
	var rows [][]string
	for _, d := range diffs {
		o := d.object
		if o.Origin == schema.Permsync || !slices.ContainsFunc(d.changes, func(c aclChange) bool { return c.role == schema.Public && c.step < grantWhole }) {
			continue
		}
		for _, c := range append([]schema.Column{{ACL: o.ACL}}, o.Columns...) {
			key := opening(o, c.Name)
			if lost := c.ACL.Of(schema.Public) & p.db.AccessTo(o).ClosePublic; lost&^p.db.Catalog.Stored.Closed[key] != 0 {
				rows = append(rows, []string{key.Object, key.Column, (lost | p.db.Catalog.Stored.Closed[key]).Letters()})
			}
		}
	}
	return storedTable{"closed_public", []string{"object", "column_name"}, []string{"privileges"}, "for uninstall to give back"}.upsert(rows)
}

// isolateSuspects takes out of the cutover the objects of a statement that failed, once that has
// happened to many. Their revokes come before the cutover and their grants after it.
func (p *datastorePlan) isolateSuspects() {
	if !p.obstacles.areMany(objectKind) {
		return
	}
	p.acls = slices.DeleteFunc(p.acls, func(d *aclDiff) bool {
		if !p.obstacles.alone[p.objectSubject(d.object).key] {
			return false
		}
		revokes := slices.DeleteFunc(slices.Clone(d.changes), func(c aclChange) bool { return c.step >= grantWhole })
		grants := slices.DeleteFunc(d.changes, func(c aclChange) bool { return c.step < grantWhole })
		p.packer.alone(p.db, p.aclStatements([]*aclDiff{{d.object, revokes}})...)
		p.later = append(p.later, func() { p.packer.alone(p.db, p.aclStatements([]*aclDiff{{d.object, grants}})...) })
		return true
	})
}
