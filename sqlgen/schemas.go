package sqlgen

import (
	"cmp"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func reachedTable() storedTable {
	return storedTable{name: "reached_datastore", keys: []string{"code", "database"}, reason: "so that deleting a datastore's row takes its grants away"}
}

// recordDatastores comes before anything is granted in them.
func (t *Target) recordDatastores(k *packer) {
	var rows [][]string
	for _, s := range t.stores[1:] {
		if s.isLive() && s.isUsable() && !slices.Contains(t.state.Reached, s.Datastore) {
			rows = append(rows, []string{s.Code, s.Database})
		}
	}
	k.add(t.stores[0], 0, structural(reachedTable().upsert(rows))...)
}

func structural(statements []Statement) []Statement {
	for i := range statements {
		statements[i].structural = true
	}
	return statements
}

// install gives a datastore the part of the permsync schema that policies, can and describe rely on.
func (p *storePlan) install() {
	if len(p.Install) == 0 || p.isPartial() {
		return
	}
	sql := slices.Concat(
		[]string{"CREATE SCHEMA IF NOT EXISTS permsync", "SET LOCAL permsync.prefix = " + sqltext.Literal(p.t.names.prefix)},
		p.Install,
		[]string{"UPDATE permsync.installation SET datastore = " + sqltext.Literal(p.Code)})
	p.packer.cut()
	for _, text := range sql {
		p.packer.add(p.store, 0, Statement{SQL: text, Section: schemaSection, Reasons: []string{row("base", p.Code)}, structural: true})
	}
	p.packer.last().Unfenced = true
	p.packer.cut()
}

func (p *planner) repairTriggers() {
	for _, repair := range p.c.t.state.Repairs {
		sub := subject{key: subjectKey{"triggers", schema.Main, repair.Table}}
		if p.isBlocked(sub, "the triggers of permsync."+cmp.Or(repair.Table, "capture()")) {
			continue
		}
		var statements []Statement
		// The last asks for another full pass, since changes may have gone unheard up to this moment.
		for _, sql := range append(slices.Clone(repair.SQL), "SELECT permsync.announce(recheck => true)") {
			statements = append(statements, Statement{
				SQL: sql, Section: schemaSection, Reasons: []string{"drift: a trigger that records changes was dropped, disabled or edited"},
				Hazards: []Hazard{TakesLock}, subjects: []subject{sub}, structural: true,
			})
		}
		p.packer.alone(p.home, statements...)
	}
}

// dropSchemas removes the permsync schema from retired datastores, and from all on uninstall. It holds
// what is needed to finish the job, so it stays wherever anything else could not be undone.
func (t *Target) dropSchemas(k *packer) {
	var gone [][]string
	for _, reached := range t.state.Reached {
		if !slices.ContainsFunc(t.stores, func(s *store) bool { return s.Datastore == reached }) {
			gone = append(gone, []string{reached.Code, reached.Database})
		}
	}
	for _, s := range slices.Backward(t.stores) {
		if s.isLive() || !s.isUsable() {
			continue
		}
		if len(s.Dependents) > 0 {
			k.plan.Problems = append(k.plan.Problems, Problem{
				Datastore: s.Code, Subject: "schema permsync", Fix: "drop or change those objects first",
				Message: "it stays, because the application relies on it: " + some(s.Dependents, 10),
			})
		}
		if slices.ContainsFunc(k.plan.Problems, func(p Problem) bool { return t.removal || p.Datastore == s.Code && p.Table == "" }) {
			continue
		}
		k.cut()
		k.add(s, 0, Statement{
			SQL: "DROP SCHEMA permsync CASCADE", Section: schemaSection, Reasons: []string{"permsync no longer manages this database"},
			Hazards: []Hazard{TakesLock, RemovesAccess}, structural: true,
		})
		gone = append(gone, []string{s.Code, s.Database})
	}
	if !t.removal {
		k.add(t.stores[0], 0, structural(reachedTable().delete(gone))...)
	}
}
