package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

const flushReason = "changes nothing, but makes open connections drop plans made under former memberships"

// flushPlans makes every connection plan its queries again, as any change to a schema does. Some
// releases keep the policies of former memberships in prepared statements. If that cannot be done
// now, the memberships change all the same and the flush stays owed.
func (p *datastorePlan) flushPlans(needed bool) []Statement {
	owed := p.db.Catalog.Stored.FlushOwed
	if !needed && !owed {
		return nil
	}
	statements := p.flushStatements()
	if owes := statements == nil; owes != owed {
		statements = append(statements, bookkeeping("UPDATE permsync.installation", "whether open connections have yet to drop their plans",
			fmt.Sprint(" SET flush_owed = ", owes)))
	}
	return statements
}

// flushStatements uses a schema of its own if it can, because any login can keep an existing one locked.
func (p *datastorePlan) flushStatements() (statements []Statement) {
	sub, sql := subject{key: subjectKey{"flush by a new schema", p.db.Code, ""}}, []string{`CREATE SCHEMA "permsync:flush"`, `DROP SCHEMA "permsync:flush"`}
	if p.obstacles.has(sub) || !p.canCreateSchemas() {
		sub, sql = subject{key: subjectKey{"flush by a grant", p.db.Code, ""}}, []string{"GRANT USAGE ON SCHEMA permsync TO PUBLIC"}
		if p.reportIfBlocked(sub, "prepared statements, which may keep the rows of former profiles") {
			return nil
		}
	}
	for _, text := range sql {
		statements = append(statements, Statement{SQL: text, Section: storedSection, Reasons: []string{flushReason}, subjects: []subject{sub}})
	}
	return statements
}

func (p *datastorePlan) canCreateSchemas() bool {
	roles := p.cluster.Inherited(p.cluster.Worker)
	return p.cluster.Superuser || slices.ContainsFunc(p.db.Lookup.Database.ACL, func(g schema.Grant) bool {
		return roles[g.Grantee] && g.Privileges&schema.Create != 0
	})
}

// changesPolicyRoles reports whether the changes alter which policies apply to anyone.
func (p *datastorePlan) changesPolicyRoles(changes []membershipChange) bool {
	named := p.db.PolicyRoles
	if len(named) == 0 {
		return false
	}
	seen := map[string]bool{}
	for _, change := range changes {
		if p.created[change.Member] || seen[change.Member] {
			continue
		}
		seen[change.Member] = true
		if (holder{before: p.cluster.Inherited(change.Member), after: p.after(change.Member)}).movesAmong(named) {
			return true
		}
	}
	return false
}
