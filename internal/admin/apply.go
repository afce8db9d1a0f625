package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// Receipt is what became of changes that were committed.
type Receipt struct {
	// Transaction is the number that Undo takes. It is 0 if nothing was written, or the login may not read the history.
	Transaction int64 `json:"transaction,omitempty"`
	State       State `json:"state"`
	// Problems are those that have appeared since the changes were written, or concern their users.
	Problems []sqlgen.Problem `json:"problems"`

	earlier []string
	users   map[string]bool
}

// State says whether committed changes are in force.
type State string

// The states.
const (
	InForce  State = "in-force" // or reported as a problem
	NoWorker State = "no-worker"
	Waiting  State = "waiting" // for a worker that is running
)

// Apply writes a draft in one transaction. If someone has changed its rows since they were read, it writes
// nothing and fails with modelstore.Conflicts.
func (a Admin) Apply(ctx context.Context, d *Draft) (*Receipt, error) {
	return a.commit(ctx, func(conn *pgx.Conn) ([]modelstore.Change, modelstore.Commit, error) {
		editor, err := modelstore.Edit(ctx, conn, pgx.ReadWrite)
		if err != nil {
			return nil, modelstore.Commit{}, err
		}
		defer editor.Rollback(ctx)
		if err := editor.Write(ctx, d.Changes); err != nil {
			return nil, modelstore.Commit{}, err
		}
		done, err := modelstore.Finish(ctx, editor)
		return d.Changes, done, err
	})
}

// commit makes the receipt for a write.
func (a Admin) commit(ctx context.Context, write func(*pgx.Conn) ([]modelstore.Change, modelstore.Commit, error)) (*Receipt, error) {
	conn, err := transfer.Open(ctx, a.Pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	r := &Receipt{State: Waiting, Problems: []sqlgen.Problem{}, users: map[string]bool{}}
	// Without these the receipt only lists too many problems, which is no reason to hold up a revocation.
	r.earlier, _ = openProblems(ctx, conn)
	changes, done, err := write(conn)
	if err != nil {
		return nil, err
	}
	for _, c := range changes {
		switch c.Row.Table {
		case modelrow.Users, modelrow.Assignments:
			r.users[c.Row.Cells[0].Text] = true
		}
	}
	// The changes are committed, so failing to learn their number is no failure.
	r.Transaction, _ = history.Number(ctx, conn, done.XID, done.Began)
	return r, nil
}

func openProblems(ctx context.Context, conn *pgx.Conn) ([]string, error) {
	rows, _ := conn.Query(ctx, `SELECT subject || message FROM permsync.problems`) // CollectRows has the error
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

// Await waits until the changes are in force, and fills in the receipt. With no worker it returns at once.
func (a Admin) Await(ctx context.Context, r *Receipt, timeout time.Duration) error {
	running, err := a.workerIsRunning(ctx)
	if err != nil {
		return fmt.Errorf("the changes are committed, but: %w", err)
	} else if !running {
		timeout = 0
	}
	problems, err := sync.Wait(ctx, a.Pool, timeout)
	switch {
	case err == nil:
		r.State = InForce
	case !running:
		r.State = NoWorker
		return nil
	case errors.Is(err, sync.ErrTimeout):
		r.State = Waiting
	}
	for _, p := range problems {
		if !slices.Contains(r.earlier, p.Subject+p.Message) || r.users[p.User] {
			r.Problems = append(r.Problems, p)
		}
	}
	if err != nil {
		return fmt.Errorf("the rows are committed, but %w", err)
	}
	return nil
}

func (a Admin) workerIsRunning(ctx context.Context) (running bool, err error) {
	conn, err := connect.One(ctx, a.Pool)
	if err != nil {
		return false, err
	}
	defer connect.Close(conn)
	if err := conn.QueryRow(ctx, `SELECT permsync.worker_is_running()`).Scan(&running); err != nil {
		return false, fmt.Errorf("asking whether a worker is running: %w", err)
	}
	return running, nil
}
