package sqlgen

import (
	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/diff"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Diff says who would gain and who would lose what if another model took this one's place. Both targets
// must be resolved against the same Sites. Each change names at most mostNames of its users, or all if
// that is 0. The result serves the commands, and may change with any release.
func (t *Target) Diff(after *Target, mostNames int) *accessdiff.Diff {
	return diff.Models(t.resolved, after.resolved, mostNames)
}

// Pending says who gains and who loses what when the model is put in force, in the form of Diff.
func (t *Target) Pending(mostNames int) *accessdiff.Diff { return diff.Pending(t.Review(), mostNames) }

// RuleProblems lists the problems that show without planning: those of the rules, and not of users or drift.
func (t *Target) RuleProblems() []Problem {
	return SortProblems(collect.Map(t.resolved.Problems, func(p problem.Problem) Problem { return Problem(p) }))
}
