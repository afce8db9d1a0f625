package sqlgen

import (
	"slices"
	"time"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/triggers"
)

// State is everything that a plan is made from.
type State struct {
	Prefix string
	Now    time.Time // by the main database's clock
	Model  *schema.Model
	Sites  []*Site // main first
	// Reached is the content of permsync.reached_datastore.
	Reached []schema.Datastore
	// Repairs restore the capture triggers.
	Repairs []triggers.Repair
	// Problems are those met while reading, such as a datastore that does not answer.
	Problems []Problem
}

// Site is a datastore as it was found.
type Site struct {
	schema.Datastore
	// Retired means that its row is gone, so all that was granted there is to be taken away.
	Retired bool
	// Variable names the environment variable with its connection string, if it has one.
	Variable string
	// DatabaseName is known once the site has answered, also for main and for other clusters.
	DatabaseName string
	// Cluster is shared by the sites of one server. It is nil if the server did not answer.
	Cluster *schema.Cluster
	// Catalog is nil if the database did not answer.
	Catalog *schema.Catalog
	// Install holds the migrations that the database still lacks.
	Install []string
	// Dependents are the application's objects that rely on the permsync schema. They are read only
	// where that is to be dropped.
	Dependents []string
}

// Problem is a place where the database will not be as the model says.
type Problem struct {
	Datastore string `json:"datastore,omitempty"`
	Table     string `json:"table,omitempty"` // of the row at fault, if there is one
	Subject   string `json:"subject"`         // the row or object
	Message   string `json:"message"`
	Fix       string `json:"fix"`
	Delayed   bool   `json:"delayed"` // it only waits for a lock
	User      string `json:"user,omitempty"`
	Owners    string `json:"-"` // of the objects that it concerns, as an SQL array; they may see it
}

// String gives the problem on one line.
func (p Problem) String() string { return problem.Problem(p).String() }

// SortProblems orders problems and drops repeats.
func SortProblems(problems []Problem) []Problem {
	slices.SortFunc(problems, func(a, b Problem) int { return problem.Compare(problem.Problem(a), problem.Problem(b)) })
	return slices.Compact(problems)
}

// The types of this package are released, so each is spelled out here and converted to its twin in
// internal. The compiler refuses the conversion if the two ever differ.

func publicProblems(problems []problem.Problem) []Problem {
	return collect.Map(problems, func(p problem.Problem) Problem { return Problem(p) })
}

func internalProblems(problems []Problem) []problem.Problem {
	return collect.Map(problems, func(p Problem) problem.Problem { return problem.Problem(p) })
}

func (s *State) input() resolve.Input {
	return resolve.Input{
		Prefix: s.Prefix, Now: &s.Now, Model: s.Model, Problems: internalProblems(s.Problems),
		Sites: collect.Map(s.Sites, func(site *Site) *resolve.Site { return (*resolve.Site)(site) }),
	}
}

func siteOf(db *resolve.Datastore) *Site { return (*Site)(db.Site) }
