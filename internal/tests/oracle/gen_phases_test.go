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
