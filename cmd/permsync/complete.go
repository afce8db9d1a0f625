package main

import (
	"context"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/internal/transfer/modelrow"
)

// addCompletion completes names by the words of each command's form, such as USER, and by its flags'
// names. So a new command gets completion by being written like the others.
func (a *app) addCompletion(cmd *cobra.Command) {
	if cmd.ValidArgsFunction == nil && !cmd.HasSubCommands() && !strings.Contains(cmd.Use, " FILE") {
		cmd.ValidArgsFunction = func(cmd *cobra.Command, args []string, start string) ([]string, cobra.ShellCompDirective) {
			return a.complete(cmd, nextArgument(cmd, len(args)), args, start)
		}
	}
	for _, name := range []string{"user", "profile", "object", "column", "datastore", "table", "only"} {
		if cmd.LocalFlags().Lookup(name) != nil {
			// It fails only if the flag has a completion of its own.
			_ = cmd.RegisterFlagCompletionFunc(name, func(cmd *cobra.Command, args []string, start string) ([]string, cobra.ShellCompDirective) {
				return a.complete(cmd, strings.ToUpper(name), args, start)
			})
		}
	}
	for _, child := range cmd.Commands() {
		a.addCompletion(child)
	}
}

// nextArgument returns the word of the command's form for the argument after some others.
func nextArgument(cmd *cobra.Command, given int) string {
	words := strings.Fields(cmd.Use)[1:]
	if cmd.Name() == "can" && cmd.Flags().Changed("profile") {
		words = words[1:]
	}
	switch {
	case len(words) == 0, cmd.Name() == "add": // a new user's code is not there yet
		return ""
	case given < len(words):
		return strings.TrimSuffix(words[given], "...")
	}
	if word, repeats := strings.CutSuffix(words[len(words)-1], "..."); repeats {
		return word
	}
	return ""
}

// complete offers nothing if the database does not answer soon: a shell has nowhere to show an error.
func (a *app) complete(cmd *cobra.Command, kind string, args []string, start string) (names []string, _ cobra.ShellCompDirective) {
	if kind != "" && a.start(cmd) == nil {
		_ = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) (err error) {
			ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
			defer cancel()
			names, err = namesOf(ctx, a.admin(pool), kind, args, start)
			return err
		})(cmd, nil)
	}
	return slices.DeleteFunc(names, func(name string) bool {
		return !strings.HasPrefix(strings.ToLower(name), strings.ToLower(start)) || strings.ContainsFunc(name, unicode.IsControl)
	}), cobra.ShellCompDirectiveNoFileComp
}

func namesOf(ctx context.Context, desk admin.Admin, kind string, args []string, start string) ([]string, error) {
	switch kind {
	case "USER":
		return desk.Codes(ctx, modelrow.Users, start)
	case "PROFILE":
		return desk.Codes(ctx, modelrow.Profiles, start)
	case "DATASTORE":
		return desk.Codes(ctx, modelrow.Datastores, start)
	case "ACTION":
		custom, err := desk.Codes(ctx, modelrow.Actions, start)
		return append(strings.Fields("SELECT INSERT UPDATE DELETE EXECUTE MENU DESCRIBE TRUNCATE REFERENCES USAGE MEMBER"), custom...), err
	case "OBJECT":
		return desk.Objects(ctx, start)
	case "COLUMN":
		if len(args) > 0 {
			return desk.Columns(ctx, args[len(args)-1], start)
		}
	case "TABLE", "ONLY":
		return transfer.TableNames(kind == "ONLY"), nil
	}
	return nil, nil
}
