package oracle

import (
	"fmt"
	"strings"
)

// A phase is a run of steps. It keeps to ways with a worker or to ways without, because a worker is slow to start.

func (g *generator) reconciled() []step {
	drift := g.step(pick(g, byReconcile, byStops), g.drift)
	drift.direct = true
	return []step{drift, g.step(byReconcile, g.editRules, g.batch, g.reorganize)}
}

func (g *generator) served() (steps []step) {
	calm := func(edits ...func() string) func() step {
		return func() step { return g.step(pick(g, byWorker, byWorker, byWorker, byWatchedWorker), edits...) }
	}
	users, grants, rules := calm(g.editUsers), calm(g.editGrants), calm(g.editRules, g.editRules, g.batch)
	interrupted := func() step { return g.step(byInterruptedWorker, g.reorganize) }
	blocked := func() step {
		return g.step(byBlockedWorker, func() string { return join(pick(g, g.reorganize, g.batch, g.editUsers)(), g.filterHotTable()) })
	}
	for _, next := range shuffled(g, users, users, users, users, users, users, grants, grants, rules, rules, rules, rules, rules, pick(g, interrupted, blocked)) {
		steps = append(steps, next())
	}
	return steps
}

func (g *generator) filterHotTable() string {
	on, name := g.named(g.hot)
	return g.filteredPermission(g.profile(), on, name)
}

func (g *generator) stopped() []step {
	first := g.step(byStops, g.reorganize)
	if g.oneIn(2) {
		first.crashAt, first.unfinished = 1+g.below(12), g.oneIn(2)
	}
	return []step{first, g.step(byStops, g.editRules, g.batch, g.batch)}
}

// tenancy moves to the commonest real model, in which one fixed filter is all that limits anyone's
// rows, so that a table's holders can share a policy. Then it gives some of them other conditions.
func (g *generator) tenancy() []step {
	ways := pick(g, []way{byStops}, []way{byWatchedWorker, byWatchedWorker, byBlockedWorker, byInterruptedWorker})
	steps := []step{g.step(pick(g, ways...), g.oneFixedFilter)}
	moved := func() string { return join(g.moveUser(), pick(g, g.filterHotTable, g.changeFixedFilter)()) }
	newcomer := func() string { return join(g.changeProfile(), g.addPermission(), g.assign()) }
	for _, edit := range shuffled(g, g.filterHotTable, g.toggleSuper, g.changeFixedFilter, moved, newcomer, g.unfilter, g.unfilter)[:5] {
		steps = append(steps, g.step(pick(g, ways...), edit))
	}
	return steps
}

func (g *generator) oneFixedFilter() string {
	g.w.fixed = nil
	sql := []string{"DELETE FROM permsync.objeto_restricciones", g.unfilter()}
	on, name := g.pattern()
	if g.seed%2 == 0 {
		on, name = selector{pattern: true, with: org}, "* WITH org"
	}
	for _, p := range shuffled(g, g.w.profiles...)[:2] {
		sql = append(sql, g.insertPermission(permission{profile: p.code, on: on, action: pick(g, "ALL", "SELECT")}, name, rowRuleJSON{}))
	}
	tenant := &filter{op: "$eq", column: "n", operand: operand{user: "nivel"}}
	fixed := fixedFilter{on: on, action: "ALL", rows: rowRule{filter: tenant}}
	return join(append(sql, g.insertFixedFilter(fixed, name, rowRuleJSON{filter: `{"n": {"$user": "nivel"}}`}))...)
}

// unfilter deletes the permissions that have filters.
func (g *generator) unfilter() string {
	ids := "0"
	for _, p := range where(g.w.permissions, func(p permission) bool { return p.rows.limitsRows() }) {
		ids += fmt.Sprintf(", %d", p.id)
	}
	g.w.permissions = without(g.w.permissions, func(p permission) bool { return p.rows.limitsRows() })
	return "DELETE FROM permsync.usuarioperfil_objetos WHERE fid IN (" + ids + ")"
}

// privileged makes the rows that matter only in rare company: those about functions, schemas and super profiles.
func (g *generator) privileged() []step {
	ordinary := func() string { return join(g.toggleSuper(), g.someRules()) }
	edits := []func() string{g.closeHelpers, g.addPromotion, g.giveEmptySchema, g.bindSupers, g.editUsers, ordinary}
	return each(edits, func(edit func() string) step { return g.step(byWorker, edit) })
}

// closeHelpers gives one profile every function, so that PUBLIC loses those that another's INSERT calls.
func (g *generator) closeHelpers() string {
	profiles := shuffled(g, g.w.profiles...)
	on, name := g.named(where(g.first, object.isTable)[0])
	return join(g.deleteRules(),
		g.insertPermission(permission{profile: profiles[0].code, on: selector{pattern: true}, action: "EXECUTE"}, "*", rowRuleJSON{}),
		g.insertPermission(permission{profile: profiles[1].code, on: on, action: "INSERT"}, name, rowRuleJSON{}),
		g.giveToSomeone(profiles[1].code))
}

func (g *generator) giveToSomeone(profile string) string {
	return g.saveAssignment(assignment{pick(g, g.w.users...).login, profile, true})
}

func (g *generator) giveEmptySchema() string {
	p := permission{profile: g.profile(), on: selector{schema: emptySchema}, action: "USAGE"}
	return join(g.insertPermission(p, emptySchema+".", rowRuleJSON{}), g.giveToSomeone(p.profile))
}

func (g *generator) bindSupers() string {
	code := g.profile()
	on, name := g.named(g.hot)
	var text rowRuleJSON
	f := fixedFilter{on: on, action: g.rowAction(), super: true}
	f.rows, text = g.rowRule(on, f.action, 1)
	binding := guard{on: on, column: g.column(), action: pick(g, "SELECT", "ALL", "UPDATE"), profile: pick(g, "", g.profile()), super: true}
	return join(g.saveProfile(profile{code: code, super: true}), g.giveToSomeone(code), g.insertFixedFilter(f, name, text), g.insertGuard(binding, name))
}

// sampled tries dozens of filters in one edit. Each user has one permission for each table and action,
// so that no filter hides what another does wrong.
func (g *generator) sampled() []step {
	afresh := func() string { return join(g.deleteRules(), g.someRules()) }
	newValues := func() string { return join(g.changeUser(), g.changeUser()) }
	steps := []step{g.step(byWorker, g.sampleFilters), g.step(byWorker, newValues), g.step([]way{byWorker, byBlockedWorker}[g.seed%2], afresh)}
	steps[2].locked = where(g.first, object.isTable)[0].id
	return steps
}

func (g *generator) deleteRules() string {
	g.w.permissions, g.w.fixed, g.w.guards, g.w.inclusions = nil, nil, nil, nil
	return join(each([]string{"usuarioperfil_objetos", "objeto_restricciones", "objeto_columnas", "usuarioperfil_incluye"},
		func(table string) string { return "DELETE FROM permsync." + table })...)
}

func (g *generator) sampleFilters() string {
	g.w.assignments = nil
	sql := []string{g.deleteRules(), "DELETE FROM permsync.usuario_perfiles"}
	for i, login := range logins()[:3] {
		code := profileCodes()[i]
		sql = append(sql, g.saveProfile(profile{code: code}), g.putUser(login), g.saveAssignment(assignment{login, code, true}))
		for _, table := range where(g.first, func(o object) bool { return o.isTable() && o.base == "" }) {
			for _, action := range []string{"SELECT", "INSERT", "UPDATE", "DELETE"} {
				sql = append(sql, g.sampleFilter(code, table, action))
			}
		}
	}
	return join(sql...)
}

func (g *generator) sampleFilter(profile string, table object, action string) string {
	var text rowRuleJSON
	on, name := g.named(table)
	p := permission{profile: profile, on: on, action: action}
	p.rows, text = g.rowRule(on, action, 1)
	if g.now(table).references != "" && g.oneIn(4) {
		p.rows.filter, text.filter = g.followKey(g.now(table))
	}
	if g.oneIn(4) {
		p.rows.filter, text.filter = &filter{op: "$not", parts: []*filter{p.rows.filter}}, jsonPair("$not", text.filter)
	}
	return g.insertPermission(p, name, text)
}

const crowdSize = 110

// crowded gives one table hundreds of different conditions, hands some out, and takes them all away.
func (g *generator) crowded() []step {
	steps := []step{g.step(byWorker, g.addCrowd)}
	for _, edit := range shuffled(g, g.moveUser, g.assign, g.changeFilter) {
		steps = append(steps, g.step(byWatchedWorker, edit))
	}
	return append(steps, g.step(pick(g, byWatchedWorker, byInterruptedWorker), g.dropCrowd))
}

func (g *generator) addCrowd() string {
	g.w.fixed = nil // a broken one would leave the table without policies
	sql := []string{"DELETE FROM permsync.objeto_restricciones"}
	on, name := g.named(g.hot)
	for i := range 2 * crowdSize {
		p := permission{profile: fmt.Sprintf("crowd%d", i/2), on: on, action: "ALL"}
		if i%2 == 0 {
			g.w.profiles, p.action = with(g.w.profiles, profile{code: p.profile}), "SELECT"
			sql = append(sql, fmt.Sprintf("INSERT INTO permsync.usuarioperfil (fcodigo, fdescripcion) VALUES ('%s', 'x')", p.profile))
		}
		ids := []value{number(1 + g.below(4)), number(100 + i)}
		p.rows.filter = &filter{op: "$in", column: "id", operand: operand{values: ids}}
		sql = append(sql, g.insertPermission(p, name, rowRuleJSON{filter: jsonPair("id.$in", jsonList(ids, false))}))
	}
	return join(append(sql, g.moveUser(), g.assign(), g.assign())...)
}

func (g *generator) dropCrowd() string {
	g.forgetProfiles(func(code string) bool { return strings.HasPrefix(code, "crowd") })
	return "DELETE FROM permsync.usuarioperfil WHERE fcodigo LIKE 'crowd%'"
}
