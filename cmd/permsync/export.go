package main

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
)

type exportFlags struct {
	format, output, table string
	only                  []string
}

func (a *app) exportCommand() *cobra.Command {
	var flags exportFlags
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write the model as YAML or JSON, or as one CSV file for each table",
		Long:  "Write the model so that import brings it back exactly. Passwords are never written.",
		Example: `  permsync export -o model.yaml
  permsync export --only rules -o rules.yaml
  permsync export --format csv -o model/
  permsync export --format csv --table usuarioperfil`,
		Args: cobra.NoArgs,
	}
	choice(cmd, cmd.Flags(), &flags.format, "format", "output format", "yaml", "csv", "json")
	cmd.Flags().StringVarP(&flags.output, "output", "o", "", "`file` to write, or the directory for all the CSV files (default stdout)")
	cmd.Flags().StringVar(&flags.table, "table", "", "write only the table of this `name`, as CSV")
	cmd.Flags().StringSliceVar(&flags.only, "only", nil, "write only these `tables`; also rules, people or settings")
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		table, err := flags.check()
		if err != nil {
			return err
		}
		only, err := parseOnly(flags.only)
		if err != nil {
			return err
		}
		set, err := transfer.Export(ctx, pool)
		if err != nil {
			return err
		}
		if only != nil {
			maps.DeleteFunc(set, func(t modelrow.Table, _ []modelrow.Row) bool { return !slices.Contains(only, t) })
		}
		return a.writeExport(set, table, flags)
	})
	return cmd
}

func (f exportFlags) check() (modelrow.Table, error) {
	switch {
	case f.table != "" && f.format != "csv":
		return 0, errors.New("--table needs --format csv: YAML holds the whole model")
	case f.table != "" && f.only != nil:
		return 0, errors.New("give --table or --only, not both")
	case f.table != "":
		return modelfile.ParseTable(f.table)
	case f.format == "csv" && isStdout(f.output):
		return 0, errors.New("CSV is one file for each table: name a directory with --output, or one table with --table")
	}
	return 0, nil
}

func (a *app) writeExport(set modelrow.Set, table modelrow.Table, flags exportFlags) (err error) {
	var data []byte
	switch {
	case flags.format != "csv":
		if !set.Covers(modelrow.Settings) && flags.only == nil {
			a.logger.Warn().Msg("the settings are left out: only the worker may read them")
		}
		if flags.format == "json" {
			data, err = modelfile.WriteJSON(set)
		} else {
			data, err = modelfile.WriteYAML(set)
		}
	case table != 0:
		data, err = modelfile.WriteCSV(set, table)
	default:
		return transfer.WriteSheets(set, flags.output)
	}
	if err != nil {
		return err
	}
	return a.deliver(flags.output, 0o666, transfer.Bytes(data))
}
