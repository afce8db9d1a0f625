package main

import (
	"cmp"
	"context"
	"os"
	"runtime/debug"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/sqlgen"
)

func (a *app) diffCommand() *cobra.Command {
	var source importFlags
	var flags diffFlags
	cmd := &cobra.Command{
		Use:   "diff FILE...",
		Short: "Say who would gain and who would lose what if some files were imported",
		Long: `Say who would gain and who would lose what if these files were imported, and exit 2 if anyone would.
It writes nothing, and needs only to read the nine permission tables.`,
		Example: `  permsync diff new-users.csv
  permsync diff rules.yaml --replace --only rules --format json`,
		Args: someFiles,
	}
	source.add(cmd)
	flags.add(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, paths []string) error {
		// It holds two models and ends soon, so collecting garbage often only costs time.
		if os.Getenv("GOGC") == "" {
			debug.SetGCPercent(400)
		}
		files, err := source.read(a, paths)
		if err != nil {
			return err
		}
		files.AsAnyone = true
		imported, review, err := a.admin(pool).ReviewImport(ctx, files)
		if err != nil {
			return err
		}
		report := diffReport{imported.Warning, flags.diffOf(review), imported.Notes, review.NewProblems()}
		return cmp.Or(a.printDiff(report, flags), report.outcome())
	})
	return cmd
}

type diffReport struct {
	Warning string `json:"warning,omitempty"`
	*accessdiff.Diff
	Notes    []string         `json:"notes"`
	Problems []sqlgen.Problem `json:"problems"`
}

func (a *app) printDiff(r diffReport, flags diffFlags) error {
	if flags.asJSON() {
		return printJSON(a, r)
	}
	if r.Warning != "" {
		a.say("WARNING: %s.", r.Warning)
		a.say("")
	}
	a.sayDiff(r.Diff, flags.full)
	for _, note := range r.Notes {
		a.say("Note: %s", note)
	}
	a.sayProblems(r.Problems)
	return nil
}

func (r diffReport) outcome() error {
	switch {
	case r.AffectsAnyone():
		return exitNo
	case r.Unread != nil:
		return exitProblems
	}
	return exitFor(r.Problems)
}
