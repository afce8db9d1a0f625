package main

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// passFlags are shared by the commands that apply a plan or print it.
type passFlags struct {
	dryRun, summary, exitCode, allowDrops bool
	expect                                string
	asJSON                                func() bool
}

func (f *passFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "print the SQL, with reasons and hazards, and change nothing")
	cmd.Flags().StringVar(&f.expect, "expect", "", "apply only the plan with this `hash`, as a dry-run printed it")
	cmd.MarkFlagsMutuallyExclusive("dry-run", "expect")
	f.asJSON = formatFlag(cmd)
}

func (a *app) reconcileCommand() *cobra.Command {
	var flags passFlags
	cmd := &cobra.Command{
		Use:   "reconcile",
		Short: "Make the database match the permission tables, once",
		Example: `  permsync reconcile --summary
  permsync reconcile --dry-run
  permsync reconcile --expect 3f2a9c1d5e7b8a60
  permsync reconcile --dry-run --exit-code   # exits 2 if anything would change`,
		Args: cobra.NoArgs,
	}
	flags.add(cmd)
	cmd.Flags().BoolVar(&flags.summary, "summary", false, "like --dry-run, but print only the summary that opens it")
	cmd.MarkFlagsMutuallyExclusive("summary", "expect")
	cmd.Flags().BoolVar(&flags.exitCode, "exit-code", false, "exit 2 if there is, or was, anything to change")
	cmd.Flags().BoolVar(&flags.allowDrops, "allow-drops", false, "drop users even if they are more than 20 and more than a fifth of all")
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		if flags.dryRun || flags.summary {
			return a.printPlan(ctx, pool, flags, sync.DryRun)
		}
		return a.applyPlan(ctx, pool, flags, sync.Reconcile)
	})
	return cmd
}

func (a *app) passOptions(flags passFlags) sync.Options {
	options := a.options()
	options.AllowDrops, options.Expect = flags.allowDrops, flags.expect
	return options
}

func (a *app) printPlan(ctx context.Context, pool *pgxpool.Pool, flags passFlags,
	dryRun func(context.Context, *pgxpool.Pool, sync.Options) (*sqlgen.Plan, error),
) error {
	plan, err := dryRun(ctx, pool, a.passOptions(flags))
	switch {
	case err != nil:
	case flags.asJSON() && flags.summary:
		err = printSummaryJSON(a, plan)
	case flags.asJSON():
		err = printJSON(a, plan)
	case flags.summary:
		_, err = fmt.Fprint(a.out, plan.Head())
	default:
		_, err = fmt.Fprint(a.out, plan)
	}
	switch {
	case err != nil:
		return err
	case flags.exitCode && plan.Len() > 0:
		return exitNo
	}
	return exitFor(plan.Problems)
}

// printSummaryJSON prints the plan's own JSON, less its transactions.
func printSummaryJSON(a *app, plan *sqlgen.Plan) error {
	var head struct {
		Hash     string           `json:"hash"`
		Access   json.RawMessage  `json:"access,omitempty"`
		Summary  []string         `json:"summary"`
		Problems []sqlgen.Problem `json:"problems"`
	}
	whole, err := json.Marshal(plan)
	if err == nil {
		err = json.Unmarshal(whole, &head)
	}
	if err != nil {
		return err
	}
	return printJSON(a, head)
}

func (a *app) applyPlan(ctx context.Context, pool *pgxpool.Pool, flags passFlags,
	apply func(context.Context, *pgxpool.Pool, sync.Options) (sync.Result, error),
) error {
	options, bar := a.passOptions(flags), a.newProgress()
	options.Progress = bar.show
	result, err := apply(ctx, pool, options)
	bar.clear()
	switch {
	case err != nil:
		return err
	case flags.asJSON():
		if err := printJSON(a, result); err != nil {
			return err
		}
	case result.Statements() == 0:
		a.say("Nothing to do.")
	default:
		a.say("Applied %s in %s (%s).", count(result.Statements(), "statement"), count(len(result.Transactions), "transaction"),
			result.Duration.Round(time.Millisecond))
	}
	if !flags.asJSON() {
		a.sayProblems(result.Problems)
	}
	if flags.exitCode && result.Statements() > 0 && len(result.Problems) == 0 {
		return exitNo
	}
	return exitFor(result.Problems)
}
