package oracle

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// way is how an edit is put in force.
type way string

const (
	byReconcile         way = "Reconcile"
	byStops             way = "one transaction at a time"
	byNobody            way = "nobody: the next step goes on with the migration"
	byWorker            way = "the worker"
	byWatchedWorker     way = "the worker, watched after each transaction"
	byInterruptedWorker way = "the worker, with a revocation on the way"
	byBlockedWorker     way = "the worker, while a table is locked"
)

func (w way) needsWorker() bool { return w != byReconcile && w != byStops && w != byNobody }

// script is one case. It is drawn whole before it runs.
type script struct {
	setup            string
	start            world
	gateway, auditor bool
	eventTrigger     bool
	steps            []step
}

type step struct {
	sql string
	// kinds names what the tally counts this step as.
	kinds []string
	// direct means DDL or a manual grant, which changes access without a pass.
	direct bool
	// isClosedAtOnce means that the event trigger must close what the SQL opens.
	isClosedAtOnce bool
	// replaced holds the relations that have other rows now.
	replaced []string
	way      way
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
	at       int
	sql      string
	apply    func(*world)
	disables string // the user, if that is what it does
}

func (s step) String() string {
	text := fmt.Sprintf("by %s\n%s;", s.way, s.sql)
	if s.way == byBlockedWorker {
		text += "\n-- with a reader in " + s.locked
	}
	if s.revocation.at > 0 {
		text += fmt.Sprintf("\n-- after transaction %d\n%s;", s.revocation.at, s.revocation.sql)
	}
	return text
}

func join(statements ...string) string { return strings.Join(statements, ";\n") }

// newScript makes a long one, because a new cluster costs as much as several edits. What is costly goes
// by the seed and not by the dice, so that a few cases in a row have all of it.
func newScript(seed uint64, major int) script {
	g := &generator{seed: seed, dice: rand.New(rand.NewPCG(seed, 0)), major: major}
	g.w.public = []string{"named", "all", "named", "named", "keep", "all", "named"}[seed%7]
	s := script{gateway: g.oneIn(3), auditor: g.oneIn(3)}
	s.eventTrigger = seed%5 != 0
	g.eventTrigger, g.auditor = s.eventTrigger, s.auditor
	s.setup = g.setup(s)
	s.start = g.w
	s.steps = []step{g.step(pick(g, byReconcile, byReconcile, byStops), g.firstModel)}
	phases := []func() []step{g.reconciled, g.served, g.stopped, g.tenancy, g.sampled, g.privileged, g.migrated}
	if seed%4 == 0 {
		phases = append(phases, g.crowded)
	}
	if seed > plainCases { // a soak has time for longer cases
		phases = append(phases, g.served, g.served, g.served, g.served, g.served)
	}
	for _, phase := range shuffled(g, phases...) {
		s.steps = append(s.steps, phase()...)
	}
	return s
}

func (g *generator) firstModel() string {
	sql := []string{g.changeAction()}
	for _, code := range shuffled(g, profileCodes()...)[:3+g.below(2)] {
		sql = append(sql, g.putProfile(code))
	}
	for _, login := range logins()[:3+g.below(2)] {
		sql = append(sql, g.putUser(login), g.assignTo(login), g.assign())
	}
	return join(append(sql, g.someRules())...)
}

func (g *generator) someRules() string {
	sql := []string{g.addPermission(), g.addPermission(), g.addFilteredPermission()}
	for range 4 + g.below(5) {
		sql = append(sql, g.addRule())
	}
	return join(sql...)
}

func (g *generator) addRule() string {
	return pick(g, g.addPermission, g.addPermission, g.addFilteredPermission, g.addFilteredPermission, g.addFilteredPermission,
		g.addDetail, g.addRarePermission, g.addPromotion, g.addExclusion, g.addGuard, g.addGuard, g.addFixedFilter, g.toggleInclusion, g.addSchemaOrRole)()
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
		g.dropGuard, g.dropFixedFilter, g.changeFixedFilter, g.changeAction, g.changeProfile, g.dropProfile, g.toggleInclusion)()
}

// editGrants prefers what the worker can apply from the catalogs that it remembers.
func (g *generator) editGrants() string {
	return pick(g, g.addPermission, g.addRarePermission, g.addSchemaOrRole, g.addExclusion, g.dropPermission, g.toggleInclusion, g.toggleInclusion)()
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
	s := step{sql: pick(g, edits...)(), way: w, after: g.w}
	s.kinds, s.replaced, g.kinds, g.replaced = g.kinds, g.replaced, nil, nil
	if s.direct = strings.Contains(s.sql, "CREATE ROLE"); s.direct && w.needsWorker() {
		s.way = byWorker // a running worker leaves no moment to see what the edit alone has changed
	}
	switch s.way {
	case byBlockedWorker:
		s.locked = g.hot.id
	case byInterruptedWorker:
		s.revocation = g.revocation()
		s.revocation.apply(&g.w)
	}
	return s
}
