package sync

import (
	"time"

	"github.com/rs/zerolog"

	"github.com/permsync/permsync/sqlgen"
)

// Options are the choices of a pass or a worker. The zero value is ready to use and logs nothing.
type Options struct {
	Logger zerolog.Logger
	// Getenv looks up PERMSYNC_DATASTORE_<CODE>, the connection string of a datastore in another
	// cluster. The default is os.Getenv.
	Getenv func(name string) string
	// PasswordCommand is run by the shell for each connection to a datastore that has a variable without
	// a password, and prints the password. For main, use the pool's BeforeConnect hook.
	PasswordCommand string
	// AllowDrops lifts the hold on dropping many users at once.
	AllowDrops bool
	// Expect makes Reconcile and Uninstall apply the plan with this hash or nothing.
	Expect string
	// Interval is how often a worker compares everything. The default is a minute.
	Interval time.Duration
	// Progress is told how many of a plan's statements have committed.
	Progress func(done, total int)
	// OnPass is called after each pass of a worker, from the worker's goroutine.
	OnPass func(Result)

	// observe lets in a login that is not the worker; see package observer.
	observe bool
}

// Cause is why a pass had something to do.
type Cause string

// The causes.
const (
	Change   Cause = "change"   // rows changed
	Schedule Cause = "schedule" // an assignment began or ended
	Retry    Cause = "retry"    // an earlier pass met a lock
	Drift    Cause = "drift"    // only the database had changed
)

// Result is what a pass did.
type Result struct {
	Cause Cause `json:"cause"`
	// Full says whether it read everything.
	Full bool `json:"full"`
	// Transactions are those that committed.
	Transactions []sqlgen.Transaction `json:"transactions"`
	// Problems are all that remain open.
	Problems []sqlgen.Problem `json:"problems"`
	Duration time.Duration    `json:"-"`
}

// Statements counts the statements that committed.
func (r Result) Statements() int { return (&sqlgen.Plan{Transactions: r.Transactions}).Len() }
