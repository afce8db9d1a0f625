package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

const flushReason = "changes nothing, but makes open connections drop plans made under former memberships"

// flushPlans makes every connection plan its queries again, as any change to a schema does. Some
// releases keep the policies of former memberships in prepared statements. If that cannot be done
// now, the memberships change all the same and the flush stays owed.
func (p *storePlan) flushPlans(needed bool) []Statement {
	owed := p.Catalog.Stored.FlushOwed
	if !needed && !owed {
		return nil
	}
	statements := p.flushStatements()
	if owes := statements == nil; owes != owed {
		sql := "UPDATE permsync.installation SET flush_owed = false"
		if owes {
			sql = "UPDATE permsync.installation SET flush_owed = true"
		}
		statements = append(statements, Statement{SQL: sql, Section: storedSection, Reasons: []string{"whether open connections have yet to drop their plans"}})
	}
	return statements
}

// flushStatements uses a schema of its own if it can, because any login can keep an existing one locked.
func (p *storePlan) flushStatements() (statements []Statement) {
	sub, sql := subject{key: subjectKey{"flush by a new schema", p.Code, ""}}, []string{`CREATE SCHEMA "permsync:flush"`, `DROP SCHEMA "permsync:flush"`}
	if _, failed := p.obstacles.failed[sub.key]; failed || !p.canCreateSchemas() {
		sub, sql = subject{key: subjectKey{"flush by a grant", p.Code, ""}}, []string{"GRANT USAGE ON SCHEMA permsync TO PUBLIC"}
		if p.isBlocked(sub, "prepared statements, which may keep the rows of former profiles") {
			return nil
		}
	}
	for _, text := range sql {
		statements = append(statements, Statement{SQL: text, Section: storedSection, Reasons: []string{flushReason}, subjects: []subject{sub}})
	}
	return statements
}

func (p *storePlan) canCreateSchemas() bool {
	roles := p.c.inherited(p.c.Worker)
	return p.c.Superuser || slices.ContainsFunc(p.lookup.database.ACL, func(g schema.Grant) bool {
		return roles[g.Grantee] && g.Privileges&schema.Create != 0
	})
}

// changesPolicyRoles reports whether the changes alter which policies apply to anyone.
func (p *storePlan) changesPolicyRoles(changes []membershipChange) bool {
	if len(p.policyRoles) == 0 {
		return false
	}
	for i, change := range changes {
		if (i == 0 || change.role != changes[i-1].role) && !p.created[change.member] &&
			(intersects(p.c.inherited(change.role), p.policyRoles) || intersects(p.after(change.role), p.policyRoles)) {
			return true
		}
	}
	return false
}

// rolesInPolicies lists every role that a policy of the catalog names.
func rolesInPolicies(catalog *schema.Catalog) map[string]bool {
	roles := map[string]bool{}
	for _, o := range catalog.Objects {
		for _, policy := range o.Policies {
			for _, role := range policy.Roles {
				roles[role] = true
			}
		}
	}
	return roles
}
