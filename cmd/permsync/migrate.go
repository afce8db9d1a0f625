package main

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/migrations"
)

func (a *app) migrateCommand() *cobra.Command {
	var options migrations.Options
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Install or upgrade the permsync schema and its triggers",
		Long: `Install or upgrade the permsync schema and its triggers. Run it as the worker's role.
Run it as a superuser too, once, to add the event trigger that notices DDL and manual grants.`,
		Example: "  permsync migrate --database-url postgres://permsync@localhost/app",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVar(&options.Prefix, "prefix", "", "start of the names of profile roles, fixed once they exist (default ps_)")
	cmd.Flags().StringVar(&options.Owner, "owner", "", "the worker's role, when a superuser installs for it")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		result, err := migrations.Run(ctx, pool, options)
		switch {
		case err != nil:
			return err
		case asJSON():
			return printJSON(a, result)
		case result.From == result.To:
			a.say("The permsync schema is up to date (version %d, prefix %s, owner %s).", result.To, result.Prefix, result.Owner)
		default:
			a.say("Installed the permsync schema (version %d, prefix %s, owner %s).", result.To, result.Prefix, result.Owner)
		}
		if !result.EventTrigger {
			a.say("DDL and manual grants will be noticed by the timer. For an event trigger, run this once as a superuser too.")
		}
		return nil
	})
	return cmd
}
