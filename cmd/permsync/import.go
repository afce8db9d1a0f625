package main

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

type importFlags struct {
	transfer.ImportOptions
	files            transfer.FileOptions
	dateOrder, table string
}

func (a *app) importCommand() *cobra.Command {
	var flags importFlags
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Merge YAML, CSV or a 4D roles.json into the permission tables",
		Long: `Merge files into the permission tables, in one transaction: a bad file changes nothing.
A directory stands for its CSV files, and - for stdin. The worker, or reconcile, then applies the rows.`,
		Example: `  permsync import model.yaml --replace --dry-run
  permsync import perfiles.csv usuarios.csv --date-order dmy
  permsync import roles.json --schema library`,
	}
	flags.add(cmd)
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, paths []string) error {
		if len(paths) == 0 {
			return fmt.Errorf("name at least one file, or - for stdin: %s", cmd.UseLine())
		}
		input, err := flags.read(a, paths)
		if err != nil {
			return err
		}
		flags.Pass = a.options()
		report, err := transfer.Import(ctx, pool, input, flags.ImportOptions)
		if err == nil && asJSON() {
			err = printJSON(a, report)
		} else if err == nil {
			err = a.sayImported(report)
		}
		if err != nil || report.Plan == nil {
			return err
		}
		return exitFor(report.Plan.Problems)
	})
	return cmd
}

func (f *importFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.Replace, "replace", false, "also delete the rows that the files lack, from the tables that they cover")
	flags.BoolVar(&f.DryRun, "dry-run", false, "print the row changes and the SQL that would follow, and change nothing")
	flags.StringVar(&f.files.Encoding, "encoding", "", "`name` of the encoding of files that are not Unicode, such as cp850")
	flags.StringVar(&f.dateOrder, "date-order", "", "`order` of dates such as 03/04/2027: dmy, mdy or ymd")
	flags.StringVar(&f.TimeZone, "timezone", "", "`zone` of times with no offset, such as Europe/Madrid (default the database's)")
	flags.StringVar(&f.table, "table", "", "`name` of the table of a CSV file whose header fits several")
	flags.StringArrayVar(&f.files.IgnoredColumns, "ignore-column", nil, "`name` of a CSV column to skip; can be repeated")
	flags.StringVar(&f.Roles.Schema, "schema", "public", "`name` of the schema with the tables and routines of a 4D project")
	flags.BoolVar(&f.Roles.OpenUnset, "open-unset", false, "as in 4D, open to all the actions that roles.json does not set")
}

func (f *importFlags) read(a *app, paths []string) (_ *transfer.Input, err error) {
	if f.files.DateOrder, err = modelfile.ParseDateOrder(f.dateOrder); err != nil {
		return nil, err
	}
	if f.table != "" {
		if f.files.Table, err = modelfile.ParseTable(f.table); err != nil {
			return nil, err
		}
	}
	f.files.NoGuess = f.Replace
	return transfer.ReadFiles(paths, a.in, f.files)
}

func (a *app) sayImported(report *transfer.Report) error {
	counts := map[modelstore.Operation]int{}
	for _, c := range report.Changes {
		counts[c.Operation]++
		a.say("%s", c)
	}
	for _, note := range report.Notes {
		a.say("Note: %s", note)
	}
	added, changed, deleted := count(counts[modelstore.Insert], "row"), counts[modelstore.Update], counts[modelstore.Delete]
	switch {
	case len(report.Changes) == 0:
		a.say("No row changes.")
	case report.DryRun:
		a.say("Would add %s, change %d and delete %d. Nothing was written.", added, changed, deleted)
	default:
		a.say("Added %s, changed %d and deleted %d.", added, changed, deleted)
	}
	if report.Plan == nil {
		return nil
	}
	_, err := fmt.Fprintf(a.out, "\n%s", report.Plan)
	return err
}
