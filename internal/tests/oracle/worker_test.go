package oracle

import (
	"context"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// served is a running worker that the test can hold still.
type served struct {
	stop func()
	// pauses gets a value after each transaction and each pass. The worker then waits for resume.
	pauses chan pause
	resume chan struct{}
}

// pause has the result of a pass, or nil after a transaction.
type pause struct {
	result *sync.Result
	isLast bool // the transaction ends its plan
}

// setWorker starts the worker before an edit, so that its first, full pass cannot be what applies it.
func (r *run) setWorker(running bool) {
	if running && r.served == nil {
		r.served = r.serve()
		r.await(func(pause) {})
	} else if !running && r.served != nil {
		r.served.stop()
		r.served = nil
	}
}

func (r *run) serve() *served {
	s := &served{pauses: make(chan pause), resume: make(chan struct{})}
	ctx, cancel := context.WithCancel(context.Background())
	hold := func(p pause) {
		select {
		case s.pauses <- p:
		case <-ctx.Done():
		}
		select {
		case <-s.resume:
		case <-ctx.Done():
		}
	}
	worker := sync.NewWorker(r.Pool, sync.Options{
		Progress: func(done, total int) { hold(pause{isLast: done == total}) },
		OnPass:   func(result sync.Result) { hold(pause{result: &result}) },
	})
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := worker.Run(ctx); err != nil {
			r.t.Errorf("the worker stopped: %v", err)
		}
	}()
	s.stop = func() { cancel(); <-stopped }
	r.t.Cleanup(s.stop)
	for p := range s.pauses { // until the first pass has ended
		if s.resume <- struct{}{}; p.result != nil {
			break
		}
	}
	return s
}

// await lets the worker go on until permsync.wait returns, and calls look whenever it holds still.
func (r *run) await(look func(pause)) {
	ctx, cancel := context.WithCancel(context.Background())
	done, inForce, unreported := make(chan error, 1), false, false
	go func() { done <- r.reader.QueryRow(ctx, "SELECT permsync.wait('1 minute')").Scan(&inForce); close(done) }()
	defer func() {
		cancel()
		<-done //nolint:errcheck // it only waits for the query to end
	}()
	for waiting := done; waiting != nil || unreported; {
		select {
		case p := <-r.served.pauses:
			if unreported = p.result == nil; !unreported {
				r.countPass(*p.result)
			}
			look(p)
			r.served.resume <- struct{}{}
		case err := <-waiting:
			if r.check(err); !inForce {
				r.fail("permsync.wait timed out")
			}
			waiting = nil
		}
	}
}

// follow makes an edit while the worker runs.
func (r *run) follow(s step) {
	switch s.way {
	case byInterruptedWorker:
		r.interrupt(s)
	case byBlockedWorker:
		r.block(s)
	case byWatchedWorker:
		p := r.setOut(s)
		r.await(func(at pause) {
			if at.result == nil && !at.isLast {
				r.checkBetween(p)
			}
		})
	default:
		r.edit(s)
		r.await(func(pause) {})
	}
	r.checkSettled(r.storedProblems())
}

func (r *run) setOut(s step) passage {
	r.edit(s)
	return passage{before: r.seen, models: []map[string]bounds{r.wanted}}
}

// block makes an edit while a long reader keeps the worker from changing the policies of one table.
func (r *run) block(s step) {
	r.applier.Exec("BEGIN; LOCK " + s.locked + " IN ACCESS SHARE MODE")
	p, isLocked := r.setOut(s), true
	p.mayInterrupt = true
	r.await(func(at pause) {
		if at.result == nil {
			r.checkBetween(p)
		} else if isLocked && slices.ContainsFunc(at.result.Problems, func(p sqlgen.Problem) bool { return p.Delayed }) {
			r.reached["passes that met a lock"]++
			r.checkRevoked()
			r.applier.Exec("ROLLBACK")
			isLocked = false
		}
	})
	if isLocked {
		r.applier.Exec("ROLLBACK")
	}
}

// checkRevoked checks that nobody keeps a privilege that the model no longer gives, whatever their rows.
// What the old policies brought along must stay for as long as they do.
func (r *run) checkRevoked() {
	r.watch()
	old := r.boundsIn(r.settled.world)
	for _, subject := range r.subjects {
		kept := func(c cell) bool { return c.row == "" && !r.wanted[subject].allows(c) && !old[subject].may[c] }
		if diff := describe(r.seen[subject], kept, nil, nil); diff != "" {
			r.fail("a revocation from %s waits for a lock:\n%s", subject, diff)
		}
	}
}

func (r *run) storedProblems() []sqlgen.Problem {
	rows, _ := r.reader.Query(context.Background(), // CollectRows has the error
		`SELECT datastore, table_name AS table, subject, message, fix, delayed, login AS user FROM permsync.problems`)
	problems, err := pgx.CollectRows(rows, pgx.RowToStructByNameLax[sqlgen.Problem])
	r.check(err)
	return sqlgen.SortProblems(problems)
}
