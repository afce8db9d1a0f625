// Package history reads who changed which row of the model, and the SQL that followed.
package history

import (
	"encoding/json"
	"time"

	"github.com/permsync/permsync/sync"
)

// Query selects entries. Its filters add up.
type Query struct {
	User, Profile, Object string // what the rows or statements are about
	By                    string // the login or actor who wrote
	Since, Until          time.Time
	Limit                 int // of entries; 0 for all
	Detail                int // rows of each transaction and statements of each pass; 0 for all
}

// Entry is a pass with the transactions that it applied, or one transaction that no SQL followed.
type Entry struct {
	At           time.Time      `json:"at"`
	Transactions []*Transaction `json:"transactions"`
	Pass         *Pass          `json:"pass"`
}

// Transaction is the changes that one writer committed together.
type Transaction struct {
	ID      int64     `json:"id"` // its number, which undo takes
	At      time.Time `json:"at"`
	Pending bool      `json:"pending"` // no pass has seen it yet
	Changes []Change  `json:"changes"`
	More    int       `json:"more_changes"` // left out by Query.Detail
	// MayLackRows says that Find read the history through a filter.
	MayLackRows bool `json:"-"`
}

// Change is a row of permsync.history.
type Change struct {
	Login     string `json:"login"`
	Actor     string `json:"actor,omitempty"`
	Table     string `json:"table"`
	Operation string `json:"operation"`
	Summary   string `json:"summary"`
	Old       Row    `json:"old,omitempty"`
	New       Row    `json:"new,omitempty"`
	// These name the columns that held JSON's null. Any other null in Old or New is SQL's.
	OldJSONNulls []string `json:"old_json_nulls,omitempty"`
	NewJSONNulls []string `json:"new_json_nulls,omitempty"`
}

// Row is a row of a permission table, by column.
type Row map[string]json.RawMessage

// Pass is a row of permsync.pass.
type Pass struct {
	ID         int64       `json:"id"`
	Started    time.Time   `json:"started"`
	Finished   time.Time   `json:"finished"`
	Worker     string      `json:"worker"`
	Cause      string      `json:"cause"`
	Statements []Statement `json:"statements"`
	More       int         `json:"more_statements"` // left out by Query.Detail or a filter

	// Shared means that it also applied rows that the query leaves out.
	Shared bool `json:"shared"`

	awaited int // of its transactions, those not yet read
}

// Statement is one that a pass ran.
type Statement struct {
	Datastore string   `json:"datastore"`
	SQL       string   `json:"sql"`
	Reasons   []string `json:"reasons"`
}

// Author names the writer: the application's actor, if it set one, and the login.
func (c Change) Author() string {
	if c.Actor == "" {
		return c.Login
	}
	return c.Actor + " (as " + c.Login + ")"
}

// Why says what made the pass run.
func (p *Pass) Why() string {
	switch sync.Cause(p.Cause) {
	case sync.Drift:
		return "repaired drift"
	case sync.Schedule:
		return "followed the start or end of an assignment"
	case sync.Retry:
		return "finished what a lock had delayed"
	}
	return "applied changes"
}
