package main

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

func (a *app) statusCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "status",
		Short:   "Show the leader, the lag and the open problems",
		Example: "  permsync status --format json",
		Args:    cobra.NoArgs,
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		status, err := sync.ReadStatus(ctx, pool, a.options())
		if err == nil && asJSON() {
			err = printJSON(a, status)
		} else if err == nil {
			a.sayStatus(status)
		}
		return cmp.Or(err, exitFor(status.Problems))
	})
	return cmd
}

func (a *app) sayStatus(status sync.Status) {
	a.say("Leader:         %s", cmp.Or(status.Leader, "none; no worker is running"))
	if status.Pending == 0 {
		a.say("Lag:            none")
	} else {
		a.say("Lag:            %.1f s, with %s to apply", status.LagSeconds, count(status.Pending, "transaction"))
	}
	if status.LastPass != nil {
		a.say("Last change:    %s", status.LastPass.Format(time.RFC3339))
	}
	a.say("Event trigger:  %s", status.EventTrigger)
	a.say("Setting public: %s", status.Public)
	for _, datastore := range slices.Sorted(maps.Keys(status.OpenToPublic)) {
		open := status.OpenToPublic[datastore]
		a.say("Open to PUBLIC: %s in %s, such as %s; `permsync check` lists them", count(len(open), "object"), datastore,
			strings.Join(open[:min(len(open), 3)], ", "))
	}
	a.say("Problems:       %d", len(status.Problems))
	a.sayProblems(status.Problems)
}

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
