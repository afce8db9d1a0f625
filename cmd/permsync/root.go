package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/permsync/permsync/internal/suggest"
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
		return fmt.Errorf("%w; see `%s --help`%s", err, cmd.CommandPath(), flagHint(cmd, err))
	})
	flags := root.PersistentFlags()
	flags.StringVar(&a.databaseURL, "database-url", "", "connection string; without it, DATABASE_URL and then libpq's variables and files")
	flags.StringVar(&a.passwordCommand, "password-command", "", "shell `command` that prints the password, run for each connection")
	choice(root, flags, &a.logLevel, "log-level", "least level to log", "info", "debug", "warn", "error")

	addGroup(root, "Keep the database in step", a.demoCommand(), a.migrateCommand(), a.reconcileCommand(), a.withJSONLogs(a.serveCommand()),
		a.statusCommand(), a.waitCommand(), a.doctorCommand(), a.configCommand(), a.passwdCommand(), a.uninstallCommand())
	addGroup(root, "Change who can do what", a.userCommand(), a.assignCommand(), a.unassignCommand(), a.undoCommand())
	addGroup(root, "See who can do what", a.canCommand(), a.whoCommand(), a.diffCommand(), a.testCommand(), a.checkCommand(),
		a.logCommand(), a.reportCommand())
	addGroup(root, "Move a model in and out", a.importCommand(), a.exportCommand(), a.adoptCommand())
	documentVariables(root)
	a.addCompletion(root)
	return root
}

func flagHint(cmd *cobra.Command, err error) string {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return ""
	}
	var names []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { names = append(names, "--"+flag.Name) })
	return suggest.Hint("--"+unknown.GetSpecifiedName(), slices.Values(names))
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

// noVariable annotates a flag that the environment cannot set.
const noVariable = "no variable"

func hasVariable(flag *pflag.Flag) bool {
	_, excluded := flag.Annotations[noVariable]
	return !excluded && flag.Name != "help" && flag.Name != "version"
}

func documentVariables(cmd *cobra.Command) {
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if hasVariable(flag) {
			flag.Usage += " [$" + variable(flag) + "]"
		}
	})
	for _, child := range cmd.Commands() {
		documentVariables(child)
	}
}

func flagsFromEnvironment(cmd *cobra.Command) (err error) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		value := os.Getenv(variable(flag))
		if value == "" || flag.Changed || err != nil {
			return
		} else if !hasVariable(flag) || isFormatOfAnother(flag, value) {
			return
		}
		if err = flag.Value.Set(value); err != nil {
			err = fmt.Errorf("%s: %w", variable(flag), err)
		}
	})
	dryRun, _ := strconv.ParseBool(os.Getenv("PERMSYNC_DRY_RUN")) // unset is false
	if dryRun && slices.Contains([]string{"migrate", "serve", "passwd", "config set"}, strings.TrimPrefix(cmd.CommandPath(), "permsync ")) {
		return fmt.Errorf("PERMSYNC_DRY_RUN is set, but `%s` has no dry run and would change the database", cmd.CommandPath())
	}
	return err
}

// isFormatOfAnother is true of a common format that this command does not offer, since one variable serves them all.
func isFormatOfAnother(flag *pflag.Flag, value string) bool {
	formats, ok := flag.Value.(choiceValue)
	isCommon := value == "text" || value == "json"
	return ok && flag.Name == "format" && isCommon && !slices.Contains(formats.words, value)
}
