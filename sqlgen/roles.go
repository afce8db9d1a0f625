package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

func attributesOf(kind schema.RoleKind) schema.Attributes {
	switch kind {
	case schema.GatewayRole:
		return 0
	case schema.KeeperRole:
		return schema.Inherit | schema.CreateRole
	}
	return schema.Inherit
}

// spellAttributes names only what differs: without being a superuser one cannot even mention the rest.
func spellAttributes(have, want schema.Attributes) string {
	var words strings.Builder
	for i, word := range []string{"LOGIN", "INHERIT", "SUPERUSER", "CREATEROLE", "CREATEDB", "REPLICATION", "BYPASSRLS"} {
		if bit := schema.Attributes(1) << i; have&bit != want&bit && want&bit == 0 {
			words.WriteString(" NO" + word)
		} else if have&bit != want&bit {
			words.WriteString(" " + word)
		}
	}
	return words.String()
}

func (p *planner) createGroups() {
	if p.isPartial() {
		return
	}
	for _, g := range p.cluster.Order {
		if r := p.cluster.Roles[g.Name]; r == nil && (g.Datastore == nil || g.Datastore.IsUsable()) {
			p.addGroup(g)
		} else if r != nil && r.Marker != g.Marker {
			p.remark(g)
		}
	}
}

// addGroup creates a role that nobody holds yet, and reports whether it will exist.
func (p *planner) addGroup(g *resolve.Group) bool {
	if p.reportIfBlocked(p.roleSubject("role", g.Name), g.Reason) {
		return false
	}
	as, ok := p.creator(g.Name, rolename.KeeperOfGroups)
	if ok {
		p.packer.add(p.rolesDB, 1, p.createGroup(g, as)...)
	}
	return ok
}

func (p *planner) createGroup(g *resolve.Group, as string) []Statement {
	p.created[g.Name] = true
	create := p.roleStatement("role", g.Name, as, g.Reason, "CREATE ROLE "+sqltext.Ident(g.Name)+spellAttributes(schema.Inherit, attributesOf(g.Kind)))
	create.structural, create.effect = true, effect{verb: "create", noun: roleNoun(g.Kind)}
	return []Statement{create, p.mark(g.Name, g.Marker, as, g.Reason)}
}

func (p *planner) remark(g *resolve.Group) {
	if as, ok := p.administer(g.Name); ok && !p.reportIfBlocked(p.roleSubject("role", g.Name), g.Reason) {
		statement := p.mark(g.Name, g.Marker, as, g.Reason)
		statement.structural = true
		p.packer.add(p.rolesDB, 1, statement)
	}
}

func (p *planner) mark(name string, marker schema.Marker, as, reason string) Statement {
	return p.roleStatement("role", name, as, reason, "COMMENT ON ROLE "+sqltext.Ident(name)+" IS "+sqltext.Literal(marker.Comment(p.cluster.Target.Names.Prefix)))
}

func (p *planner) roleStatement(kind, name, as, reason, sql string) Statement {
	return Statement{SQL: sql, Section: roleSection, Reasons: []string{reason}, as: as, subjects: []subject{p.roleSubject(kind, name)}}
}

func (p *planner) newUsers() (names []string) {
	for _, name := range p.scope {
		if !p.accounts[name].Owned || p.cluster.Roles[name] != nil || p.reportIfBlocked(p.roleSubject("role", name), problem.Row("usuario", name)) {
			continue
		}
		if _, ok := p.creator(name, rolename.KeeperOfUsers); ok {
			names, p.created[name] = append(names, name), true
		}
	}
	return names
}

// createUsers comes after the cutover, so that a new login never meets the old state. Marking them
// all after creating them all spares the server from rebuilding its membership cache each time.
func (p *planner) createUsers(names []string) {
	var byKeeper collect.Batches[string, string]
	for _, name := range names {
		byKeeper.Add(p.keepers.of[name], name)
	}
	size, oneByOne := min(rolename.KeeperLoad, p.packer.budget), p.obstacles.areMany("role")
	if oneByOne {
		size = 1
	}
	for keeper, all := range byKeeper.All {
		for chunk := range slices.Chunk(all, size) {
			statements := make([]Statement, 2*len(chunk))
			for i, name := range chunk {
				sql := "CREATE ROLE " + sqltext.Ident(name)
				if p.accounts[name].Enabled {
					sql += " LOGIN"
				}
				statements[i] = p.roleStatement("role", name, keeper, problem.Row("usuario", name), sql)
				statements[i].effect = effect{verb: "create", noun: roleNoun(schema.UserRole)}
				statements[len(chunk)+i] = p.mark(name, schema.Marker{Kind: schema.UserRole}, keeper, "the mark by which permsync knows its own roles")
			}
			if oneByOne {
				p.packer.alone(p.rolesDB, statements...)
			} else {
				p.packer.add(p.rolesDB, len(chunk), statements...)
			}
		}
	}
}

// alterRoles repairs attributes. What closes goes into the cutover, and what opens after it.
func (p *planner) alterRoles() (closing, opening []Statement) {
	for _, name := range p.scope {
		r := p.cluster.Roles[name]
		if r == nil || r.Kind == schema.Foreign {
			continue
		}
		want, reason := attributesOf(r.Kind), "drift: the model gives the role no other attributes"
		if r.Kind == schema.UserRole && p.accounts[name].Enabled {
			want |= schema.Login
		}
		// One at a time, so that an attribute that only a superuser can remove does not hold up NOLOGIN.
		for bit := schema.Login; bit <= schema.BypassRLS && r.Attributes != want; bit <<= 1 {
			words := spellAttributes(r.Attributes&bit, want&bit)
			if words == "" || p.reportIfBlocked(p.roleSubject(words, name), "role "+sqltext.Ident(name)) {
				continue
			}
			as, ok := p.administer(name)
			statement := p.roleStatement(words, name, as, reason, "ALTER ROLE "+sqltext.Ident(name)+words)
			statement.effect = effect{verb: "set" + words + " on", noun: roleNoun(r.Kind)}
			if bit == schema.Login && r.Kind == schema.UserRole {
				statement.Reasons = []string{p.userReason(name)}
			}
			switch {
			case !ok:
			case want&bit != 0:
				opening = append(opening, statement)
			default:
				statement.Hazards = []Hazard{RemovesAccess}
				closing = append(closing, statement)
				if bit == schema.Login {
					p.evictions = append(p.evictions, name)
				}
			}
		}
	}
	return closing, opening
}

func (p *planner) userReason(name string) string {
	switch u := p.cluster.Target.Model.User(name); {
	case u == nil:
		return problem.Row("usuario", name) + " is gone"
	case !u.Enabled:
		return problem.Row("usuario", name) + " is disabled"
	}
	return problem.Row("usuario", name)
}
