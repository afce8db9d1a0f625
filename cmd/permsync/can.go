package main

import (
	"context"
	"errors"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/sqlgen"
)

func questionFlags(cmd *cobra.Command, q *sqlgen.Question, datastore string) {
	cmd.Flags().StringVar(&q.Column, "column", "", "ask about one column")
	cmd.Flags().StringVar(&q.Datastore, "datastore", "", "ask about this datastore (default "+datastore+")")
}

func (a *app) canCommand() *cobra.Command {
	var q sqlgen.Question
	cmd := &cobra.Command{
		Use:   "can USER ACTION OBJECT",
		Short: "Say whether a user may do something, why, and on which rows",
		Long: `Say whether the model lets a user do something, through which rows of the permission tables, and on
which rows of the object. For a refusal, say what is missing and exit 2. USER may be ps:anon.`,
		Example: `  permsync can ana SELECT ventas.sale
  permsync can ana UPDATE ventas.sale --column total
  permsync can --profile VENTAS getStores store`,
	}
	cmd.Flags().StringVar(&q.Profile, "profile", "", "ask about this profile in place of a user")
	questionFlags(cmd, &q, "the one in which the user works")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		if q.Profile != "" && len(args) == 2 {
			args = append([]string{""}, args...)
		} else if q.Profile != "" {
			return errors.New("with --profile, give only ACTION and OBJECT")
		} else if err := arguments(3)(cmd, args); err != nil {
			return err
		}
		q.User, q.Action, q.Object = args[0], args[1], args[2]
		target, err := a.target(ctx, pool)
		if err != nil {
			return err
		}
		answer, err := target.Can(q)
		if err == nil && asJSON() {
			err = printJSON(a, answer)
		} else if err == nil {
			a.sayAnswer(answer)
		}
		if err == nil && !answer.Allowed {
			return exitNo
		}
		return err
	})
	return cmd
}

func (a *app) sayAnswer(answer sqlgen.Answer) {
	who, what := answer.User, answer.Object
	if answer.Profile != "" {
		who = "profile " + answer.Profile
	}
	if answer.Column != "" {
		what = "column " + answer.Column + " of " + what
	}
	switch {
	case answer.Allowed && len(answer.Caveats) > 0:
		a.say("Yes, with caveats: %s can %s %s.", who, answer.Action, what)
	case answer.Allowed:
		a.say("Yes: %s can %s %s.", who, answer.Action, what)
	default:
		a.say("No: %s cannot %s %s.", who, answer.Action, what)
	}
	a.sayReasons(answer)
}

func (a *app) sayReasons(answer sqlgen.Answer) {
	for _, chain := range answer.Chains {
		a.say("  %s", strings.Join(chain, " → "))
	}
	if answer.Filter != "" {
		a.say("  Rows: %s", answer.Filter)
	}
	if answer.NewRows != "" {
		a.say("  New rows: %s", answer.NewRows)
	}
	for _, caveat := range answer.Caveats {
		a.say("  But: %s", caveat)
	}
	for _, missing := range answer.Missing {
		a.say("  %s", missing)
	}
}

func (a *app) whoCommand() *cobra.Command {
	var q sqlgen.Question
	cmd := &cobra.Command{
		Use:   "who ACTION OBJECT",
		Short: "List everyone who may do something, and through what",
		Example: `  permsync who DELETE ventas.sale
  permsync who SELECT rrhh.payroll --column salary`,
		Args: arguments(2),
	}
	questionFlags(cmd, &q, "main")
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		q.Action, q.Object = args[0], args[1]
		target, err := a.target(ctx, pool)
		if err != nil {
			return err
		}
		answers, err := target.Who(q)
		switch {
		case err != nil:
			return err
		case asJSON():
			return printJSON(a, answers)
		case len(answers) == 0:
			a.say("Nobody in the model can %s %s.", q.Action, q.Object)
		}
		for _, answer := range answers {
			a.say("%s", answer.User)
			a.sayReasons(answer)
		}
		return nil
	})
	return cmd
}
