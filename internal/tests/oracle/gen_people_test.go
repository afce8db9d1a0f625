package oracle

import (
	"fmt"
	"slices"
	"strings"
)

// The logins that permsync does not create.
const (
	external = "ldap ext"
	gateway  = "pool"
	auditor  = "auditor" // reads every table by grants of its own
	visitor  = "ps:anon"
)

func logins() []string { return []string{"ana", "Bob", `o'ñ "x"; --`, external} }

// profileCodes is in the order of inclusion: a profile includes only later ones, so there is no cycle.
func profileCodes() []string {
	return []string{"ventas", "Jefe", `a'b"@c`, strings.Repeat("ñ", 40), "caja"}
}

func (g *generator) profile() string { return pick(g, g.w.profiles...).code }

// putProfile adds a profile, or draws its flags again.
func (g *generator) putProfile(code string) string {
	p := profile{code: code, public: g.oneIn(8), anonymous: g.oneIn(8)}
	isHeldByAll := p.public || p.anonymous
	p.super = g.oneIn(12) && (!isHeldByAll || g.oneIn(4))
	return g.saveProfile(p)
}

func (g *generator) saveProfile(p profile) string {
	g.w.profiles = with(without(g.w.profiles, func(old profile) bool { return old.code == p.code }), p)
	return fmt.Sprintf("INSERT INTO permsync.usuarioperfil (fcodigo, fdescripcion, fpublico, fanonimo, fsuper, factivo) "+
		"VALUES (%s, 'x', %t, %t, %t, %t) ON CONFLICT (fcodigo) DO UPDATE SET (fpublico, fanonimo, fsuper, factivo) = "+
		"(excluded.fpublico, excluded.fanonimo, excluded.fsuper, excluded.factivo)", literal(p.code), p.public, p.anonymous, p.super, !g.oneIn(3))
}

func (g *generator) changeProfile() string { return g.putProfile(pick(g, profileCodes()...)) }

func (g *generator) dropProfile() string {
	if len(g.w.profiles) <= 2 {
		return g.changeProfile()
	}
	gone := g.profile()
	g.forgetProfiles(func(code string) bool { return code == gone })
	return "DELETE FROM permsync.usuarioperfil WHERE fcodigo = " + literal(gone)
}

// forgetProfiles does what deleting their rows cascades to.
func (g *generator) forgetProfiles(isGone func(code string) bool) {
	w := &g.w
	w.profiles = without(w.profiles, func(p profile) bool { return isGone(p.code) })
	w.inclusions = without(w.inclusions, func(i inclusion) bool { return isGone(i.profile) || isGone(i.included) })
	w.assignments = without(w.assignments, func(a assignment) bool { return isGone(a.profile) })
	w.permissions = without(w.permissions, func(p permission) bool { return isGone(p.profile) })
	w.guards = each(w.guards, func(x guard) guard {
		if isGone(x.profile) {
			x.profile = ""
		}
		return x
	})
}

// toggleSuper makes one profile super, or else makes none.
func (g *generator) toggleSuper() string {
	code := g.profile()
	if slices.ContainsFunc(g.w.profiles, func(p profile) bool { return p.super }) {
		code = ""
	}
	g.w.profiles = each(g.w.profiles, func(p profile) profile {
		p.super = p.code == code
		return p
	})
	return "UPDATE permsync.usuarioperfil SET fsuper = (fcodigo = " + literal(code) + ")"
}

func (g *generator) toggleInclusion() string {
	pair := each(shuffled(g, g.w.profiles...)[:2], func(p profile) string { return p.code })
	pair = where(profileCodes(), func(code string) bool { return slices.Contains(pair, code) })
	toggled := inclusion{pair[0], pair[1]}
	values := fmt.Sprintf("(%s, %s)", literal(pair[0]), literal(pair[1]))
	if slices.Contains(g.w.inclusions, toggled) {
		g.w.inclusions = without(g.w.inclusions, func(i inclusion) bool { return i == toggled })
		return "DELETE FROM permsync.usuarioperfil_incluye WHERE (fperfil, fincluido) = " + values
	}
	g.w.inclusions = with(g.w.inclusions, toggled)
	return "INSERT INTO permsync.usuarioperfil_incluye VALUES " + values
}

// putUser adds a user, or draws their key, attributes and state again.
func (g *generator) putUser(login string) string {
	var attributes string
	u := user{login: login, key: pick(g, "1", "2", "2", "3", ""), enabled: !g.oneIn(8), external: login == external}
	u.attributes, attributes = g.attributes()
	g.w.users = with(without(g.w.users, func(u user) bool { return u.login == login }), u)
	create := ""
	if u.external && g.w.foreignLogins == nil {
		g.w.foreignLogins, create = []string{login}, "CREATE ROLE "+quoted(login)+" LOGIN;\n"
	}
	return create + fmt.Sprintf("INSERT INTO permsync.usuario (fcodigo, fclave, fatributos, fhabilitado, fexterno) VALUES (%s, %s, %s, %t, %t) "+
		"ON CONFLICT (fcodigo) DO UPDATE SET (fclave, fatributos, fhabilitado) = (excluded.fclave, excluded.fatributos, excluded.fhabilitado)",
		literal(login), literalOrNull(u.key), literal(attributes), u.enabled, u.external)
}

func (g *generator) changeUser() string { return g.putUser(pick(g, logins()...)) }

func (g *generator) dropUser() string {
	if len(g.w.users) <= 2 {
		return g.changeUser()
	}
	login := pick(g, g.w.users...).login
	g.w.users = without(g.w.users, func(u user) bool { return u.login == login })
	g.w.assignments = without(g.w.assignments, func(a assignment) bool { return a.user == login })
	return "DELETE FROM permsync.usuario WHERE fcodigo = " + literal(login)
}

func (g *generator) assignTo(login string) string {
	return g.saveAssignment(assignment{login, g.profile(), !g.oneIn(6)})
}

func (g *generator) saveAssignment(a assignment) string {
	var window string
	if a.inForce {
		window = pick(g, "NULL, NULL", "NULL, NULL", "'2001-01-01', NULL", "'2001-01-01', '2999-01-01'")
	} else {
		window = pick(g, "NULL, '2001-01-01'", "'2999-01-01', NULL")
	}
	g.w.assignments = with(without(g.w.assignments, func(old assignment) bool { return old.user == a.user && old.profile == a.profile }), a)
	return fmt.Sprintf("INSERT INTO permsync.usuario_perfiles (fusuario, fperfil, fdesde, fhasta) VALUES (%s, %s, %s) "+
		"ON CONFLICT (fusuario, fperfil, fbase) DO UPDATE SET (fdesde, fhasta) = (excluded.fdesde, excluded.fhasta)",
		literal(a.user), literal(a.profile), window)
}

func (g *generator) assign() string { return g.assignTo(pick(g, g.w.users...).login) }

func (g *generator) unassign() string {
	if len(g.w.assignments) == 0 {
		return g.assign()
	}
	gone := pick(g, g.w.assignments...)
	g.w.assignments = without(g.w.assignments, func(a assignment) bool { return a == gone })
	return fmt.Sprintf("DELETE FROM permsync.usuario_perfiles WHERE (fusuario, fperfil) = (%s, %s)", literal(gone.user), literal(gone.profile))
}

// handOver moves an assignment to another user by an UPDATE, which concerns two users at once.
func (g *generator) handOver() string {
	to := pick(g, g.w.users...).login
	movable := without(g.w.assignments, func(a assignment) bool {
		return slices.ContainsFunc(g.w.assignments, func(b assignment) bool { return b.user == to && b.profile == a.profile })
	})
	if len(movable) == 0 {
		return g.assign()
	}
	from := pick(g, movable...)
	g.w.assignments = with(without(g.w.assignments, func(a assignment) bool { return a == from }), assignment{to, from.profile, from.inForce})
	return fmt.Sprintf("UPDATE permsync.usuario_perfiles SET fusuario = %s WHERE (fusuario, fperfil) = (%s, %s)",
		literal(to), literal(from.user), literal(from.profile))
}

// moveUser takes a user out of all their profiles and into one.
func (g *generator) moveUser() string {
	login := pick(g, g.w.users...).login
	g.w.assignments = without(g.w.assignments, func(a assignment) bool { return a.user == login })
	return "DELETE FROM permsync.usuario_perfiles WHERE fusuario = " + literal(login) + ";\n" + g.assignTo(login)
}

// revocation disables a user, or deletes or ends one of their assignments.
func (g *generator) revocation() revocation {
	r, login := revocation{at: 1 + g.below(3)}, pick(g, g.w.users...).login
	if len(g.w.assignments) == 0 || g.oneIn(3) {
		r.sql = "UPDATE permsync.usuario SET fhabilitado = false WHERE fcodigo = " + literal(login)
		r.disables = login
		r.apply = func(w *world) {
			w.users = each(w.users, func(u user) user {
				u.enabled = u.enabled && u.login != login
				return u
			})
		}
		return r
	}
	gone := pick(g, g.w.assignments...)
	isGone := func(a assignment) bool { return a.user == gone.user && a.profile == gone.profile }
	r.sql = "DELETE FROM permsync.usuario_perfiles"
	r.apply = func(w *world) { w.assignments = without(w.assignments, isGone) }
	if g.oneIn(3) {
		r.sql = "UPDATE permsync.usuario_perfiles SET (fdesde, fhasta) = (NULL, now())"
		r.apply = func(w *world) {
			w.assignments = with(without(w.assignments, isGone), assignment{gone.user, gone.profile, false})
		}
	}
	r.sql += fmt.Sprintf(" WHERE (fusuario, fperfil) = (%s, %s)", literal(gone.user), literal(gone.profile))
	return r
}
