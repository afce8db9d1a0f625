package sync

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// laneTimeout bounds the lane's work in one datastore, and laneRest is how long it then leaves that one alone.
const (
	laneTimeout = 2 * time.Second
	laneRest    = 5 * time.Second
)

// revoker does the lane's reading and revoking, on connections of its own.
type revoker struct {
	session *session // has main's connection, once there is one
	links   map[schema.Datastore]*laneLink

	result Result
	users  map[string]bool
}

// laneLink is the lane's connection to one datastore.
type laneLink struct {
	conn   *pgx.Conn
	site   *sqlgen.Site // with the server's description, and no roles
	failed time.Time
}

func newRevoker(s *session) *revoker {
	own := &session{pool: s.pool, options: s.options, lease: s.lease, resident: s.resident}
	return &revoker{session: own, links: map[schema.Datastore]*laneLink{}}
}

func (r *revoker) close() {
	for _, link := range r.links {
		if link.conn != nil {
			connect.Close(link.conn)
		}
	}
}

func (r *revoker) takeResult() Result {
	result := r.result
	r.result = Result{}
	return result
}

func (r *revoker) takeUsers() map[string]bool {
	users := r.users
	r.users = nil
	return users
}

// in does some work on the connection to a datastore, which it opens if need be.
func (r *revoker) in(ctx context.Context, d schema.Datastore, work func(context.Context, *laneLink) error) (err error) {
	link := cmp.Or(r.links[d], &laneLink{})
	if r.links[d] = link; d.Code != schema.Main && time.Since(link.failed) < laneRest {
		return errUnreachable
	}
	ctx, cancel := context.WithTimeout(ctx, laneTimeout)
	defer cancel()
	if link.conn == nil || link.conn.IsClosed() {
		err = r.connect(ctx, d, link)
	}
	if err == nil {
		err = work(ctx, link)
	}
	if err != nil && sqlState(err) == "" && (link.conn == nil || link.conn.IsClosed()) {
		link.failed = time.Now()
	}
	return err
}

func (r *revoker) connect(ctx context.Context, d schema.Datastore, link *laneLink) (err error) {
	if link.conn, err = r.session.dial(ctx, d); err != nil {
		return err
	}
	server, err := schema.ReadServer(ctx, link.conn)
	if err != nil {
		connect.Close(link.conn)
		return err
	}
	link.site = &sqlgen.Site{Datastore: d, Cluster: &schema.Cluster{Server: server}}
	if d.Code == schema.Main {
		r.session.main = link.conn
	}
	return nil
}

// revoke takes from one batch of suspects what they have lost, and reports whether more are waiting.
// It leaves for later the users whom the pass's running transaction is about.
func (r *revoker) revoke(ctx context.Context, view laneView, cursor *laneCursor, inFlight []string) (withdrawals []withdrawal, more bool, err error) {
	began, reading := time.Now(), laneReading{rules: view.rules}
	var suspects []suspect
	var users []string
	err = r.in(ctx, view.datastores[0], func(ctx context.Context, main *laneLink) error {
		return snapshotAfter(ctx, main.conn, beginLane, func() (err error) {
			if reading.now, err = cursor.advance(ctx, main.conn); err != nil {
				return err
			}
			if suspects, more = cursor.next(inFlight); len(suspects) == 0 {
				return nil
			}
			for _, s := range suspects {
				users = append(users, s.User)
			}
			users = storable(users)
			if err := checkRolesAreOurs(ctx, main, view.prefix); err != nil {
				return err
			}
			return reading.readUsers(ctx, main.conn, users)
		})
	})
	if err != nil {
		cursor.waiting = append(cursor.waiting, suspects...)
	}
	if err != nil || len(users) == 0 {
		return nil, more, err
	}

	result, undecided := Result{}, map[string]bool{}
	for _, d := range view.datastores {
		err = errors.Join(err, r.in(ctx, d, func(ctx context.Context, link *laneLink) error {
			var accounts map[string]*account
			err := snapshotAfter(ctx, link.conn, beginLookups, func() (err error) {
				accounts, err = readAccounts(ctx, link.conn, view.prefix, users)
				return err
			})
			if err != nil {
				return err
			}
			todo := reading.decide(view, d.Code, users, accounts, undecided)
			withdrawals = append(withdrawals, todo.withdrawals...)
			return r.run(ctx, link, todo.steps(link.site.Cluster.Server), &result)
		}))
	}
	r.note(ctx, suspects, reading.now, result, time.Since(began))
	for _, s := range suspects {
		if err != nil && (isBusy(err) || r.session.main.IsClosed()) {
			cursor.waiting = append(cursor.waiting, s)
		} else if undecided[s.User] {
			cursor.undecided = append(cursor.undecided, s)
		}
	}
	return withdrawals, more, err
}

// run commits some steps as one transaction. If that fails it tries each by itself, and returns their errors.
func (r *revoker) run(ctx context.Context, link *laneLink, steps []step, result *Result) error {
	try := func(statements ...sqlgen.Statement) error {
		tx := sqlgen.Transaction{Datastore: link.site.Code, Site: link.site, Statements: statements}
		// Shorter than the pass's, so that if the two block each other the lane gives way.
		tx.Statements = slices.Insert(tx.Statements, 0, sqlgen.Statement{SQL: "SET LOCAL lock_timeout = '20ms'"})
		err := r.session.send(ctx, link.conn, tx)
		if err == nil {
			result.Transactions = append(result.Transactions, sqlgen.Transaction{Datastore: tx.Datastore, Statements: tx.Statements[1:]})
		}
		return err
	}
	var together []sqlgen.Statement
	for _, s := range steps {
		if !s.afterCommit {
			together = append(together, s.statements...)
		}
	}
	if len(together) == 0 {
		return nil
	}
	whole := try(together...) == nil
	var failures error
	for _, s := range steps {
		if whole && !s.afterCommit {
			continue
		}
		err := try(s.statements...)
		if err != nil && s.otherwise != nil {
			err = try(s.otherwise...)
		}
		if failures = errors.Join(failures, err); link.conn.IsClosed() || errors.Is(err, errLeaseLost) {
			break
		}
	}
	return failures
}

// note records what one look has run, as a pass of its own.
func (r *revoker) note(ctx context.Context, suspects []suspect, started time.Time, result Result, took time.Duration) {
	if r.users == nil {
		r.users = map[string]bool{}
	}
	xids := []int64{}
	for _, s := range suspects {
		if r.users[s.User] = true; s.XID != nil && !slices.Contains(xids, *s.XID) {
			xids = append(xids, *s.XID)
		}
	}
	if len(result.Transactions) == 0 {
		return
	}
	if result.Cause = Change; len(xids) == 0 {
		result.Cause = Schedule
	}
	logPass(r.session.options.Logger, r.session.resident, result, took)
	r.result.Cause, r.result.Duration = result.Cause, r.result.Duration+took
	r.result.Transactions = append(r.result.Transactions, result.Transactions...)

	ctx, cancel := context.WithTimeout(ctx, laneTimeout)
	defer cancel()
	batch := r.session.fencedBatch()
	batch.Queue(`SET LOCAL lock_timeout = '20ms'`)
	queuePass(batch, result, started, xids)
	_ = r.session.sendFenced(ctx, batch) // the pass reports what is wrong with permsync.pass
}
