package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/keeperrole"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func ident(name string) string { return sqltext.Ident(name) }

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
	for _, g := range p.c.order {
		if r := p.c.Roles[g.name]; r == nil && (g.store == nil || g.store.isUsable()) {
			p.addGroup(g)
		} else if r != nil && r.Marker != g.Marker {
			p.remark(g)
		}
	}
}

// addGroup creates a role that nobody holds yet, and reports whether it will exist.
func (p *planner) addGroup(g *group) bool {
	if p.isBlocked(p.roleSubject("role", g.name), g.reason) {
		return false
	}
	as, ok := p.creator(g.name, keeperrole.Groups)
	if ok {
		p.packer.add(p.home, 1, p.createGroup(g, as)...)
	}
	return ok
}

func (p *planner) createGroup(g *group, as string) []Statement {
	p.created[g.name] = true
	create := p.roleStatement("role", g.name, as, g.reason, "CREATE ROLE "+ident(g.name)+spellAttributes(schema.Inherit, attributesOf(g.Kind)))
	create.structural = true
	return []Statement{create, p.mark(g.name, g.Marker, as, g.reason)}
}

func (p *planner) remark(g *group) {
	if as, ok := p.administer(g.name); ok && !p.isBlocked(p.roleSubject("role", g.name), g.reason) {
		statement := p.mark(g.name, g.Marker, as, g.reason)
		statement.structural = true
		p.packer.add(p.home, 1, statement)
	}
}

func (p *planner) mark(name string, marker schema.Marker, as, reason string) Statement {
	return p.roleStatement("role", name, as, reason, "COMMENT ON ROLE "+ident(name)+" IS "+sqltext.Literal(marker.Comment(p.c.t.names.prefix)))
}

func (p *planner) roleStatement(kind, name, as, reason, sql string) Statement {
	return Statement{SQL: sql, Section: roleSection, Reasons: []string{reason}, as: as, subjects: []subject{p.roleSubject(kind, name)}}
}

func (p *planner) newUsers() (names []string) {
	for _, name := range p.scope {
		if !p.accounts[name].owned || p.c.Roles[name] != nil || p.isBlocked(p.roleSubject("role", name), row("usuario", name)) {
			continue
		}
		if _, ok := p.creator(name, keeperrole.Users); ok {
			names, p.created[name] = append(names, name), true
		}
	}
	return names
}

// createUsers comes after the switch, so that a new login never meets the old state. Marking them
// all after creating them all spares the server from rebuilding its membership cache each time.
func (p *planner) createUsers(names []string) {
	var byKeeper batches[string, string]
	for _, name := range names {
		byKeeper.add(p.keepers.of[name], name)
	}
	for keeper, all := range byKeeper.all {
		for chunk := range slices.Chunk(all, min(keeperrole.Load, p.packer.budget)) {
			statements := make([]Statement, 2*len(chunk))
			for i, name := range chunk {
				sql := "CREATE ROLE " + ident(name)
				if p.accounts[name].enabled {
					sql += " LOGIN"
				}
				statements[i] = p.roleStatement("role", name, keeper, row("usuario", name), sql)
				statements[len(chunk)+i] = p.mark(name, schema.Marker{Kind: schema.UserRole}, keeper, "the mark by which permsync knows its own roles")
			}
			p.packer.add(p.home, len(chunk), statements...)
		}
	}
}

// alterRoles repairs attributes. What closes goes into the switch, and what opens after it.
func (p *planner) alterRoles() (closing, opening []Statement) {
	for _, name := range p.scope {
		r := p.c.Roles[name]
		if r == nil || r.Kind == schema.Foreign {
			continue
		}
		want, reason := attributesOf(r.Kind), "drift: the model gives the role no other attributes"
		if r.Kind == schema.UserRole && p.accounts[name].enabled {
			want |= schema.Login
		}
		// One at a time, so that an attribute that only a superuser can remove does not hold up NOLOGIN.
		for bit := schema.Login; bit <= schema.BypassRLS && r.Attributes != want; bit <<= 1 {
			words := spellAttributes(r.Attributes&bit, want&bit)
			if words == "" || p.isBlocked(p.roleSubject(words, name), "role "+ident(name)) {
				continue
			}
			as, ok := p.administer(name)
			statement := p.roleStatement(words, name, as, reason, "ALTER ROLE "+ident(name)+words)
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
	switch u := p.c.t.state.Model.User(name); {
	case u == nil:
		return row("usuario", name) + " is gone"
	case !u.Enabled:
		return row("usuario", name) + " is disabled"
	}
	return row("usuario", name)
}
