package sync

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// Status is the state of an installation, as the last pass left it.
type Status struct {
	// Leader is the host and process that holds the lease; empty if none does.
	Leader string `json:"leader"`
	// Standby means that the server is one, and so cannot tell who leads.
	Standby bool `json:"standby,omitempty"`
	// Pending counts the committed transactions that no pass has applied. LagSeconds is the age of
	// the oldest of those, or of a change that waits for a lock.
	Pending    int     `json:"pending"`
	LagSeconds float64 `json:"lag_seconds"`
	// LastPass is when a pass last ran any SQL.
	LastPass     *time.Time          `json:"last_pass"`
	EventTrigger triggers.EventState `json:"event_trigger"`
	Public       string              `json:"public"`
	// OpenToPublic lists, by datastore, the application's objects that every role can use.
	OpenToPublic map[string][]string `json:"open_to_public"`
	// Problems also say if passes are failing, or if DDL has opened something that no pass has closed yet.
	Problems []sqlgen.Problem `json:"problems"`
}

const statusSQL = `
	SELECT pg_is_in_recovery(), count(DISTINCT xid), ` + lagSQL + `, (SELECT finished_at FROM permsync.pass ORDER BY id DESC LIMIT 1)
	FROM permsync.pending`

const leaderSQL = `SELECT coalesce((SELECT holder FROM permsync.lease WHERE expires_at > clock_timestamp()), '')`

// ReadStatus writes nothing.
func ReadStatus(ctx context.Context, pool *pgxpool.Pool, options Options) (Status, error) {
	var status Status
	options.observe = true
	s, err := openSession(ctx, pool, options, nil)
	if err != nil {
		return status, err
	}
	defer s.close()
	q, err := s.readAll(ctx, false)
	if err != nil {
		return status, err
	}
	status.Public, status.OpenToPublic, status.EventTrigger = s.state.Model.Settings.Get(schema.SettingPublic), s.target.OpenToPublic(), s.events[schema.Main]
	if err := snapshot(ctx, s.main, func() error { return status.read(ctx, s.main) }); err != nil {
		return status, fmt.Errorf("reading the status: %w", err)
	}
	if len(q.xids) == 0 { // otherwise the plan is mostly theirs, and the lag shows it
		status.Problems = append(status.Problems, openDrift(s.plan(scope{}), status.Problems)...)
	}
	return status, nil
}

func (status *Status) read(ctx context.Context, conn *pgx.Conn) error {
	err := conn.QueryRow(ctx, observer.SQL(conn, statusSQL)).Scan(&status.Standby, &status.Pending, &status.LagSeconds, &status.LastPass)
	if err == nil && !status.Standby { // the lease is unlogged, so a standby does not have it
		err = conn.QueryRow(ctx, observer.SQL(conn, leaderSQL)).Scan(&status.Leader)
	}
	if err != nil {
		return err
	}
	failure, err := readFailure(ctx, conn)
	if err != nil {
		return err
	}
	problems, err := readProblems(ctx, conn)
	status.Problems = slices.Insert(problems, 0, failure...)
	return err
}

func readProblems(ctx context.Context, conn *pgx.Conn) ([]sqlgen.Problem, error) {
	// CollectRows has the error.
	rows, _ := conn.Query(ctx, `SELECT datastore, table_name AS "table", subject, message, fix, delayed, login AS "user" FROM permsync.problems`)
	problems, err := pgx.CollectRows(rows, pgx.RowToStructByNameLax[sqlgen.Problem])
	if err != nil {
		return nil, fmt.Errorf("reading the problems: %w", err)
	}
	return sqlgen.SortProblems(problems), nil
}

// openDrift reports, for each datastore, the objects on which a plan would revoke something or change
// row security. It leaves out those that a known problem is about.
func openDrift(plan *sqlgen.Plan, known []sqlgen.Problem) (problems []sqlgen.Problem) {
	const listed = 3
	open := map[string][]string{}
	for _, tx := range plan.Transactions {
		tx.Statements = slices.DeleteFunc(slices.Clone(tx.Statements), func(s sqlgen.Statement) bool {
			return s.Section != rowSection && !slices.Contains(s.Hazards, sqlgen.RemovesAccess) && !slices.Contains(s.Hazards, sqlgen.ClosesPublic)
		})
		for _, o := range sqlgen.FootprintOf(tx).Objects[tx.Site] {
			if name := o.String(); !slices.ContainsFunc(known, func(p sqlgen.Problem) bool { return strings.HasSuffix(p.Subject, name) }) {
				open[tx.Datastore] = append(open[tx.Datastore], name)
			}
		}
	}
	for datastore, names := range open {
		slices.Sort(names)
		names = slices.Compact(names)
		subject := strings.Join(names[:min(len(names), listed)], ", ")
		if len(names) > listed {
			subject += fmt.Sprintf(" and %d more", len(names)-listed)
		}
		problems = append(problems, sqlgen.Problem{
			Datastore: datastore, Subject: subject, Message: "the policies or privileges differ from the model, and may allow too much until the next pass",
			Fix: "let a worker run, or run `permsync reconcile`",
		})
	}
	return sqlgen.SortProblems(problems)
}
