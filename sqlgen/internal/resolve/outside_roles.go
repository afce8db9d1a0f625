package resolve

import (
	"cmp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// MemberAction makes a profile a member of an outside role.
const MemberAction = "MEMBER"

// IsMemberAction is true of MEMBER in any case, unless the model has a custom action of that name.
func (t *Target) IsMemberAction(name string) bool {
	if !strings.EqualFold(strings.TrimSpace(name), MemberAction) {
		return false
	}
	_, err := t.Actions.Find(name)
	return err != nil
}

// Member is a MEMBER permission in one datastore.
type Member struct {
	Row     string
	Profile *Profile
	Role    string
	Refusal string // why it gives nothing; empty if it is in force
}

// resolveMembers hands out outside roles. It comes last, because whether a role is safe depends on
// the filters and guards of every datastore on its server.
func (t *Target) resolveMembers() {
	verdicts := map[*Cluster]map[string]error{}
	for _, c := range t.Clusters {
		verdicts[c] = map[string]error{}
	}
	for _, p := range t.Model.Permissions {
		if !t.IsMemberAction(p.Action) {
			continue
		}
		identity := []string{p.Profile, p.Object, p.Action}
		if p.Datastore != "" {
			identity = append(identity, p.Datastore)
		}
		rule := &Rule{table: "usuarioperfil_objetos", Row: problem.Row("usuarioperfil_objetos", identity...)}
		role, err := t.checkMemberRow(p)
		if !t.profiles[p.Profile] {
			t.report(missingProfile(rule.table, rule.Row, p.Profile, ""))
			continue
		} else if err != nil {
			t.report(rule.problem("", err, "the row grants nothing"))
		}
		for _, db := range t.Datastores {
			applies := db.IsLive() && db.isNamedBy(p)
			if profile := db.ProfileByCode[p.Profile]; applies && profile != nil {
				db.addMember(rule, Member{Row: rule.Row, Profile: profile, Role: role}, err, verdicts[db.Cluster])
			}
		}
	}
}

// isNamedBy is true of the datastore in a row's fbase, and of all if it has none.
func (db *Datastore) isNamedBy(p schema.Permission) bool {
	return p.Datastore == "" || db.Target.Datastore(p.Datastore) == db
}

// checkMemberRow finds the role that a row names, and makes the checks that hold for every server.
func (t *Target) checkMemberRow(p schema.Permission) (role string, err error) {
	role, listed := t.FindOutsideRole(p.Object)
	hasRole := func(db *Datastore) bool {
		mayHaveIt := db.Cluster == nil || db.Cluster.Roles[role] != nil
		return db.isNamedBy(p) && mayHaveIt
	}
	switch {
	case p.Exclude:
		return role, problem.Errorf("delete the row", "MEMBER takes no pattern, and so no exclusion")
	case p.Columns != nil || p.Filter != nil:
		return role, problem.Errorf("clear fcolumnas and ffiltro", "a role has no columns or rows")
	case p.Datastore != "" && t.Datastore(p.Datastore) == nil:
		return role, problem.Errorf("add it to base or correct the row", "there is no datastore %q", p.Datastore)
	case !listed:
		return role, problem.Errorf("correct the name, or as the worker add it with `permsync config set outside_roles`",
			"the setting outside_roles does not list %s", sqltext.Ident(sqltext.Cut(role, 80)))
	case !slices.ContainsFunc(t.Datastores, hasRole):
		return role, problem.Errorf("create the role, or correct the setting outside_roles", "there is no role %s", sqltext.Ident(role))
	}
	return role, nil
}

// FindOutsideRole looks a name up in the setting outside_roles: exactly, and then ignoring case unless
// it is in double quotes.
func (t *Target) FindOutsideRole(written string) (role string, listed bool) {
	role, roles := strings.TrimSpace(written), t.Model.Settings.OutsideRoles()
	if len(role) > 2 && role[0] == '"' && role[len(role)-1] == '"' {
		role = strings.ReplaceAll(role[1:len(role)-1], `""`, `"`)
		return role, slices.Contains(roles, role)
	}
	if slices.Contains(roles, role) {
		return role, true
	}
	if alike := slices.DeleteFunc(roles, func(name string) bool { return !strings.EqualFold(name, role) }); len(alike) == 1 {
		return alike[0], true
	}
	return role, false
}

// addMember wants the membership unless something refuses it. The caller has reported rowErr.
func (db *Datastore) addMember(rule *Rule, m Member, rowErr error, verdicts map[string]error) {
	c, err := db.Cluster, rowErr
	if err == nil && c.Roles[m.Role] == nil {
		return // only another server has the role
	}
	if err == nil {
		if _, known := verdicts[m.Role]; !known {
			verdicts[m.Role] = c.checkOutsideRole(m.Role)
		}
		if err = verdicts[m.Role]; err == nil {
			err = db.checkMember(m)
		}
		if err != nil { // once for each server, whose datastores share the role
			c.Datastores[0].report(rule, err, "the row grants nothing")
		}
	}
	if refusal := cmp.Or(err, db.checkAnswered(m)); refusal != nil {
		m.Refusal = refusal.Error()
	} else if g := c.Groups[m.Profile.Role]; !slices.ContainsFunc(g.MemberOf, func(e Membership) bool { return e.Role == m.Role }) {
		g.MemberOf = append(g.MemberOf, Membership{Role: m.Role, Member: g.Name, Reason: m.Row + c.loginWarning(m.Role)})
	}
	db.Members = append(db.Members, m)
}

// checkMember makes the checks that depend on the profile, and on whether it has the role already.
func (db *Datastore) checkMember(m Member) error {
	c := db.Cluster
	if err := db.checkLogins(m); err != nil {
		return err
	}
	if !c.isMemberNow(m.Profile.Role, m.Role) && !membership.CanGrant(c.Cluster, m.Role) {
		return problem.Errorf(c.adminFix(m.Role), "the worker has no ADMIN on %s", sqltext.Ident(m.Role))
	}
	return nil
}

// checkAnswered keeps a membership from being granted, though not from staying, while a datastore on
// the server cannot show what the role may do there. That datastore is a problem already.
func (db *Datastore) checkAnswered(m Member) error {
	for _, other := range db.Cluster.Datastores {
		if other.IsLive() && !other.IsUsable() && !db.Cluster.isMemberNow(m.Profile.Role, m.Role) {
			return problem.Errorf("bring it back", "datastore %s does not answer", other.Code)
		}
	}
	return nil
}

func (c *Cluster) isMemberNow(member, role string) bool {
	r := c.Roles[member]
	return r != nil && slices.ContainsFunc(r.Memberships, func(m schema.Membership) bool { return m.Role == role })
}

// OutsideRolesOf lists the outside roles whose privileges come with some profiles of this datastore.
func (db *Datastore) OutsideRolesOf(held *ProfileSet) map[string]bool {
	roles := map[string]bool{}
	for _, m := range db.Members {
		if m.Refusal == "" && held.Has(m.Profile) {
			for role := range db.Cluster.Inherited(m.Role) {
				roles[role] = true
			}
		}
	}
	return roles
}
