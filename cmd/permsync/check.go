package main

import (
	"context"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/audit/report"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

func (a *app) checkCommand() *cobra.Command {
	var least string
	var full bool
	cmd := &cobra.Command{
		Use:   "check",
		Short: "List leaks and mistakes, each with its fix",
		Long:  "List the ways round the model and the likely mistakes in it, the gravest first. Exit 2 if there are any.",
		Example: `  permsync check
  permsync check --severity warning --format json`,
		Args: cobra.NoArgs,
	}
	choice(cmd, cmd.Flags(), &least, "severity", "least severity to report", string(sqlgen.Info), string(sqlgen.Warning), string(sqlgen.Error))
	cmd.Flags().BoolVar(&full, "full", false, "list all the objects or users of each finding, not the first few")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		findings, err := report.Findings(ctx, pool, a.options())
		if err != nil {
			return err
		}
		findings = slices.DeleteFunc(findings, func(f sqlgen.Finding) bool { return !f.Severity.AtLeast(sqlgen.Severity(least)) })
		if asJSON() {
			err = printJSON(a, findings)
		} else {
			a.sayFindings(findings, full)
		}
		if err == nil && len(findings) > 0 {
			return exitNo
		}
		return err
	})
	return cmd
}

func (a *app) sayFindings(findings []sqlgen.Finding, full bool) {
	const few = 5
	totals := map[sqlgen.Severity]int{}
	for _, f := range findings {
		totals[f.Severity]++
		where := ""
		if f.Datastore != "" && f.Datastore != schema.Main {
			where = " in " + f.Datastore
		}
		a.say("%s %s: %s%s", strings.ToUpper(string(f.Severity)), f.Code, f.Subject, where)
		a.say("  Why: %s", f.Reason)
		for i, detail := range f.Details {
			if i == few && !full {
				a.say("       … and %d more (--full lists them)", len(f.Details)-few)
				break
			}
			a.say("       - %s", detail)
		}
		a.say("  Fix: %s", f.Fix)
		a.say("")
	}
	if len(findings) == 0 {
		a.say("No findings.")
		return
	}
	a.say("%s: %s, %s, %d for information.", count(len(findings), "finding"),
		count(totals[sqlgen.Error], "error"), count(totals[sqlgen.Warning], "warning"), totals[sqlgen.Info])
}
