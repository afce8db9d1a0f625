package main

import (
	"context"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/adopt"
	"github.com/permsync/permsync/internal/transfer/modelrow"
)

func (a *app) adoptCommand() *cobra.Command {
	var output string
	cmd := &cobra.Command{
		Use:   "adopt",
		Short: "Print a model of the roles and grants that the database has today",
		Long: `Print, as YAML, a model of today's roles, memberships and grants, with the logins as external users.
Comments at the top list what it cannot express. Importing it changes nobody's access.
It writes nothing to the database, and also works before migrate.`,
		Example: `  permsync adopt -o model.yaml
  permsync import model.yaml --dry-run`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` to write the model to (default stdout)")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		result, err := transfer.Adopt(ctx, pool)
		if err != nil {
			return err
		}
		model, err := result.YAML()
		if err == nil && (!asJSON() || !isStdout(output)) {
			err = a.deliver(output, 0o666, transfer.Bytes(model))
		}
		switch {
		case err != nil:
			return err
		case asJSON():
			return printJSON(a, struct {
				Model       string           `json:"model"`
				KeepsPublic bool             `json:"keeps_public"`
				Omissions   []adopt.Omission `json:"omissions"`
			}{string(model), result.KeepsPublic, append([]adopt.Omission{}, result.Omissions...)})
		case !isStdout(output):
			a.sayAdopted(result, output)
		}
		return nil
	})
	return cmd
}

func (a *app) sayAdopted(result adopt.Result, path string) {
	counted := func(t modelrow.Table) string { return count(len(result.Rows[t]), t.Noun()) }
	a.say("Wrote %s, %s and %s to %s.", counted(modelrow.Profiles), counted(modelrow.Permissions), counted(modelrow.Users), path)
	if len(result.Omissions) > 0 {
		a.say("Its first lines list %s that the model leaves out.", count(len(result.Omissions), "thing"))
	}
	if result.KeepsPublic {
		a.say("It sets public to keep, so that PUBLIC loses nothing.")
	}
}
