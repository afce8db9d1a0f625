package sync

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen"
)

// isFailure is true of an error that leaves changes unapplied, and that nobody asked for.
func isFailure(ctx context.Context, err error) bool {
	if ctx.Err() != nil {
		return errors.Is(context.Cause(ctx), errStuck)
	}
	return err != nil && !errors.Is(err, errLeaseLost) && !errors.Is(err, ErrPlanChanged) && !errors.Is(err, errOtherPlan)
}

// recordFailure leaves a pass's error where status and wait find it, until a pass goes through. The
// session must still hold the lease, or it could overwrite the success of the next holder.
func (s *session) recordFailure(ctx context.Context, err error) {
	if s.removal || !isFailure(ctx, err) {
		return
	}
	if ctx.Err() != nil {
		err = errStuck
	}
	ctx, conn := context.WithoutCancel(ctx), s.main
	if conn.IsClosed() {
		// After a dead link, trying another would only put off the next leader.
		if sqlState(err) == "" && !errors.Is(err, errStuck) {
			return
		}
		fresh, err := connect.One(ctx, s.pool)
		if err != nil {
			return
		}
		defer connect.Close(fresh)
		conn = fresh
	}
	message := strings.ToValidUTF8(strings.ReplaceAll(err.Error(), "\x00", ""), "?")
	_, err = writeRows(ctx, conn, s.lease.fence()+"; INSERT INTO permsync.failure (message) VALUES ("+sqltext.Literal(message)+
		") ON CONFLICT (only_row) DO UPDATE SET message = excluded.message")
	if err != nil {
		s.options.Logger.Debug().Err(err).Msg("could not record the failure")
	}
}

// readFailure gives the recorded failure as a problem, if there is one.
func readFailure(ctx context.Context, conn *pgx.Conn) ([]sqlgen.Problem, error) {
	rows, _ := conn.Query(ctx, observer.SQL(conn, `SELECT message FROM permsync.failure`)) // CollectRows has the error
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (sqlgen.Problem, error) {
		var message string
		err := row.Scan(&message)
		return sqlgen.Problem{
			Subject: "passes are failing", Message: "changes may not be in force: " + message,
			Fix: "remove the cause; a worker then recovers by itself, or run `permsync reconcile`",
		}, err
	})
}
