package main

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/ops/doctor"
)

func (a *app) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Find out whether this worker can do its job here, and print the repair if not",
		Long: `Check the server, the worker's role and the installation, in every datastore. Connect as the worker;
it works before migrate too. It changes nothing. If a check fails it exits 2, and its text is a script
for a superuser to read and feed to psql.`,
		Example: `  permsync doctor
  permsync doctor > repair.sql; psql -U postgres -v ON_ERROR_STOP=1 -f repair.sql`,
		Args: cobra.NoArgs,
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		report, err := doctor.Examine(ctx, pool, a.options())
		if err == nil && asJSON() {
			err = printJSON(a, report)
		} else if err == nil {
			_, err = fmt.Fprint(a.out, report)
		}
		if err == nil && !report.Healthy {
			return exitNo
		}
		return err
	})
	return cmd
}
