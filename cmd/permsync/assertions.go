package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/connect"
)

func (a *app) testCommand() *cobra.Command {
	var source importFlags
	var with []string
	var format, countURL string
	cmd := &cobra.Command{
		Use:   "test FILE...",
		Short: "Run assertions about who can do what",
		Long: `Run the assertions in some YAML files. Exit 2 if one fails, and 1 if one names something that does not exist.

  version: 1
  tests:
    - {user: ana, can: SELECT, object: ventas.sale}
    - {profile: SELLER, cannot: SELECT, object: hr.payroll, column: salary}
    - {only: [HR], can: SELECT, object: hr.payroll, column: salary}
    - {user: ana, object: ventas.sale, where: {tenant_id: 2}, rows: 0}`,
		Example: `  permsync test access.yaml
  permsync test access.yaml --with rules.yaml --replace --only rules --format junit`,
		Args: someFiles,
	}
	cmd.Flags().StringArrayVar(&with, "with", nil, "test as if this `file` were imported; can be repeated")
	cmd.Flags().StringVar(&countURL, "count-url", "", "connection `string` of a gateway or superuser, for the tests that count rows")
	choice(cmd, cmd.Flags(), &format, "format", "output format", "text", "json", "junit")
	source.add(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, paths []string) error {
		assertions, err := admin.ReadAssertions(paths, a.in)
		if err != nil {
			return err
		}
		var options admin.TestOptions
		if options.With, err = source.readProposal(a, with); err != nil {
			return err
		}
		if countURL != "" {
			if options.Counter, err = (connect.Source{String: countURL}).Pool(ctx); err != nil {
				return fmt.Errorf("--count-url: %w", err)
			}
			defer options.Counter.Close()
		}
		results, err := a.admin(pool).Test(ctx, assertions, options)
		if err != nil {
			return err
		}
		return a.printResults(results, format)
	})
	return cmd
}

func (f *importFlags) readProposal(a *app, paths []string) (*admin.Files, error) {
	if paths == nil && (f.Replace || f.only != nil) {
		return nil, errors.New("--replace and --only say how to take the files of --with, and there are none")
	} else if paths == nil {
		return nil, nil
	}
	files, err := f.read(a, paths)
	files.AsAnyone = true
	return &files, err
}

func (a *app) printResults(results []admin.Result, format string) (err error) {
	counts := map[admin.Status]int{}
	for _, r := range results {
		counts[r.Status]++
	}
	switch format {
	case "json":
		err = printJSON(a, results)
	case "junit":
		err = admin.WriteJUnit(a.out, results)
	default:
		for _, r := range results {
			a.say("%-7s %s:%d: %s", strings.ToUpper(string(r.Status)), r.File, r.Line, r.Name)
			for _, detail := range r.Details {
				a.say("          %s", detail)
			}
		}
		a.say("%s: %d passed, %d failed, %d skipped, %s.", count(len(results), "test"),
			counts[admin.Passed], counts[admin.Failed], counts[admin.Skipped], count(counts[admin.Broken], "error"))
	}
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(results, func(r admin.Result) bool { return r.Status == admin.Broken }); i >= 0 {
		return fmt.Errorf("%s could not be run; the first is %s:%d: %s", count(counts[admin.Broken], "test"), results[i].File, results[i].Line, results[i].Details[0])
	} else if counts[admin.Failed] > 0 {
		return exitNo
	}
	return nil
}
