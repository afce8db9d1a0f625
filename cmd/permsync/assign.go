package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
)

// termsFlags adds the flags that say where an assignment holds and when it ends.
func termsFlags(cmd *cobra.Command, terms *admin.Terms, defaultDatastore string) {
	flags := cmd.Flags()
	flags.StringVar(&terms.Until, "until", "", "end at this `time`, such as '2027-04-03 18:00'; a day alone means its start")
	flags.StringVar(&terms.Through, "through", "", "end when this `day` ends, such as 2027-04-03, friday or today")
	flags.StringVar(&terms.For, "for", "", "end after this `length` of time, such as 8h, 30d or 2w")
	flags.StringVar(&terms.TimeZone, "timezone", "", "`zone` of times with no offset, such as Europe/Madrid (default the database's)")
	flags.StringVar(&terms.Datastore, "datastore", "", "`code` of the assignment's datastore (default "+defaultDatastore+")")
}

func assignmentFlags(cmd *cobra.Command, terms *admin.Terms) {
	cmd.Flags().StringVar(&terms.From, "from", "", "start at this `time`, such as 2027-04-03 or monday (default at once)")
	termsFlags(cmd, terms, "main")
}

// checkTerms refuses an empty value, as from a shell variable that is not set: it would mean for ever.
func checkTerms(cmd *cobra.Command) error {
	for _, name := range []string{"from", "until", "through", "for"} {
		if flag := cmd.Flags().Lookup(name); flag != nil && flag.Changed && flag.Value.String() == "" {
			return fmt.Errorf("--%s is empty", name)
		}
	}
	return nil
}

func (a *app) assignCommand() *cobra.Command {
	var terms admin.Terms
	cmd := &cobra.Command{
		Use:   "assign USER PROFILE...",
		Short: "Give a user a profile, for good or for a while",
		Long: `Give a user some profiles. Without --until, --through or --for the assignment has no end.
If the user has the profile already, or had it, the new period replaces the old one.`,
		Example: `  permsync assign ana VENTAS
  permsync assign ana CIERRE --through friday
  permsync assign diego SUPPORT --for 8h --dry-run`,
		Args: withTerms(atLeast(2)),
	}
	assignmentFlags(cmd, &terms)
	return a.changeCommand(cmd, func(ctx context.Context, desk admin.Admin, args []string) (*admin.Draft, error) {
		return desk.Assign(ctx, args[0], args[1:], terms)
	})
}

func (a *app) unassignCommand() *cobra.Command {
	var terms admin.Terms
	cmd := &cobra.Command{
		Use:   "unassign USER PROFILE...",
		Short: "Take a profile from a user, now or later",
		Long:  "Take some profiles from a user. With --until, --through or --for, the user keeps them up to then at most.",
		Example: `  permsync unassign ana VENTAS
  permsync unassign ana VENTAS --through 2027-03-31`,
		Args: withTerms(atLeast(2)),
	}
	termsFlags(cmd, &terms, "all")
	return a.changeCommand(cmd, func(ctx context.Context, desk admin.Admin, args []string) (*admin.Draft, error) {
		return desk.Unassign(ctx, args[0], args[1:], terms)
	})
}

func withTerms(arguments cobra.PositionalArgs) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error { return cmp.Or(arguments(cmd, args), checkTerms(cmd)) }
}

// atLeast demands n arguments or more, and shows the command's form when they are too few.
func atLeast(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < n {
			return fmt.Errorf("expected at least %s, not %d: %s", count(n, "argument"), len(args), cmd.UseLine())
		}
		return nil
	}
}
