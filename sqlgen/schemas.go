package sqlgen

import (
	"cmp"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/triggers"
)

func reachedTable() storedTable {
	return storedTable{name: "reached_datastore", keys: []string{"code", "database"}, reason: "so that deleting a datastore's row takes its grants away"}
}

// recordDatastores comes before anything is granted in them.
func recordDatastores(t *resolve.Target, recorded []schema.Datastore, k *packer) {
	var rows [][]string
	for _, db := range t.Datastores[1:] {
		if db.IsLive() && db.IsUsable() && !slices.Contains(recorded, db.Datastore) {
			rows = append(rows, []string{db.Code, db.Database})
		}
	}
	k.add(t.Datastores[0], 0, structural(reachedTable().upsert(rows))...)
}

func structural(statements []Statement) []Statement {
	for i := range statements {
		statements[i].structural = true
	}
	return statements
}

// install gives a datastore the part of the permsync schema that policies, can and describe rely on.
func (p *datastorePlan) install() {
	if len(p.db.Install) == 0 || p.isPartial() {
		return
	}
	sql := slices.Concat(
		[]string{"CREATE SCHEMA IF NOT EXISTS permsync", "SET LOCAL permsync.prefix = " + sqltext.Literal(p.db.Target.Names.Prefix)},
		p.db.Install,
		[]string{"UPDATE permsync.installation SET datastore = " + sqltext.Literal(p.db.Code)})
	p.packer.cut()
	for _, text := range sql {
		p.packer.add(p.db, 0, Statement{SQL: text, Section: schemaSection, Reasons: []string{problem.Row("base", p.db.Code)}, structural: true})
	}
	p.packer.last().Unfenced = true
	p.packer.cut()
}

func (p *planner) repairTriggers(repairs []triggers.Repair) {
	for _, repair := range repairs {
		sub := subject{key: subjectKey{"triggers", schema.Main, repair.Table}}
		if p.reportIfBlocked(sub, "the triggers of permsync."+cmp.Or(repair.Table, "capture()")) {
			continue
		}
		var statements []Statement
		// The last asks for another full pass, since changes may have gone unheard up to this moment.
		for _, sql := range append(slices.Clone(repair.SQL), "SELECT permsync.announce(recheck => true)") {
			statements = append(statements, Statement{
				SQL: sql, Section: schemaSection, Reasons: []string{"drift: a trigger that records changes was dropped, disabled or edited"},
				Hazards: []Hazard{TakesLock}, subjects: []subject{sub}, structural: true,
				effect: effect{verb: "restore the triggers that record changes to", noun: "table"},
			})
		}
		p.packer.alone(p.rolesDB, statements...)
	}
}

// dropSchemas removes the permsync schema from retired datastores, and from all on uninstall. It holds
// what is needed to finish the job, so it stays wherever anything else could not be undone.
func dropSchemas(t *resolve.Target, recorded []schema.Datastore, k *packer) {
	var gone [][]string
	for _, reached := range recorded {
		if !slices.ContainsFunc(t.Datastores, func(db *resolve.Datastore) bool { return db.Datastore == reached }) {
			gone = append(gone, []string{reached.Code, reached.Database})
		}
	}
	for _, db := range slices.Backward(t.Datastores) {
		if db.IsLive() || !db.IsUsable() {
			continue
		}
		if len(db.Dependents) > 0 {
			k.plan.Problems = append(k.plan.Problems, Problem{
				Datastore: db.Code, Subject: "schema permsync", Fix: "drop or change those objects first",
				Message: "it stays, because the application relies on it: " + problem.Some(db.Dependents, 10),
			})
		}
		sub := subject{key: subjectKey{"drop schema", db.Code, ""}}
		if f, failed := k.obstacles.failed[sub.key]; failed {
			k.plan.Problems = append(k.plan.Problems, f.problem(db.Code, "schema permsync"))
		}
		if slices.ContainsFunc(k.plan.Problems, func(p Problem) bool { return t.Removal || p.Datastore == db.Code && p.Table == "" }) {
			continue
		}
		k.cut()
		k.add(db, 0, Statement{
			SQL: "DROP SCHEMA permsync CASCADE", Section: schemaSection, Reasons: []string{"permsync no longer manages this database"},
			Hazards: []Hazard{TakesLock, RemovesAccess}, subjects: []subject{sub}, structural: true,
			effect: effect{verb: "drop the permsync schema from", noun: "datastore"},
		})
		gone = append(gone, []string{db.Code, db.Database})
	}
	if !t.Removal {
		k.add(t.Datastores[0], 0, structural(reachedTable().delete(gone))...)
	}
}
