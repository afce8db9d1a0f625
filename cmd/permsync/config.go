package main

import (
	"context"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/ops/account"
	"github.com/permsync/permsync/schema"
)

func (a *app) configCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "config",
		Short: "Read or change the settings, which live in the database",
		Long: `The settings:
  public         named (default): PUBLIC loses what a permission row matches; all: it loses everything; keep: nothing
  datastores     one (default): a user works in one datastore at a time; all: in all at once
  gateway        pool logins, separated by commas, that may SET ROLE to users and to ps:anon
  outside_roles  roles, separated by commas, that MEMBER permissions may hand out, such as pg_monitor
  notify         on (default), or off to run by polling alone, as with a pooler or prepared transactions
  retention      days for which the history is kept (default 400), or forever`,
		Example: `  permsync config get
  permsync config set gateway app_pool`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(a.configGetCommand(), a.configSetCommand())
	return cmd
}

func completeSetting(_ *cobra.Command, args []string, _ string) (names []string, _ cobra.ShellCompDirective) {
	for name := range schema.DefaultSettings() {
		if len(args) == 0 {
			names = append(names, string(name))
		}
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) configGetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "get [SETTING]", Short: "Print one setting, or all", Example: "  permsync config get public",
		Args: cobra.MaximumNArgs(1), ValidArgsFunction: completeSetting,
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		settings, err := account.Settings(ctx, pool, nil)
		if err != nil {
			return err
		}
		for _, arg := range args {
			name := schema.Setting(arg)
			if err := name.Check(settings[name]); err != nil {
				return err
			}
			settings = schema.Settings{name: settings[name]}
		}
		if asJSON() {
			return printJSON(a, settings)
		}
		for _, name := range slices.Sorted(maps.Keys(settings)) {
			if len(args) == 1 {
				a.say("%s", settings[name])
			} else {
				a.say("%s = %s", name, settings[name])
			}
		}
		return nil
	})
	return cmd
}

func (a *app) configSetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "set SETTING VALUE", Short: "Change a setting; the next pass applies it", Example: "  permsync config set public all",
		Args: arguments(2), ValidArgsFunction: completeSetting,
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		change := schema.Settings{schema.Setting(args[0]): args[1]}
		if _, err := account.Settings(ctx, pool, change); err != nil {
			return err
		}
		if asJSON() {
			return printJSON(a, change)
		}
		a.say("%s = %s", args[0], args[1])
		return nil
	})
	return cmd
}
