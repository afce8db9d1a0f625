package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"

	"github.com/spf13/pflag"
)

func (a *app) admin(pool *pgxpool.Pool) admin.Admin {
	return admin.Admin{Pool: pool, Options: a.options()}
}

// diffFlags say how to show an access diff.
type diffFlags struct {
	full   bool
	asJSON func() bool
}

func (f *diffFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.full, "full", false, "list every change of access with all its users and objects, not the first few")
	f.asJSON = formatFlag(cmd)
}

// diffOf keeps a hundred names for each change, so that a million users do not make a million lines of JSON.
func (f *diffFlags) diffOf(review *admin.Review) *accessdiff.Diff {
	if f.full {
		return review.Diff(0)
	}
	return review.Diff(100)
}

func (a *app) sayDiff(diff *accessdiff.Diff, full bool) {
	for _, line := range diff.Lines(full) {
		a.say("%s", line)
	}
}

// changeFlags are shared by the commands that write rows.
type changeFlags struct {
	diffFlags
	dryRun  bool
	timeout time.Duration
}

func (f *changeFlags) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.dryRun, "dry-run", false, "print who would gain and lose what, and the row changes; change nothing")
	cmd.Flags().DurationVar(&f.timeout, "timeout", 30*time.Second, "how long to wait for the change to be in force; 0 does not wait")
	f.diffFlags.add(cmd)
}

// changeReport is what a command that writes rows prints.
type changeReport struct {
	DryRun bool             `json:"dry_run"`
	Access *accessdiff.Diff `json:"access,omitempty"`
	admin.Imported
	Plan *sqlgen.Plan `json:"plan,omitempty"`
	*admin.Receipt
}

// changeCommand completes a command that draws up a draft, and then previews or applies it.
func (a *app) changeCommand(cmd *cobra.Command, task func(context.Context, admin.Admin, []string) (*admin.Draft, error)) *cobra.Command {
	// PERMSYNC_PROFILE, left set for log or can, must not give a new user that profile.
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if flag.Name != "timezone" {
			flag.Annotations = map[string][]string{noVariable: nil}
		}
	})
	var flags changeFlags
	flags.add(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		desk := a.admin(pool)
		draft, err := task(ctx, desk, args)
		if err != nil {
			return err
		}
		report := &changeReport{DryRun: flags.dryRun, Imported: admin.Imported{Draft: *draft}}
		if flags.dryRun {
			if err := report.preview(ctx, desk, flags); err != nil {
				return err
			}
			return a.printChange(report, flags)
		}
		if report.Receipt, err = desk.Apply(ctx, draft); err != nil {
			return err
		}
		waited := await(ctx, desk, report.Receipt, flags.timeout)
		return cmp.Or(a.printChange(report, flags), waited, exitFor(report.Problems))
	})
	return cmd
}

func (r *changeReport) preview(ctx context.Context, desk admin.Admin, flags changeFlags) error {
	review, err := desk.Review(ctx, &r.Draft)
	switch {
	case admin.SeesTooLittle(err):
		r.Notes = append(r.Notes, "who gains and loses what is shown only to a login that may read the nine permission tables whole")
	case err != nil:
		return err
	default:
		r.Access = flags.diffOf(review)
	}
	return nil
}

func await(ctx context.Context, desk admin.Admin, receipt *admin.Receipt, timeout time.Duration) error {
	if err := desk.Await(ctx, receipt, timeout); timeout > 0 || !errors.Is(err, sync.ErrTimeout) {
		return err
	}
	return nil
}

func (a *app) printChange(r *changeReport, flags changeFlags) error {
	if flags.asJSON() {
		return printJSON(a, r)
	}
	if r.Warning != "" {
		a.say("WARNING: %s.", r.Warning)
		a.say("")
	}
	if r.Access != nil {
		a.sayDiff(r.Access, flags.full)
		a.say("")
	}
	a.sayRows(r.Draft, r.DryRun)
	if r.Receipt != nil {
		a.sayReceipt(r.Receipt, len(r.Changes) > 0)
	}
	if r.Plan == nil {
		return nil
	}
	_, err := fmt.Fprintf(a.out, "\n%s", r.Plan)
	return err
}

func (a *app) sayRows(draft admin.Draft, dryRun bool) {
	counts := map[modelstore.Operation]int{}
	for _, c := range draft.Changes {
		counts[c.Operation]++
		a.say("%s", c)
	}
	for _, note := range draft.Notes {
		a.say("Note: %s", note)
	}
	added, changed, deleted := count(counts[modelstore.Insert], "row"), counts[modelstore.Update], counts[modelstore.Delete]
	switch {
	case len(draft.Changes) == 0:
		a.say("No row changes.")
	case dryRun:
		a.say("Would add %s, change %d and delete %d. Nothing was written.", added, changed, deleted)
	default:
		a.say("Added %s, changed %d and deleted %d.", added, changed, deleted)
	}
}

func (a *app) sayReceipt(r *admin.Receipt, wrote bool) {
	if r.Transaction != 0 {
		a.say("To reverse this: permsync undo %d", r.Transaction)
	}
	switch {
	case r.State == admin.NoWorker && !wrote:
		a.say("Earlier changes may not be in force yet: no worker is running.")
	case r.State == admin.NoWorker:
		a.say("Not in force yet: no worker is running. Start `permsync serve`, or run `permsync reconcile` as the worker.")
	case r.State == admin.Waiting:
		a.say("Not in force yet; `permsync wait` waits for the worker.")
	case len(r.Problems) > 0:
		a.say("The worker has applied what it can.")
	case wrote:
		a.say("The change is in force.")
	}
	a.sayProblems(r.Problems)
}
