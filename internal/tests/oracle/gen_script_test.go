package oracle

import (
	"fmt"
	"strings"

	"pgregory.net/rapid"
)

// way is how an edit is put in force.
type way string

const (
	byReconcile         way = "Reconcile"
	byStops             way = "one transaction at a time"
	byWorker            way = "the worker"
	byWatchedWorker     way = "the worker, watched after each transaction"
	byInterruptedWorker way = "the worker, with a revocation on the way"
	byBlockedWorker     way = "the worker, while a table is locked"
)

// script is one case. It is drawn whole before it runs, and prints as the SQL that it stands for.
type script struct {
	setup            string
	start            world
	gateway, auditor bool
	steps            []step
}

type step struct {
	sql string
	// kinds names what the tally counts this step as.
	kinds []string
	// direct means DDL or a manual grant, which changes access without a pass.
	direct bool
	way    way
	// crashAt, unless zero, picks the stop at which the first plan is abandoned.
	crashAt int
	// unfinished leaves the abandoned plan for the next step's plan to clear up.
	unfinished bool
	locked     string // the table that a reader holds
	revocation revocation
	after      world
}

// revocation is an edit that commits after some transaction of the pass for another.
type revocation struct {
	at    int
	sql   string
	apply func(*world)
}

func (s script) GoString() string {
	text := "\n" + s.setup + ";\n"
	for i, step := range s.steps {
		text += fmt.Sprintf("-- step %d, by %s %s\n%s;\n", i, step.way, step.locked, step.sql)
		if step.revocation.at > 0 {
			text += fmt.Sprintf("-- after transaction %d\n%s;\n", step.revocation.at, step.revocation.sql)
		}
	}
	return text
}

func join(statements ...string) string { return strings.Join(statements, ";\n") }

// scripts are long, because a new cluster costs as much as several edits.
func scripts(major int) *rapid.Generator[script] {
	return rapid.Custom(func(t *rapid.T) script {
		g := &generator{t: t, major: major}
		g.w.public = pick(g, "named", "named", "all", "keep")
		s := script{gateway: g.oneIn(3), auditor: g.oneIn(3)}
		s.setup = g.setup(s)
		s.start = g.w
		s.steps = []step{g.step(pick(g, byReconcile, byReconcile, byStops), g.firstModel)}
		for _, phase := range shuffled(g, g.reconciled, g.reconciled, g.served, g.served, g.served, g.stopped, g.stopped) {
			s.steps = append(s.steps, phase()...)
		}
		return s
	})
}

func (g *generator) setup(s script) string {
	sql := []string{"SET ROLE app_owner", join(g.schema()...), "RESET ROLE"}
	sql = append(sql, "UPDATE permsync.setting SET value = "+literal(g.w.public)+" WHERE name = 'public'")
	if s.gateway {
		sql = append(sql, "CREATE ROLE pool LOGIN; UPDATE permsync.setting SET value = 'pool' WHERE name = 'gateway'")
	}
	if s.auditor {
		sql = append(sql, fmt.Sprintf(`CREATE ROLE auditor LOGIN; GRANT CONNECT ON DATABASE app TO auditor; GRANT USAGE ON SCHEMA %[1]s TO auditor;
			GRANT SELECT ON ALL TABLES IN SCHEMA %[1]s TO auditor; GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA %[1]s TO auditor`, "public, "+quoted(oddSchema)))
	}
	return join(sql...)
}

func (g *generator) firstModel() string {
	sql := []string{g.changeAction()}
	for _, code := range shuffled(g, profileCodes()...)[:3+g.below(2)] {
		sql = append(sql, g.putProfile(code))
	}
	for _, login := range logins()[:3+g.below(2)] {
		sql = append(sql, g.putUser(login), g.assignTo(login), g.assign())
	}
	sql = append(sql, g.addPermission(), g.addPermission(), g.addFilteredPermission())
	for range 4 + g.below(5) {
		sql = append(sql, g.addRule())
	}
	return join(sql...)
}

func (g *generator) addRule() string {
	return pick(g, g.addPermission, g.addPermission, g.addFilteredPermission, g.addFilteredPermission, g.addFilteredPermission,
		g.addDetail, g.addRarePermission, g.addPromotion, g.addExclusion, g.addGuard, g.addGuard, g.addFixedFilter, g.toggleInclusion)()
}

// editRules first deletes what there is too much of. Rules would otherwise pile up in a long script,
// until some permission allows everything or some broken rule withdraws it.
func (g *generator) editRules() string {
	switch {
	case len(g.w.permissions) > 10+g.below(12):
		return join(g.dropPermission(), g.dropPermission(), g.dropPermission())
	case len(g.w.guards) > 2+g.below(4):
		return g.dropGuard()
	case len(g.w.fixed) > 1+g.below(4):
		return g.dropFixedFilter()
	}
	return pick(g, g.addRule, g.addRule, g.addRule, g.addRule, g.dropPermission, g.dropPermission, g.changeFilter, g.changeFilter,
		g.dropGuard, g.dropFixedFilter, g.changeAction, g.changeProfile, g.dropProfile, g.toggleInclusion)()
}

// editGrants prefers what the worker can apply from the catalogs that it remembers.
func (g *generator) editGrants() string {
	return pick(g, g.addPermission, g.addRarePermission, g.addExclusion, g.dropPermission, g.toggleInclusion, g.toggleInclusion)()
}

func (g *generator) editUsers() string {
	return pick(g, g.assign, g.assign, g.unassign, g.handOver, g.moveUser, g.changeUser, g.changeUser, g.dropUser)()
}

// reorganize moves users while the filters of several tables change, which no single transaction can follow.
func (g *generator) reorganize() string {
	sql := []string{g.moveUser(), g.editUsers(), g.changeFilter(), g.editRules()}
	for _, table := range shuffled(g, where(g.first, object.isTable)...)[:2] {
		on, object := g.named(table)
		sql = append(sql, g.filteredPermission(g.profile(), on, object))
	}
	return join(sql...)
}

func (g *generator) batch() string {
	return join(g.editRules(), g.editRules(), pick(g, g.editRules, g.editUsers)())
}

// step makes one of some edits.
func (g *generator) step(w way, edits ...func() string) step {
	sql := pick(g, edits...)()
	s := step{sql: sql, kinds: g.kinds, direct: strings.Contains(sql, "CREATE ROLE"), way: w, after: g.w}
	if g.kinds = nil; s.direct && w != byStops && w != byReconcile {
		s.way = byWorker // a running worker leaves no moment to see what the edit alone has changed
	}
	return s
}

func (g *generator) reconciled() []step {
	first := g.step(pick(g, byReconcile, byReconcile, byStops), g.toggleLateTable, g.toggleExtraColumn, g.drift, g.drift)
	first.direct = true
	steps := []step{first, g.step(byReconcile, g.editRules, g.batch, g.reorganize)}
	if g.oneIn(3) {
		steps = append(steps, g.step(byReconcile, g.toggleLateTable, g.toggleExtraColumn))
	}
	return steps
}

func (g *generator) served() (steps []step) {
	calm := func(edits ...func() string) func() step {
		return func() step { return g.step(pick(g, byWorker, byWorker, byWorker, byWatchedWorker), edits...) }
	}
	users, grants, rules := calm(g.editUsers), calm(g.editGrants), calm(g.editRules, g.editRules, g.batch)
	for _, next := range shuffled(g, users, users, users, users, users, grants, grants, rules, rules, rules, rules, pick(g, g.interrupted, g.blocked)) {
		steps = append(steps, next())
	}
	return steps
}

func (g *generator) interrupted() step {
	s := g.step(byInterruptedWorker, g.reorganize)
	if s.way == byInterruptedWorker {
		s.revocation = g.revocation()
		s.revocation.apply(&g.w)
	}
	return s
}

// blocked locks a table whose policies are about to change.
func (g *generator) blocked() step {
	s := g.step(byBlockedWorker, func() string {
		on, name := g.named(g.hot)
		return join(pick(g, g.reorganize, g.batch, g.editUsers)(), g.filteredPermission(g.profile(), on, name))
	})
	s.locked = g.hot.id
	return s
}

func (g *generator) stopped() []step {
	first := g.step(byStops, g.reorganize)
	if g.oneIn(2) {
		first.crashAt, first.unfinished = 1+g.below(12), g.oneIn(2)
	}
	return []step{first, g.step(byStops, g.editRules, g.batch, g.batch)}
}

// drift does by hand what the next pass must undo.
func (g *generator) drift() string {
	table := g.relation()
	role := fmt.Sprintf("(SELECT rolname FROM pg_roles WHERE rolname ~ '^ps_' ORDER BY rolname OFFSET %d LIMIT 1)", g.below(2))
	login := fmt.Sprintf("(SELECT rolname FROM pg_roles WHERE rolname IN (%s) ORDER BY rolname LIMIT 1)", literal(pick(g, logins()[:3]...)))
	policy := fmt.Sprintf("(SELECT polname FROM pg_policy WHERE polrelid = %s::regclass ORDER BY polname LIMIT 1)", literal(table.id))
	on := strings.ReplaceAll(table.id, "%", "%%")
	choices := [][]string{
		{"GRANT ALL ON " + on + " TO %I", role},
		{"GRANT SELECT (n), UPDATE (zona) ON " + on + " TO %I", pick(g, role, login)},
		{"GRANT SELECT ON " + on + " TO %I WITH GRANT OPTION", pick(g, role, login)},
		{"REVOKE ALL ON " + on + " FROM %I", role},
		{"GRANT %I TO %I", role, login},
		{"REVOKE %I FROM %I", role, login},
		{"ALTER ROLE %I NOLOGIN", login},
		{"DROP POLICY %I ON " + on, policy},
		{"ALTER POLICY %I ON " + on + " TO PUBLIC", policy},
		{"ALTER TABLE " + on + " DISABLE ROW LEVEL SECURITY -- %I", policy},
	}
	return join(ifFound(pick(g, choices...)), ifFound(pick(g, choices...)))
}

// ifFound runs a statement whose names are looked up, unless one of them does not exist.
func ifFound(parts []string) string {
	names := parts[1:]
	return fmt.Sprintf("DO $drift$ BEGIN IF ROW(%s) IS NOT NULL THEN EXECUTE format(%s, %[1]s); END IF; END $drift$",
		strings.Join(names, ", "), literal(parts[0]))
}
