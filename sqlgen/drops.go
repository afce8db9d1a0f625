package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// A pass drops no users if more than manyUsers are gone, and they are more than one in largePart.
const (
	manyUsers = 20
	largePart = 5
)

// dropRoles comes last, once the roles are stripped, so a drop that fails leaves nothing open.
// It never uses DROP OWNED, which would delete a user's tables.
func (p *planner) dropRoles() {
	var users, groups, keepers []string
	kept := false
	for _, name := range p.scope {
		switch r := p.cluster.Roles[name]; {
		case !p.isObsolete(r):
		case !p.checkDroppable(r):
			kept = true
		case r.Kind == schema.UserRole:
			users = append(users, name)
		case r.Kind == schema.KeeperRole:
			keepers = append(keepers, name)
		default:
			groups = append(groups, name)
		}
	}
	if p.holdIfTooMany(users) {
		users, kept = nil, true
	}
	p.packer.cut()
	p.drop(slices.Concat(users, groups, p.transitions))
	if !kept { // a role without its keeper could never be dropped
		p.drop(keepers)
	}
}

func (p *planner) drop(names []string) {
	type key struct {
		as    string
		noun  string
		alone subjectKey
	}
	var drops collect.Batches[key, string]
	for _, name := range names {
		if as, ok := p.administer(name); ok {
			drops.Add(key{as, p.dropNoun(name), p.bulkKey(p.roleSubject("drop", name))}, name)
		}
	}
	for k, all := range drops.All {
		for chunk := range slices.Chunk(all, min(rolename.KeeperLoad, p.packer.budget)) {
			isUser := p.isUser(chunk[0])
			statement := Statement{
				SQL: "DROP ROLE " + wrap(chunk, sqltext.Ident), Section: roleSection, Hazards: []Hazard{DropsRole}, as: k.as, structural: !isUser,
				Reasons: []string{"no row needs these roles any more"}, effect: effect{verb: "drop", noun: k.noun},
			}
			if isUser {
				statement.Reasons = []string{"no row of usuario needs these roles any more"}
			}
			for _, name := range chunk {
				statement.subjects = append(statement.subjects, p.roleSubject("drop", name))
			}
			p.packer.add(p.rolesDB, len(chunk), statement)
		}
	}
}

func (p *planner) dropNoun(name string) string {
	if r := p.cluster.Roles[name]; r != nil {
		return roleNoun(r.Kind)
	}
	return "temporary role"
}

// checkDroppable reports what keeps a role from being dropped.
func (p *planner) checkDroppable(r *schema.Role) bool {
	var blockers []string
	if why := p.undroppable[r.Name]; why != "" {
		blockers = append(blockers, why)
	}
	for _, h := range r.Holdings {
		planned := slices.ContainsFunc(p.cluster.Datastores, func(db *resolve.Datastore) bool { return db.IsUsable() && db.DatabaseName == h.Database })
		if h.Owned && (r.Kind != schema.RoutineRole || !planned) {
			blockers = append(blockers, "it owns "+h.Description)
		} else if !planned {
			blockers = append(blockers, "it has "+h.Description)
		}
	}
	if len(blockers) == 0 {
		return !p.reportIfBlocked(p.roleSubject("drop", r.Name), "role "+sqltext.Ident(r.Name))
	}
	found := Problem{
		Subject: "role " + sqltext.Ident(r.Name), Message: "it is no longer in the model and has been stripped, but cannot be dropped: " + problem.Some(blockers, 10),
		Fix: problem.ReleaseFix(r.Name),
	}
	if r.Kind == schema.UserRole {
		found.User = r.Name
	}
	p.report(found)
	return false
}

// holdIfTooMany guards against an emptied table: a dropped user's password is gone for good.
func (p *planner) holdIfTooMany(users []string) bool {
	if len(users) == 0 || p.options.AllowDrops || p.cluster.Target.Removal {
		return false
	}
	all, gone := 0, len(users)
	for _, r := range p.cluster.Roles {
		if r.Kind != schema.UserRole {
			continue
		}
		all++
		_, planned := slices.BinarySearch(p.scope, r.Name)
		heldEarlier := !planned && !r.Has(schema.Login) && p.cluster.Target.Model.User(r.Name) == nil
		if heldEarlier {
			gone++
		}
	}
	if gone <= manyUsers || gone*largePart <= all {
		return false
	}
	p.report(Problem{
		Table: "usuario", Subject: "usuario",
		Message: fmt.Sprintf("%d of %d users are gone (%s); their roles have no login and no profiles, and were not dropped", gone, all, problem.Some(users, 3)),
		Fix:     "restore the rows, or run `permsync reconcile --allow-drops`",
	})
	return true
}
