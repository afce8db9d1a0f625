package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/suggest"
)

func (a *app) userCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "user",
		Short: "Add, change, disable, remove and list users",
		Example: `  permsync user add ana --profile VENTAS
  permsync user list --profile VENTAS`,
		RunE: helpOrSuggestion,
	}
	cmd.AddCommand(a.userAddCommand(), a.userSetCommand(), a.userSwitchCommand(false), a.userSwitchCommand(true),
		a.userRemoveCommand(), a.userListCommand(), a.userShowCommand())
	return cmd
}

// helpOrSuggestion is the body of a command that only groups others.
func helpOrSuggestion(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return cmd.Help()
	}
	var names []string
	for _, child := range cmd.Commands() {
		names = append(names, child.Name())
	}
	return fmt.Errorf("`%s` has no command %q%s", cmd.CommandPath(), args[0], suggest.Hint(args[0], slices.Values(names)))
}

// userFlags are the parts of a user's row.
type userFlags struct {
	name, key  optionalText
	attributes []string
}

// optionalText is a flag that tells an empty value from none.
type optionalText struct{ value *string }

func (o *optionalText) String() string { return *cmp.Or(o.value, new("")) }
func (o *optionalText) Type() string   { return "string" }

func (o *optionalText) Set(text string) error {
	o.value = &text
	return nil
}

func (f *userFlags) add(cmd *cobra.Command) {
	cmd.Flags().Var(&f.name, "name", "full `name`")
	cmd.Flags().Var(&f.key, "key", "the application's `id` for the user, which filters read (default the code)")
	cmd.Flags().StringArrayVar(&f.attributes, "attribute", nil, "`NAME=VALUE` for filters to read; NAME= removes it; can be repeated")
}

func (f *userFlags) edit() (admin.UserEdit, error) {
	attributes, err := admin.ParseAttributes(f.attributes)
	return admin.UserEdit{Name: f.name.value, Key: f.key.value, Attributes: attributes}, err
}

func (a *app) userAddCommand() *cobra.Command {
	var flags userFlags
	var terms admin.Terms
	var profiles []string
	var external, disabled bool
	cmd := &cobra.Command{
		Use:   "add USER",
		Short: "Add a user, with profiles and attributes",
		Long:  "Add a user, with profiles and attributes, in one transaction. Then set a password with `permsync passwd`.",
		Example: `  permsync user add ana --name 'Ana Ruiz' --profile VENTAS --attribute zona=norte
  permsync user add auditor --profile AUDIT --through 2027-03-31`,
		Args: withTerms(arguments(1)),
	}
	flags.add(cmd)
	cmd.Flags().StringArrayVar(&profiles, "profile", nil, "`code` of a profile to assign; can be repeated")
	cmd.Flags().BoolVar(&external, "external", false, "the role exists and is someone else's; it only gets profiles")
	cmd.Flags().BoolVar(&disabled, "disabled", false, "add the user disabled")
	assignmentFlags(cmd, &terms)
	return a.changeCommand(cmd, func(ctx context.Context, desk admin.Admin, args []string) (*admin.Draft, error) {
		edit, err := flags.edit()
		if err != nil {
			return nil, err
		}
		edit.External, edit.Enabled = &external, new(!disabled)
		return desk.AddUser(ctx, args[0], edit, profiles, terms)
	})
}

func (a *app) userSetCommand() *cobra.Command {
	var flags userFlags
	cmd := &cobra.Command{
		Use:     "set USER...",
		Short:   "Change a user's name, key or attributes",
		Example: "  permsync user set ana --attribute zona=sur --attribute level=",
		Args:    atLeast(1),
	}
	flags.add(cmd)
	return a.changeCommand(cmd, func(ctx context.Context, desk admin.Admin, users []string) (*admin.Draft, error) {
		edit, err := flags.edit()
		if err != nil {
			return nil, err
		} else if edit.Name == nil && edit.Key == nil && len(edit.Attributes) == 0 {
			return nil, errors.New("say what to set: --name, --key or --attribute")
		}
		return desk.EditUsers(ctx, users, edit)
	})
}

func (a *app) userSwitchCommand(enable bool) *cobra.Command {
	cmd := &cobra.Command{
		Use: "disable USER...", Short: "Lock a user out and end their connections; profiles and password are kept",
		Example: "  permsync user disable ana", Args: atLeast(1),
	}
	if enable {
		cmd.Use, cmd.Short, cmd.Example = "enable USER...", "Let a disabled user in again", "  permsync user enable ana"
	}
	return a.changeCommand(cmd, func(ctx context.Context, desk admin.Admin, users []string) (*admin.Draft, error) {
		return desk.EditUsers(ctx, users, admin.UserEdit{Enabled: &enable})
	})
}

func (a *app) userRemoveCommand() *cobra.Command {
	return a.changeCommand(&cobra.Command{
		Use: "remove USER...", Short: "Delete a user, with their assignments, role and password",
		Example: "  permsync user remove ana --dry-run", Args: atLeast(1),
	}, func(ctx context.Context, desk admin.Admin, users []string) (*admin.Draft, error) {
		return desk.RemoveUsers(ctx, users)
	})
}
