package main

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/permsync/permsync/internal/version"
)

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "permsync",
		Short: "Turn permission tables into PostgreSQL roles, grants and row-level security",
		Long: `permsync turns the rows of an application's permission tables into roles, grants and
row-level-security policies, and keeps them so. PostgreSQL then enforces them for every client.

Exit codes: 0 fine; 1 failed; 2 the answer is no; 3 applied, but problems remain.`,
		Example: `  permsync demo
  permsync migrate && permsync reconcile --dry-run`,
		Version:           version.String(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.start(cmd) },
	}
	root.SetOut(a.out)
	root.SetVersionTemplate("permsync {{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see `%s --help`", err, cmd.CommandPath())
	})
	flags := root.PersistentFlags()
	flags.StringVar(&a.databaseURL, "database-url", "", "connection string; without it, DATABASE_URL and then libpq's variables and files")
	choice(root, flags, &a.logLevel, "log-level", "least level to log", "info", "debug", "warn", "error")

	addGroup(root, "Keep the database in step", a.demoCommand(), a.migrateCommand(), a.reconcileCommand(), a.serveCommand(),
		a.statusCommand(), a.waitCommand(), a.doctorCommand(), a.configCommand(), a.passwdCommand(), a.uninstallCommand())
	addGroup(root, "See who can do what", a.canCommand(), a.whoCommand(), a.checkCommand(), a.logCommand(), a.reportCommand())
	addGroup(root, "Move a model in and out", a.importCommand(), a.exportCommand(), a.adoptCommand())
	documentVariables(root)
	return root
}

func addGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// variable names the environment variable that stands in for a flag.
func variable(flag *pflag.Flag) string {
	return "PERMSYNC_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
}

func documentVariables(cmd *cobra.Command) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) { flag.Usage += " [$" + variable(flag) + "]" })
	for _, child := range cmd.Commands() {
		documentVariables(child)
	}
}

func flagsFromEnvironment(cmd *cobra.Command) (err error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		value := os.Getenv(variable(flag))
		if value == "" || flag.Changed || err != nil || flag.Name == "help" || flag.Name == "version" {
			return
		}
		// Commands offer different formats, and one variable serves them all.
		if formats, ok := flag.Value.(choiceValue); ok && flag.Name == "format" && (value == "text" || value == "json") && !slices.Contains(formats.words, value) {
			return
		}
		if err = flag.Value.Set(value); err != nil {
			err = fmt.Errorf("%s: %w", variable(flag), err)
		}
	})
	dryRun, _ := strconv.ParseBool(os.Getenv("PERMSYNC_DRY_RUN")) // unset is false
	if dryRun && slices.Contains([]string{"migrate", "serve", "passwd", "set"}, cmd.Name()) {
		return fmt.Errorf("PERMSYNC_DRY_RUN is set, but `%s` has no dry run and would change the database", cmd.CommandPath())
	}
	return err
}
