package can

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// obstacles are what stands between a privilege and a statement that works.
type obstacles struct {
	refusals []string // PostgreSQL is sure to refuse
	caveats  []string // it may, or it reaches fewer rows than the answer says
}

func (b *obstacles) add(certain bool, format string, args ...any) {
	list := &b.caveats
	if certain {
		list = &b.refusals
	}
	if text := fmt.Sprintf(format, args...); !slices.Contains(*list, text) {
		*list = append(*list, text)
	}
}

// obstaclesTo looks past the privilege on the object itself.
func (who asker) obstaclesTo(command schema.Privileges, o *schema.Object) (b obstacles) {
	has, uses := who.db.HoldingOf(who.held, who.outsideRoles()), who.code.From(o, command).Uses
	for _, n := range needs.Direct(o) {
		if n.For&command != 0 {
			uses = append(slices.Clip(uses), needs.Use{Object: n.Object, Takes: needs.Privilege(n.Object), By: o})
		}
	}
	for _, gap := range who.db.Gaps(uses, has) {
		b.add(gap.Certain, "%s, which no profile that is held gives", gap)
	}
	for _, u := range uses {
		if rows := who.filter(u.Object, u.Takes); u.Certain && rows != "" {
			b.add(false, "%s reaches only these rows of %s: %s", u.By, u.Object, rows)
		}
	}
	who.addUnmapped(&b, o, uses)
	who.addPolicies(&b, command, o)
	addWriteObstacles(&b, command, o, has)
	return b
}

func (who asker) addUnmapped(b *obstacles, o *schema.Object, uses []needs.Use) {
	role := schema.Public // for a profile, only such a mapping serves all its holders
	if who.user != nil {
		role = who.user.Code
	}
	for _, table := range resolve.Unmapped(o, uses, role) {
		server := table.Details().Server
		isSure := table == o && server.Certain
		b.add(isSure && (who.user != nil || len(server.Mapped) == 0),
			"%s needs a user mapping for server %s, and there is none for the user or for PUBLIC", table, sqltext.Ident(server.Name))
	}
}

func (who asker) addPolicies(b *obstacles, command schema.Privileges, o *schema.Object) {
	if secured, _ := who.db.WantsRowSecurity(o); !secured || who.passesRowSecurity(o) {
		return
	}
	for _, p := range o.Policies {
		limits := p.Commands&command != 0 && !p.Permissive && !p.EveryRow
		if limits && slices.ContainsFunc(p.Roles, who.db.Cluster.ReachesUsers) {
			b.add(false, "the restrictive policy %s, which is not permsync's, may allow fewer rows", sqltext.Ident(p.Name))
		}
	}
	if command&objects.RowWise != 0 && len(who.db.Reaching(who.held, o, command, "")) == 0 && !who.hasEveryRow(o, command) {
		b.add(false, "row security is on and no permission gives any rows, so only the application's own policies can")
	}
}

func addWriteObstacles(b *obstacles, command schema.Privileges, o *schema.Object, has resolve.Holding) {
	if letter := command.Letters(); command&objects.RowWise != 0 && slices.Contains([]byte(o.Details().Unwritable), letter[0]) {
		b.add(false, "PostgreSQL cannot run %s on this view without an INSTEAD OF trigger", command)
	}
	if command&(schema.Update|schema.Delete) != 0 && o.Kind.HasColumns() && !has(o, schema.Select, "") {
		b.add(false, "a statement with WHERE or RETURNING also needs SELECT, which no profile that is held gives")
	}
	for _, column := range o.Details().Required {
		if command == schema.Insert && !has(o, command, column) {
			b.add(false, "column %s is NOT NULL, has no default and is closed to INSERT, so that fails unless a trigger fills it", sqltext.Ident(column))
		}
	}
}

// limitByLogin qualifies a yes, whatever the action, if the user's role cannot log in.
func (who asker) limitByLogin(a *Answer) {
	var b obstacles
	switch r := who.role(); {
	case r == nil:
	case r.NoConnections:
		b.add(!who.db.IsSwitchedTo(who.user), "role %s has CONNECTION LIMIT 0, so it cannot log in", sqltext.Ident(r.Name))
	case r.PasswordExpired:
		b.add(false, "the VALID UNTIL of role %s has passed, so it cannot log in with a password", sqltext.Ident(r.Name))
	}
	if a.Caveats = append(a.Caveats, b.caveats...); len(b.refusals) > 0 {
		*a = Answer{Question: a.Question, Super: a.Super, Missing: b.refusals}
	}
}

// role is the asker's own, or nil if the question is about no user or the role is yet to be made.
func (who asker) role() *schema.Role {
	if who.user == nil {
		return nil
	}
	return who.db.Cluster.Roles[who.user.Code]
}

// passesRowSecurity is true of a role with BYPASSRLS, and of an owner unless row security is forced.
func (who asker) passesRowSecurity(o *schema.Object) bool {
	r := who.role()
	if r != nil && who.user.External && r.Has(schema.BypassRLS) {
		return true
	}
	return who.outsideRoles().Roles[o.Owner] && !o.ForceRowSecurity
}

// hasEveryRow is true if no filter binds the asker. Where permsync turned row security on, an outside role keeps all its rows.
func (who asker) hasEveryRow(o *schema.Object, command schema.Privileges) bool {
	_, own := who.outside(o, "")
	_, ours := who.db.WantsRowSecurity(o)
	return who.passesRowSecurity(o) || (ours && own&command != 0)
}
