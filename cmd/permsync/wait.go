package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

func (a *app) waitCommand() *cobra.Command {
	var timeout time.Duration
	cmd := &cobra.Command{
		Use:     "wait",
		Short:   "Block until every committed change is in force",
		Example: "  psql -f new-users.sql && permsync wait --timeout 10s",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().DurationVar(&timeout, "timeout", 30*time.Second, "how long to wait before failing")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		problems, err := sync.Wait(ctx, pool, timeout)
		switch {
		case err != nil && !errors.Is(err, sync.ErrTimeout):
		case asJSON():
			err = cmp.Or(printJSON(a, struct {
				Applied  bool             `json:"applied"`
				Problems []sqlgen.Problem `json:"problems"`
			}{err == nil, problems}), err)
		case err == nil && len(problems) == 0:
			a.say("All changes are in force.")
		default:
			a.sayProblems(problems)
		}
		return cmp.Or(err, exitFor(problems))
	})
	return cmd
}
