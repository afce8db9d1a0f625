package doctor

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

const outsideRolesCheck = "outside roles"

// checkOutsideRoles says which of the listed roles the worker cannot hand out, or cannot take back.
func (e *exam) checkOutsideRoles() {
	if e.model == nil {
		return
	}
	for _, role := range e.model.Settings.OutsideRoles() {
		if e.cluster.Roles[role] == nil {
			continue // another server may have it
		}
		danger := membership.Danger(e.cluster, role, func(r *schema.Role) bool { return len(r.OwnsIn) > 0 })
		switch stranded := e.grantedByOthers(role); {
		case danger != "":
			e.add(Note, outsideRolesCheck, danger+", so no row can hand it out")
		case len(stranded) > 0:
			e.regrantOutside(role, stranded)
		case !membership.CanGrant(e.cluster, role):
			e.add(Note, outsideRolesCheck, fmt.Sprintf("the worker has no ADMIN on %s, so it cannot hand it out; a MEMBER row for it "+
				"is a problem, with the statement to run", sqltext.Ident(role)))
		}
	}
}

// grantedByOthers lists the profiles' memberships in a role that the worker cannot revoke, as after
// a change of login or an upgrade from 15.
func (e *exam) grantedByOthers(role string) (stranded []schema.Membership) {
	if e.cluster.Major < 16 || e.cluster.Superuser {
		return nil
	}
	inherited := e.reach(membership.Inherits)
	for _, name := range slices.Sorted(maps.Keys(e.cluster.Roles)) {
		if r := e.cluster.Roles[name]; r.Kind == schema.ProfileRole {
			for _, m := range r.Memberships {
				if m.Role == role && !inherited[m.Grantor] {
					stranded = append(stranded, m)
				}
			}
		}
	}
	return stranded
}

// regrantOutside has the worker grant each membership anew before the old one is revoked. ADMIN makes
// the worker a member of the role, so the repair gives it only on roles that pg_hba.conf cannot be about.
func (e *exam) regrantOutside(role string, stranded []schema.Membership) {
	name := sqltext.Ident(role)
	message := fmt.Sprintf("the worker cannot take %s back, because %s granted it", name, sqltext.Ident(stranded[0].Grantor))
	sql := []string{fmt.Sprintf("GRANT %s TO %s WITH ADMIN TRUE, INHERIT FALSE, SET FALSE", name, e.worker())}
	mayDecideLogins := membership.IsLoginRole(role) || membership.MayBeLoginRole(role)
	if membership.CanGrant(e.cluster, role) {
		sql = nil
	} else if mayDecideLogins {
		e.add(Failed, outsideRolesCheck, fmt.Sprintf("%s; if the worker can log in as a member of that role (see pg_hba.conf), %s, "+
			"and run doctor again", message, sql[0]))
		return
	}
	sql = append(sql, "SET ROLE "+e.worker())
	for _, m := range stranded {
		sql = append(sql, fmt.Sprintf("GRANT %s TO %s WITH INHERIT %t, SET FALSE", name, sqltext.Ident(m.Member), m.Inherit))
	}
	sql = append(sql, "RESET ROLE")
	for _, m := range stranded {
		sql = append(sql, fmt.Sprintf("REVOKE %s FROM %s GRANTED BY %s CASCADE", name, sqltext.Ident(m.Member), sqltext.Ident(m.Grantor)))
	}
	e.add(Failed, outsideRolesCheck, message, sql...)
}
