package sync

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/sqlgen"
)

// DryRunUninstall returns what Uninstall would run. It writes nothing.
func DryRunUninstall(ctx context.Context, pool *pgxpool.Pool, options Options) (*sqlgen.Plan, error) {
	s, err := readOnly(ctx, pool, options, true)
	if err != nil {
		return nil, err
	}
	return s.plan(scope{}), nil
}

// Uninstall takes away permsync's roles, policies and schema, the permission tables included, and
// gives PUBLIC back what it lost. If problems remain, so does the schema. If it can foresee that
// while a worker runs, it fails and changes nothing.
func Uninstall(ctx context.Context, pool *pgxpool.Pool, options Options) (Result, error) {
	plan, err := DryRunUninstall(ctx, pool, options)
	if err != nil {
		return Result{}, err
	}
	if len(plan.Problems) > 0 {
		if err := refuseBesideWorker(ctx, pool, plan.Problems[0]); err != nil {
			return Result{}, err
		}
	}
	return once(ctx, pool, options, true)
}

// refuseBesideWorker spares the passwords: a worker would make the dropped users anew, without them.
func refuseBesideWorker(ctx context.Context, pool *pgxpool.Pool, obstacle sqlgen.Problem) error {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return err
	}
	defer connect.Close(conn)
	var worker string
	err = snapshot(ctx, conn, func() error {
		return conn.QueryRow(ctx, `SELECT coalesce(max(holder), '') FROM permsync.lease WHERE resident AND expires_at > clock_timestamp()`).Scan(&worker)
	})
	if err != nil {
		return fmt.Errorf("looking for a worker: %w", err)
	} else if worker == "" {
		return nil
	}
	return fmt.Errorf("nothing was changed, because the uninstall cannot finish (%s: %s) and worker %s would undo it: "+
		"mend what `permsync uninstall --dry-run` lists, or stop the workers", obstacle.Subject, obstacle.Message, worker)
}
