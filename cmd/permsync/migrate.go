package main

import (
	"context"
	"os"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/triggers"
)

func (a *app) migrateCommand() *cobra.Command {
	var options migrations.Options
	cmd := &cobra.Command{
		Use:   "migrate",
		Short: "Install or upgrade the permsync schema and its triggers",
		Long: `Install or upgrade the permsync schema and its triggers. Run it as the worker's role.
Run it also as a role that may create event triggers: a superuser, or a managed service's administrator.
That adds the event trigger to every datastore, which keeps DDL from opening protected rows.`,
		Example: "  permsync migrate --database-url postgres://permsync@localhost/app",
		Args:    cobra.NoArgs,
	}
	cmd.Flags().StringVar(&options.Prefix, "prefix", "", "start of the names of profile roles, fixed once they exist (default ps_)")
	cmd.Flags().StringVar(&options.Owner, "owner", "", "the worker's role, when a superuser installs for it")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		result, err := migrations.Run(ctx, pool, options)
		if err != nil {
			return err
		}
		events, err := migrations.InstallEventTriggers(ctx, pool, os.Getenv, a.passwordCommand)
		switch {
		case err != nil:
			return err
		case asJSON():
			return printJSON(a, struct {
				migrations.Result
				EventTriggers []migrations.EventTrigger `json:"event_triggers"`
			}{result, events})
		case result.From == result.To:
			a.say("The permsync schema is up to date (version %d, prefix %s, owner %s).", result.To, result.Prefix, result.Owner)
		default:
			a.say("Installed the permsync schema (version %d, prefix %s, owner %s).", result.To, result.Prefix, result.Owner)
		}
		for _, event := range events {
			a.sayEventTrigger(event)
		}
		return nil
	})
	return cmd
}

func (a *app) sayEventTrigger(event migrations.EventTrigger) {
	const remedy = "Run this also as a role that may create event triggers, such as a superuser."
	switch {
	case event.Error != "":
		a.say("The event trigger was not installed in %s: %s.", event.Datastore, event.Error)
	case event.State == triggers.EventAbsent:
		a.say("There is no event trigger in %s, so DDL can open rows until the next pass. %s", event.Datastore, remedy)
	case event.State != triggers.EventWorking:
		a.say("The event trigger in %s is %s, so DDL can open rows until the next pass. %s", event.Datastore, event.State, remedy)
	case !event.HasRules:
		a.say("The event trigger in %s will protect tables from the next pass on.", event.Datastore)
	}
}
