package doctor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// readLoginRoles lists the roles that pg_hba.conf has a line for, as +role. Where the worker may not
// read the file, only the managed services' roles are known.
func (e *exam) readLoginRoles(ctx context.Context) (roles []string, err error) {
	var readable bool
	err = e.conn.QueryRow(ctx, `SELECT has_table_privilege('pg_hba_file_rules', 'SELECT') AND has_function_privilege('pg_hba_file_rules()', 'EXECUTE')`).Scan(&readable)
	if err == nil && readable {
		rows, _ := e.conn.Query(ctx, `SELECT substr(u, 2) FROM pg_hba_file_rules, unnest(user_name) u WHERE u LIKE '+%'`)
		roles, err = pgx.CollectRows(rows, pgx.RowTo[string])
	}
	if err != nil {
		return nil, fmt.Errorf("reading pg_hba.conf: %w", err)
	}
	return slices.DeleteFunc(slices.Sorted(maps.Keys(e.cluster.Roles)), func(name string) bool {
		return !membership.IsLoginRole(name) && !slices.Contains(roles, name)
	}), nil
}

// checkLogins says whom pg_hba.conf takes, or would take, for a member of a role only because one of
// permsync's users or profiles is.
func (e *exam) checkLogins(ctx context.Context) error {
	const check = "pg_hba.conf"
	loginRoles, err := e.readLoginRoles(ctx)
	if err != nil {
		return err
	}
	joiners, listed := membership.Administrators(e.cluster), []string(nil)
	if e.model != nil {
		joiners, listed = append(joiners, e.model.Settings.Gateways()...), e.model.Settings.OutsideRoles()
	}
	for _, role := range loginRoles {
		logins, members := membership.Bystanders(e.cluster, role, joiners...), e.ownMembersOf(role)
		switch {
		case len(logins) == 0:
		case len(members) > 0:
			e.add(Failed, check, fmt.Sprintf("its line for +%s also applies to %s, through the membership of %s; revoke that, and make "+
				"those who need the role external users", role, some(logins), some(members)))
		default:
			e.add(Note, check, fmt.Sprintf("if any of permsync's users or profiles joined %s, its line for that role would also apply to %s; "+
				"make those who need the role external users", sqltext.Ident(role), some(logins)))
		}
	}
	for _, role := range listed {
		isUnknown := e.cluster.Roles[role] != nil && membership.MayBeLoginRole(role) && !slices.Contains(loginRoles, role)
		if logins := membership.Bystanders(e.cluster, role, joiners...); isUnknown && len(logins) > 0 {
			e.add(Note, check, fmt.Sprintf("outside_roles lists %s; if the file has a line for +%s, handing the role out makes it apply to %s too",
				sqltext.Ident(role), role, some(logins)))
		}
	}
	return nil
}

// ownMembersOf lists permsync's roles that are members of an outside role, or of a member of it.
func (e *exam) ownMembersOf(role string) (members []string) {
	leadsThere := func(m schema.Membership) bool {
		return e.cluster.Roles[m.Role].Kind == schema.Foreign && membership.Reach(e.cluster, m.Role, membership.Any)[role]
	}
	for name, r := range e.cluster.Roles {
		if r.Kind != schema.Foreign && slices.ContainsFunc(r.Memberships, leadsThere) {
			members = append(members, sqltext.Ident(name))
		}
	}
	slices.Sort(members)
	return members
}
