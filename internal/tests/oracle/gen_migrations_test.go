package oracle

import (
	"fmt"
	"slices"
)

// migrated changes the schema in several ways, as an application's migrations do.
func (g *generator) migrated() (steps []step) {
	ways := []way{byReconcile, byStops, byStops}
	if g.seed%3 == 0 {
		ways = []way{byWorker}
	}
	m := migrator{g, func() way { return pick(g, ways...) }}
	halves := [][]func() []step{
		{m.createAndDrop, m.strip, m.swap, m.renameColumn},
		{m.addAndDropColumn, m.openByHand, m.replaceView, m.detach},
	}
	for _, migration := range shuffled(g, halves[g.seed%2]...) {
		steps = append(steps, migration()...)
	}
	return steps
}

type migrator struct {
	*generator
	way func() way
}

// run makes the steps for some DDL commands that one pass follows. Where the event trigger has
// something to prove, each commits by itself.
func (m migrator) run(commands ...func() string) (steps []step) {
	last := m.way()
	isClosedAtOnce := m.eventTrigger && !last.needsWorker()
	if all := commands; !isClosedAtOnce || m.oneIn(3) {
		commands = []func() string{func() string { return join(each(all, func(command func() string) string { return command() })...) }}
	}
	for _, command := range commands {
		s := m.step(byNobody, command)
		s.sql, s.direct, s.isClosedAtOnce = "SET LOCAL ROLE app_owner;\n"+s.sql, true, isClosedAtOnce
		steps = append(steps, s)
	}
	steps[len(steps)-1].way = last
	return steps
}

// meanwhile edits no filter, guard or exclusion: what those bind after DDL depends on when they were written.
func (m migrator) meanwhile() []step { return m.edit(m.editUsers, m.editUsers, m.toggleInclusion) }

func (m migrator) edit(edits ...func() string) []step { return []step{m.step(m.way(), edits...)} }

// protect makes it likely that DDL on a table has a rule to go round, and a pattern to do it by.
func (m migrator) protect(table object) []step {
	return m.edit(func() string {
		everything := permission{profile: m.profile(), on: selector{pattern: true}, action: pick(m.generator, "SELECT", "ALL")}
		on, name := m.named(table)
		rule := pick(m.generator, m.guardOn, m.fixedFilterOn, m.fixedFilterOn, func(on selector, name string) string {
			return m.filteredPermission(m.profile(), on, name)
		})
		return join(m.insertPermission(everything, "*", rowRuleJSON{}), rule(on, name))
	})
}

func (m migrator) createAndDrop() []step {
	return with(m.run(m.toggleLateTable), m.run(m.toggleLateTable)...)
}

func (m migrator) addAndDropColumn() []step {
	return slices.Concat(m.run(m.addExtraColumn), m.edit(m.nameExtraColumn), m.run(m.dropExtraColumn), m.meanwhile(), m.edit(m.forgetExtraColumn))
}

// strip does what a schema-diff tool does to the policies that it does not know.
func (m migrator) strip() []step {
	id := m.hot.id
	drop := fmt.Sprintf("DO $strip$ DECLARE p name; BEGIN FOR p IN SELECT polname FROM pg_policy WHERE polrelid = %s::regclass LOOP "+
		"EXECUTE format('DROP POLICY %%I ON %%s', p, %[1]s); END LOOP; END $strip$", literal(id))
	commands := shuffled(m.generator, m.counted("tables stripped of their policies", drop), fixedSQL("ALTER TABLE "+id+" DISABLE ROW LEVEL SECURITY"))
	return with(m.protect(m.hot), m.run(commands...)...)
}

// openByHand tries policies and grants on a table. It takes back what a pass would leave alone.
func (m migrator) openByHand() []step {
	id := m.hot.id
	return with(m.protect(m.hot), m.run(pick(m.generator,
		[]func() string{m.tableDrift, m.tableDrift},
		[]func() string{fixedSQL("CREATE POLICY open ON " + id + " USING (true)"), m.tableDrift, fixedSQL("DROP POLICY IF EXISTS open ON " + id)},
		[]func() string{fixedSQL("GRANT ALL ON " + id + " TO PUBLIC"), m.tableDrift, fixedSQL("REVOKE ALL ON " + id + " FROM PUBLIC")},
	)...)...)
}

func fixedSQL(sql string) func() string { return func() string { return sql } }

func (m migrator) counted(kind, sql string) func() string {
	return func() string {
		m.kinds = append(m.kinds, kind)
		return sql
	}
}

// swap loads a table as dbt does: it fills another, which patterns grant, and renames that into place.
func (m migrator) swap() []step {
	table := m.now(pick(m.generator, where(m.first, func(o object) bool { return o.kind == plainTable })...))
	return slices.Concat(
		m.protect(table),
		m.run(func() string { return m.stage(table) }),
		m.run(func() string { return m.renameIntoPlace(table) }, func() string { return m.dropReplaced(table) }))
}

func (m migrator) replaceView() []step {
	views := where(m.w.objects, func(o object) bool { return o.kind == view || o.kind == invokerView })
	v, table := pick(m.generator, views...), m.now(pick(m.generator, where(m.first, object.isTable)...))
	return with(m.protect(table), m.run(func() string {
		v.kind, m.replaced = pick(m.generator, view, view, invokerView), []string{v.id}
		return m.counted("views replaced", "CREATE OR REPLACE "+m.define(v, table))()
	})...)
}

// detach takes a partition or child away from its parent, and later gives it back.
func (m migrator) detach() []step {
	children := where(m.w.objects, func(o object) bool { return o.isTable() && o.base != "" })
	child := children[len(children)-1]
	parent, _ := m.w.object(child.base)
	return slices.Concat(m.protect(parent), m.run(func() string { return m.leave(child, parent) }), m.edit(m.editRules, m.editGrants),
		m.edit(m.dropLimitsByPattern), m.run(func() string { return m.rejoin(child, parent) }))
}

func (m migrator) renameColumn() []step {
	column := pick(m.generator, zone, "n", state)
	rename := func(to string) func() string { return func() string { return m.rename(column, to) } }
	return slices.Concat(m.protect(m.hot), m.run(rename(column)), m.meanwhile(), m.run(rename("")))
}
