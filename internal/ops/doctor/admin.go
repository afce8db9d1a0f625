package doctor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// adminRepair gives the worker back its hold on permsync's roles. On PostgreSQL 16+ it can change a
// role only through a keeper with ADMIN on it, and revoke only what it or a keeper granted.
//
// Every statement is safe to stop after: a membership is granted anew before its old row is revoked,
// and never with a flag that it did not have.
type adminRepair struct {
	*schema.Cluster
	prefix   string
	keeperOf map[string]string
	load     map[string]int
	direct   map[string]bool                // the roles on which the worker itself has ADMIN
	members  map[string][]schema.Membership // by role, without the rows that only administer
	keepers  []*schema.Role
	sql      []string
}

func (e *exam) checkAdmin(prefix string) {
	if e.cluster.Major < 16 || e.cluster.Superuser {
		return
	}
	r := newAdminRepair(e.cluster, prefix)
	stranded := r.stranded()
	for role, before := range e.catalog.Stored.Promoted {
		r.restoreOwner(stranded, role, before.Owner)
	}
	lost := slices.Concat(r.takeKeepers(), r.giveKeepers(stranded))
	r.regrant(stranded)
	switch power := r.powerAmong(lost); {
	case power != "":
		e.add(Failed, "admin", "the worker has no ADMIN on "+some(lost)+", and would gain too much by it: "+power+"; take that away, and run doctor again")
	case len(lost) > 0:
		e.add(Failed, "admin", "the worker has no ADMIN on "+some(lost)+", as after a restore or a change of login", r.sql...)
	case len(stranded) > 0:
		e.add(Failed, "admin", "the worker cannot revoke, or lacks, memberships in "+some(slices.Sorted(maps.Keys(stranded))), r.sql...)
	default:
		e.add(OK, "admin", "the worker administers all of permsync's roles and their members")
	}
}

// powerAmong finds what ADMIN on some of permsync's roles, or on the roles that they keep, would bring
// beyond the model: someone may have made one of them a member of a superuser.
func (r *adminRepair) powerAmong(roles []string) string {
	if len(roles) == 0 {
		return ""
	}
	for _, name := range slices.Sorted(maps.Keys(r.Roles)) {
		if power := membership.ServerPower(r.Cluster, name); r.Roles[name].Kind != schema.Foreign && power != "" {
			return power
		}
	}
	return ""
}

func newAdminRepair(c *schema.Cluster, prefix string) *adminRepair {
	r := &adminRepair{
		Cluster: c, prefix: prefix, keepers: slices.Clone(c.Keepers),
		keeperOf: map[string]string{}, load: map[string]int{}, direct: map[string]bool{}, members: map[string][]schema.Membership{},
	}
	for _, name := range slices.Sorted(maps.Keys(c.Roles)) {
		for _, m := range c.Roles[name].Memberships {
			r.note(m, c.Roles[m.Role], c.Roles[m.Member])
		}
	}
	return r
}

// note sorts a membership: it says who administers a role, or it is one that the worker must be able to revoke.
func (r *adminRepair) note(m schema.Membership, role, member *schema.Role) {
	switch {
	case role.Kind == schema.Foreign:
	case m.Admin && member.Kind == schema.KeeperRole:
		r.keeperOf[m.Role] = cmp.Or(r.keeperOf[m.Role], m.Member)
		r.load[m.Member]++
	case m.Admin && m.Member == r.Worker:
		r.direct[m.Role] = true
	case role.Kind == schema.KeeperRole, membership.Administers(r.Cluster, m):
	default:
		r.members[m.Role] = append(r.members[m.Role], m)
	}
}

// stranded lists, by role, the memberships that the worker could not revoke even with every keeper.
func (r *adminRepair) stranded() map[string][]schema.Membership {
	found, inherited := map[string][]schema.Membership{}, membership.Reach(r.Cluster, r.Worker, membership.Inherits)
	for role, members := range r.members {
		for _, m := range members {
			if grantor := r.Roles[m.Grantor]; !inherited[m.Grantor] && (grantor == nil || grantor.Kind != schema.KeeperRole) {
				found[role] = append(found[role], m)
			}
		}
	}
	return found
}

// restoreOwner makes a promoted function's original owner a member of the function's role again. The
// worker can change the function only through that membership, so it cannot repair it by itself. The
// membership is added with no grantor, since there is no old row to revoke.
func (r *adminRepair) restoreOwner(stranded map[string][]schema.Membership, role, owner string) {
	held := slices.ContainsFunc(r.members[role], func(m schema.Membership) bool { return m.Member == owner })
	isRoutineRole := r.Roles[role] != nil && r.Roles[role].Kind == schema.RoutineRole
	if !held && isRoutineRole && r.Roles[owner] != nil {
		m := schema.Membership{Role: role, Member: owner, Inherit: true, Set: true}
		stranded[role], r.members[role] = append(stranded[role], m), append(r.members[role], m)
	}
}

func (r *adminRepair) add(format string, args ...any) {
	r.sql = append(r.sql, fmt.Sprintf(format, args...))
}

func (r *adminRepair) takeKeepers() (lost []string) {
	for _, k := range r.Keepers {
		if !r.direct[k.Name] {
			r.take(k.Name)
			lost = append(lost, k.Name)
		}
	}
	return lost
}

func (r *adminRepair) take(keeper string) {
	r.add("GRANT %s TO %s WITH ADMIN TRUE, INHERIT FALSE, SET TRUE", sqltext.Ident(keeper), sqltext.Ident(r.Worker))
}

func (r *adminRepair) giveKeepers(stranded map[string][]schema.Membership) (lost []string) {
	given := map[string][]string{}
	for _, name := range slices.Sorted(maps.Keys(r.Roles)) {
		kind := r.Roles[name].Kind
		hasKeepers := kind != schema.Foreign && kind != schema.KeeperRole
		workerSuffices := r.direct[name] && stranded[name] == nil
		if !hasKeepers || workerSuffices || r.keeperOf[name] != "" {
			continue
		}
		keeper := r.keeperWithRoom(kind)
		r.keeperOf[name], given[keeper], lost = keeper, append(given[keeper], name), append(lost, name)
		r.load[keeper]++
	}
	for _, keeper := range slices.Sorted(maps.Keys(given)) {
		r.add("GRANT %s TO %s WITH ADMIN TRUE, INHERIT FALSE, SET FALSE", sqltext.Idents(given[keeper]), sqltext.Ident(keeper))
	}
	return lost
}

func (r *adminRepair) keeperWithRoom(kind schema.RoleKind) string {
	k := &schema.Role{Marker: schema.Marker{Kind: schema.KeeperRole, Of: rolename.KeeperOfGroups}}
	if kind == schema.UserRole {
		k.Of = rolename.KeeperOfUsers
	}
	if i := slices.IndexFunc(r.keepers, func(old *schema.Role) bool { return old.Of == k.Of && r.load[old.Name] < rolename.KeeperLoad }); i >= 0 {
		return r.keepers[i].Name
	}
	for n := 1; k.Name == "" || r.Roles[k.Name] != nil || r.load[k.Name] > 0; n++ {
		k.Name = rolename.New(r.prefix).Keeper(k.Of, n)
	}
	r.keepers = append(r.keepers, k)
	r.add("BEGIN")
	r.add("CREATE ROLE %s CREATEROLE", sqltext.Ident(k.Name))
	r.add("COMMENT ON ROLE %s IS %s", sqltext.Ident(k.Name), sqltext.Literal(k.Comment(r.prefix)))
	r.take(k.Name)
	r.add("COMMIT")
	return k.Name
}

// regrant revokes only after all the grants, because one revoke can cascade to other members.
func (r *adminRepair) regrant(stranded map[string][]schema.Membership) {
	var revokes []string
	for _, role := range slices.Sorted(maps.Keys(stranded)) {
		flags, byFlags, byGrantor := r.flags(role), map[string][]string{}, map[string][]string{}
		for _, m := range stranded[role] {
			if with, due := flags[m.Member]; due {
				byFlags[with] = append(byFlags[with], m.Member)
				delete(flags, m.Member)
			}
			if m.Grantor != "" {
				byGrantor[m.Grantor] = append(byGrantor[m.Grantor], m.Member)
			}
		}
		for _, with := range slices.Sorted(maps.Keys(byFlags)) {
			r.add("GRANT %s TO %s WITH %s GRANTED BY %s", sqltext.Ident(role), sqltext.Idents(byFlags[with]), with, sqltext.Ident(r.keeperOf[role]))
		}
		for _, grantor := range slices.Sorted(maps.Keys(byGrantor)) {
			revokes = append(revokes, fmt.Sprintf("REVOKE %s FROM %s GRANTED BY %s CASCADE",
				sqltext.Ident(role), sqltext.Idents(byGrantor[grantor]), sqltext.Ident(grantor)))
		}
	}
	r.sql = append(r.sql, revokes...)
}

// flags spells, for each member of a role, the options of one membership that replaces all of theirs.
// An upgrade from 15 gives every membership SET; it is kept only where permsync itself gives it, for
// gateways and for the owner of a promoted function.
func (r *adminRepair) flags(role string) map[string]string {
	inherit, set, spelled := map[string]bool{}, map[string]bool{}, map[string]string{}
	for _, m := range r.members[role] {
		kind := r.Roles[role].Kind
		needsSet := kind == schema.GatewayRole || kind == schema.RoutineRole || r.Roles[m.Member].Kind == schema.GatewayRole
		inherit[m.Member] = inherit[m.Member] || m.Inherit
		set[m.Member] = set[m.Member] || m.Set && needsSet
		spelled[m.Member] = strings.ToUpper(fmt.Sprintf("INHERIT %t, SET %t", inherit[m.Member], set[m.Member]))
	}
	return spelled
}
