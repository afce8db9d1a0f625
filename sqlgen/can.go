package sqlgen

import (
	"github.com/permsync/permsync/sqlgen/internal/can"
	"github.com/permsync/permsync/sqlgen/internal/collect"
)

// Question asks whether a user, or the holder of one profile, may do something.
type Question struct {
	User      string `json:"user,omitempty"`
	Profile   string `json:"profile,omitempty"`
	Action    string `json:"action"`
	Object    string `json:"object"`
	Column    string `json:"column,omitempty"`
	Datastore string `json:"datastore"` // by default the one in which the user works
}

// Answer is what the model says to a question.
type Answer struct {
	Question
	Allowed bool `json:"allowed"`
	Super   bool `json:"super"`
	// Chains holds each way in which it is allowed, step by step from the user to the last rule.
	Chains [][]string `json:"chains,omitempty"`
	// Filter is the SQL condition on the rows; empty for all.
	Filter string `json:"filter,omitempty"`
	// Missing says what stands in the way of a refusal.
	Missing []string `json:"missing,omitempty"`
	// NewRows is the SQL condition on the rows that UPDATE writes, where that is not Filter.
	NewRows string `json:"new_rows,omitempty"`
	// Caveats says why PostgreSQL may refuse what is allowed, or allow it on fewer rows.
	Caveats []string `json:"caveats,omitempty"`
}

// Can answers a question from the rules that plans are made of.
func (t *Target) Can(q Question) (Answer, error) {
	answer, err := can.Ask(t.resolved, can.Question(q))
	return publicAnswer(answer), err
}

// Who answers a question for every user and for visitors, and returns the answers that allow it.
func (t *Target) Who(q Question) ([]Answer, error) {
	answers, err := can.Who(t.resolved, can.Question(q))
	return collect.Map(answers, publicAnswer), err
}

func publicAnswer(a can.Answer) Answer {
	return Answer{
		Question: Question(a.Question), Allowed: a.Allowed, Super: a.Super, Chains: a.Chains, Filter: a.Filter, Missing: a.Missing,
		NewRows: a.NewRows, Caveats: a.Caveats,
	}
}
