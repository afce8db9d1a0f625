package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/sqlgen/internal/check"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// Severity is how much a finding matters.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // access is not as the model says
	Warning Severity = "warning" // probably a mistake
	Info    Severity = "info"    // a reviewer should know
)

// AtLeast reports whether s matters as much as another severity, or more.
func (s Severity) AtLeast(least Severity) bool {
	return check.Severity(s).Rank() >= check.Severity(least).Rank()
}

// Finding is a leak or a mistake.
type Finding struct {
	Code      string   `json:"code"` // of its kind; it never changes
	Severity  Severity `json:"severity"`
	Datastore string   `json:"datastore,omitempty"` // empty if it concerns the whole model
	Subject   string   `json:"subject"`
	Reason    string   `json:"reason"`
	Details   []string `json:"details,omitempty"` // the objects or users that it sums up
	Fix       string   `json:"fix"`
}

// Check lists the findings, the gravest first. Recorded are the problems that the last pass left:
// they count for as long as there is something to apply, since only a pass can meet a failing statement.
func (t *Target) Check(recorded ...Problem) []Finding {
	plan := t.Plan(Options{})
	pending := check.Pending{Statements: plan.Len(), RemovesAccess: removesAccess(plan), Problems: internalProblems(plan.Problems)}
	if pending.Statements > 0 {
		pending.Problems = append(pending.Problems, internalProblems(recorded)...)
	}
	return collect.Map(check.Run(t.resolved, pending), func(f check.Finding) Finding {
		return Finding{f.Code, Severity(f.Severity), f.Datastore, f.Subject, f.Reason, f.Details, f.Fix}
	})
}

func removesAccess(plan *Plan) bool {
	return slices.ContainsFunc(plan.Transactions, func(tx Transaction) bool {
		return slices.ContainsFunc(tx.Statements, func(s Statement) bool { return slices.Contains(s.Hazards, RemovesAccess) })
	})
}
