package sqlgen

import "github.com/permsync/permsync/sqlgen/internal/resolve"

// How the statements on permsync's own tables begin, up to the table's name.
const (
	insertInto = "INSERT INTO permsync."
	deleteFrom = "DELETE FROM permsync."
)

const bookkeepingKind = "bookkeeping"

// bookkeeping is a statement on one of permsync's own tables. If it fails, the next plan goes on
// without any statement that has the same beginning, and reports that.
func bookkeeping(beginning, reason, rest string) Statement {
	return Statement{SQL: beginning + rest, Section: storedSection, Reasons: []string{reason}, writes: beginning}
}

func bookkeepingSubject(db *resolve.Datastore, beginning string) subject {
	return subject{key: subjectKey{bookkeepingKind, db.Code, beginning}}
}

func (p *datastorePlan) cannotWrite(beginning string) bool {
	return p.obstacles.has(bookkeepingSubject(p.db, beginning))
}

// failedBookkeeping is reported even once the change that it belonged to has been made without it.
func (o *Obstacles) failedBookkeeping() (problems []Problem) {
	for key, f := range o.failed {
		if key.kind == bookkeepingKind {
			problems = append(problems, f.problem(key.place, "permsync's own records"))
		}
	}
	return problems
}
