package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
)

func (a *app) importCommand() *cobra.Command {
	var source importFlags
	var flags changeFlags
	var confirmed bool
	cmd := &cobra.Command{
		Use:   "import FILE...",
		Short: "Merge YAML, CSV, .xlsx or a 4D roles.json into the permission tables",
		Long: `Merge files into the permission tables, in one transaction: a bad file changes nothing.
A directory stands for its CSV files, and - for stdin. The worker, or reconcile, then applies the rows.`,
		Example: `  permsync import model.yaml --replace --dry-run
  permsync import rules.yaml --replace --only rules
  permsync import staff.xlsx perfiles.csv --date-order dmy
  permsync import roles.json --schema library`,
		Args: someFiles,
	}
	source.add(cmd)
	flags.add(cmd)
	cmd.Flags().BoolVar(&confirmed, "yes", false, "on a terminal, do not ask before --replace deletes most users")
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, paths []string) error {
		files, err := source.read(a, paths)
		switch {
		case err != nil:
			return err
		case flags.dryRun:
			return a.previewImport(ctx, a.admin(pool), files, flags)
		case files.Replace:
			err = a.warnOfDeletions(ctx, a.admin(pool), files, !confirmed && isTerminal(a.in) && !slices.Contains(paths, "-"))
		}
		if err != nil {
			return err
		}
		return a.runImport(ctx, a.admin(pool), files, flags)
	})
	return cmd
}

func someFiles(cmd *cobra.Command, paths []string) error {
	if len(paths) == 0 {
		return fmt.Errorf("name at least one file, or - for stdin: %s", cmd.UseLine())
	}
	return nil
}

func (a *app) previewImport(ctx context.Context, desk admin.Admin, files admin.Files, flags changeFlags) error {
	imported, review, err := desk.ReviewImport(ctx, files)
	if err != nil {
		return err
	}
	report := &changeReport{DryRun: true, Access: flags.diffOf(review), Imported: *imported, Plan: review.Plan()}
	return cmp.Or(a.printChange(report, flags), exitFor(report.Plan.Problems))
}

// warnOfDeletions tries the import first, so that its warning comes before anything is written.
func (a *app) warnOfDeletions(ctx context.Context, desk admin.Admin, files admin.Files, ask bool) error {
	tried, err := desk.TryImport(ctx, files)
	if err != nil || tried.Warning == "" {
		return err
	}
	if !ask {
		a.logger.Warn().Msg(tried.Warning)
		return nil
	}
	_, _ = fmt.Fprintf(a.log, "WARNING: %s.\nType yes to go on: ", tried.Warning)
	answer := make(chan string, 1)
	go func() {
		line, _ := bufio.NewReader(a.in).ReadString('\n') // anything but yes is a no
		answer <- line
	}()
	select {
	case line := <-answer:
		if strings.EqualFold(strings.TrimSpace(line), "yes") {
			return nil
		}
	case <-ctx.Done():
	}
	return errors.New("nothing was imported")
}

// runImport succeeds once the rows are committed, whatever the worker then makes of them.
func (a *app) runImport(ctx context.Context, desk admin.Admin, files admin.Files, flags changeFlags) error {
	imported, receipt, err := desk.Import(ctx, files)
	if err != nil {
		return err
	}
	if err := await(ctx, desk, receipt, flags.timeout); err != nil {
		a.logger.Warn().Msg(err.Error())
	}
	return a.printChange(&changeReport{Imported: *imported, Receipt: receipt}, flags)
}

// importFlags say how to read files and merge them. The commands import, diff and test share them.
type importFlags struct {
	transfer.ImportOptions
	files            transfer.FileOptions
	only             []string
	dateOrder, table string
}

func (f *importFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.BoolVar(&f.Replace, "replace", false, "also delete the rows that the files lack, from the tables that they cover")
	flags.StringSliceVar(&f.only, "only", nil, "take only these `tables` from the files, and leave the others alone; also rules, people or settings")
	flags.StringVar(&f.files.Encoding, "encoding", "", "`name` of the encoding of files that are not Unicode, such as cp850")
	flags.StringVar(&f.dateOrder, "date-order", "", "`order` of dates such as 03/04/2027: dmy, mdy or ymd")
	flags.StringVar(&f.TimeZone, "timezone", "", "`zone` of times with no offset, such as Europe/Madrid (default the database's)")
	flags.StringVar(&f.table, "table", "", "`name` of the table of a CSV file or sheet whose header fits several")
	flags.StringArrayVar(&f.files.IgnoredColumns, "ignore-column", nil, "`name` of a column to skip; can be repeated")
	flags.StringVar(&f.Roles.Schema, "schema", "public", "`name` of the schema with the tables and routines of a 4D project")
	flags.BoolVar(&f.Roles.OpenUnset, "open-unset", false, "as in 4D, open to all the actions that roles.json does not set")
}

func (f *importFlags) read(a *app, paths []string) (files admin.Files, err error) {
	if f.files.DateOrder, err = modelfile.ParseDateOrder(f.dateOrder); err != nil {
		return files, err
	}
	if f.table != "" {
		if f.files.Table, err = modelfile.ParseTable(f.table); err != nil {
			return files, err
		}
	}
	if f.Only, err = parseOnly(f.only); err != nil {
		return files, err
	}
	f.files.NoGuess = f.Replace
	input, err := transfer.ReadFiles(paths, a.in, f.files)
	return admin.Files{Input: input, ImportOptions: f.ImportOptions}, err
}

// parseOnly refuses an empty list, as from a variable that is not set: it must not stand for every table.
func parseOnly(names []string) ([]modelrow.Table, error) {
	if names != nil && len(names) == 0 {
		return nil, errors.New("--only names no table")
	}
	return transfer.ParseTables(names)
}
