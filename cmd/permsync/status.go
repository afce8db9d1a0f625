package main

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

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
	if status.Standby {
		a.say("Leader:         unknown; this server is a standby")
	} else {
		a.say("Leader:         %s", cmp.Or(status.Leader, "none; no worker is running"))
	}
	switch {
	case status.Pending > 0:
		a.say("Lag:            %.1f s, with %s to apply", status.LagSeconds, count(status.Pending, "transaction"))
	case status.LagSeconds > 0:
		a.say("Lag:            %.1f s, waiting for a lock", status.LagSeconds)
	default:
		a.say("Lag:            none")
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
