package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func (a *app) userListCommand() *cobra.Command {
	var q admin.UserQuery
	var attributes []string
	var state string
	var onlyCount bool
	cmd := &cobra.Command{
		Use:   "list [TEXT]",
		Short: "List the users, or those with some text in their code or name",
		Example: `  permsync user list ruiz
  permsync user list --profile VENTAS --attribute zona=norte
  permsync user list --state disabled --count`,
		Args: cobra.MaximumNArgs(1),
	}
	cmd.Flags().StringArrayVar(&q.Profiles, "profile", nil, "only those who are assigned the profile with this `code`; can be repeated")
	cmd.Flags().StringArrayVar(&attributes, "attribute", nil, "only those with this `NAME=VALUE`; NAME= finds those who lack it; can be repeated")
	choice(cmd, cmd.Flags(), &state, "state", "only users in this state", "any", "enabled", "disabled")
	cmd.Flags().IntVar(&q.Limit, "limit", 0, "most users to list; 0 for all")
	cmd.Flags().BoolVar(&onlyCount, "count", false, "print only how many there are")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) (err error) {
		if q.Attributes, err = admin.ParseAttributes(attributes); err != nil {
			return err
		} else if q.Limit < 0 {
			return errors.New("--limit takes a positive number, or 0 for all")
		}
		if q.Search = strings.Join(args, ""); state != "any" {
			q.Enabled = new(state == "enabled")
		}
		if !onlyCount {
			return a.listUsers(ctx, a.admin(pool), q, asJSON())
		}
		users, err := a.admin(pool).CountUsers(ctx, q)
		if err != nil {
			return err
		}
		return printJSON(a, users) // which is also plain text
	})
	return cmd
}

// listUsers prints each user as it is read.
func (a *app) listUsers(ctx context.Context, desk admin.Admin, q admin.UserQuery, asJSON bool) error {
	out, listed := bufio.NewWriter(a.out), 0
	err := desk.EachUser(ctx, q, func(u admin.User) error {
		listed++
		if !asJSON {
			_, err := fmt.Fprintln(out, sqltext.Line(userLine(u)))
			return err
		}
		text, err := json.Marshal(u)
		if err == nil {
			_, err = fmt.Fprintf(out, "%s\n  %s", map[bool]string{true: "[", false: ","}[listed == 1], text)
		}
		return err
	})
	switch {
	case err != nil:
	case !asJSON:
		_, err = fmt.Fprintf(out, "%s.\n", count(listed, "user"))
	case listed == 0:
		_, err = out.WriteString("[]\n")
	default:
		_, err = out.WriteString("\n]\n")
	}
	return cmp.Or(err, out.Flush())
}

func userLine(u admin.User) string {
	var profiles []string
	for _, one := range u.Assignments {
		if one.State != admin.Ended {
			profiles = append(profiles, describeAssignment(one))
		}
	}
	return strings.TrimSpace(fmt.Sprintf("%-16s %-24s %-8s %s", u.Code, u.Name, userState(u), strings.Join(profiles, ", ")))
}

func userState(u admin.User) string {
	switch {
	case u.Enabled == nil:
		return ""
	case *u.Enabled:
		return "enabled"
	}
	return "disabled"
}

func describeAssignment(one admin.Assignment) string {
	text := one.Profile
	if one.Datastore != schema.Main {
		text += " in " + one.Datastore
	}
	if one.State == admin.Future {
		text += " from " + one.From
	}
	if one.State == admin.Ended {
		text += ", which ended at " + one.Until
	} else if one.Until != "" {
		text += " until " + one.Until
	}
	return text
}

func (a *app) userShowCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "show USER", Short: "Show a user's row and assignments", Example: "  permsync user show ana", Args: arguments(1),
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		u, err := a.admin(pool).User(ctx, args[0])
		if err != nil {
			return err
		} else if asJSON() {
			return printJSON(a, u)
		}
		lines := [][2]string{
			{"User", u.Code}, {"Name", u.Name}, {"State", userState(u)}, {"Key", u.Key}, {"Attributes", string(u.Attributes)}, {"Datastore", u.Datastore},
		}
		if u.External {
			lines = append(lines, [2]string{"Role", "external"})
		}
		for _, one := range u.Assignments {
			lines = append(lines, [2]string{"Profile", describeAssignment(one)})
		}
		for _, line := range lines {
			if line[1] != "" {
				a.say("%-11s %s", line[0]+":", line[1])
			}
		}
		return nil
	})
	return cmd
}
