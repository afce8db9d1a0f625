package resolve

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// trouble is a kind of problem that a row can have. A row that matches many objects reports each kind once.
type trouble int

const (
	cannotEnforce trouble = iota
	renamedTable
	renamedColumn
	droppedColumn
)

type rowTrouble struct {
	rule *Rule
	kind trouble
}

type rowProblem struct {
	problem.Problem
	object *schema.Object // nil if it is not about one
}

type rowProblems = collect.Batches[rowTrouble, rowProblem]

// report notes why a row does not do what it says.
func (db *Datastore) report(r *Rule, err error, consequence string) {
	db.reportAs(cannotEnforce, r, nil, err, consequence)
}

// reportOn is report for one of the objects that a row matches.
func (db *Datastore) reportOn(r *Rule, o *schema.Object, err error, consequence string) {
	db.reportAs(cannotEnforce, r, o, err, consequence)
}

func (db *Datastore) reportAs(kind trouble, r *Rule, o *schema.Object, err error, consequence string) {
	p := r.problem(db.Code, err, consequence)
	if r.IsPattern() || r.Kind == SuperRule {
		db.rowProblems.Add(rowTrouble{r, kind}, rowProblem{p, o})
	} else {
		db.Target.report(p)
	}
}

// flushProblems reports the first problem of each row that matches many objects, and counts the others.
func (db *Datastore) flushProblems() {
	for _, all := range db.rowProblems.All {
		first := all[0]
		var tables []string
		others := map[string]bool{}
		for _, p := range all[1:] {
			if p.object != nil && p.object != first.object {
				tables = append(tables, p.object.String())
			} else if p.Message != first.Message {
				others[p.Message] = true
			}
		}
		slices.Sort(tables)
		if tables = slices.Compact(tables); len(tables) > 0 {
			first.Message += "; the row also has a problem with " + problem.Some(tables, 5)
		} else if len(others) > 0 {
			first.Message += fmt.Sprintf("; the row has %s", problem.Count(len(others), "more problem"))
		}
		db.Target.report(first.Problem)
	}
}
