package main

import (
	"errors"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/demo"
)

func (a *app) demoCommand() *cobra.Command {
	options := demo.Options{Out: a.out, Log: a.log}
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Show permsync at work on a throwaway PostgreSQL",
		Long: `Start a throwaway PostgreSQL with a small ERP, run the worker, edit rows, and show the SQL that
follows and what real logins can then do. It connects to no other server, and deletes its own at the end.
Where no PostgreSQL is installed, it downloads one into a cache folder.`,
		Example: `  permsync demo
  permsync demo --keep`,
		Args: cobra.NoArgs,
	}
	cmd.Flags().BoolVar(&options.Keep, "keep", false, "leave the server and the worker running until Ctrl-C")
	cmd.Flags().IntVar(&options.Major, "postgres", 0, "major `version` of PostgreSQL, 14 to 19 (default the installed one)")
	asJSON := formatFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		forgetLibpqVariables()
		// A closed pipe then fails the write in place of ending the process, which leaves time to clean up.
		signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
		options.Color = isTerminal(a.out) && os.Getenv("NO_COLOR") == ""
		if asJSON() {
			options.Out, options.Color = jsonLines{a.out}, false
		}
		err := demo.Run(cmd.Context(), options)
		if errors.Is(err, syscall.EPIPE) {
			return exitFailed
		}
		return err
	}
	return cmd
}

// forgetLibpqVariables keeps settings meant for the user's own server, such as PGOPTIONS, out of the demo.
func forgetLibpqVariables() {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "PG") {
			_ = os.Unsetenv(name) // the name came from the environment
		}
	}
}
