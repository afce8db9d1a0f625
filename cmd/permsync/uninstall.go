package main

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/sync"
)

func (a *app) uninstallCommand() *cobra.Command {
	var flags passFlags
	cmd := &cobra.Command{
		Use:   "uninstall",
		Short: "Take away everything of permsync's, and restore what it changed",
		Long: `Drop permsync's roles (its users too), policies and schema, with the permission tables and their
history, in every datastore. Give PUBLIC back what it lost and restore promoted functions.
Save the model first with "permsync export".`,
		Example: `  permsync uninstall --dry-run
  permsync uninstall`,
		Args: cobra.NoArgs,
	}
	flags.add(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		if flags.dryRun {
			return a.printPlan(ctx, pool, flags, sync.DryRunUninstall)
		}
		return a.applyPlan(ctx, pool, flags, sync.Uninstall)
	})
	return cmd
}
