package main

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sync"
)

func (a *app) logCommand() *cobra.Command {
	var q history.Query
	var logs []string
	var full bool
	cmd := &cobra.Command{
		Use:   "log",
		Short: "Show who changed what and the SQL that followed, or who was refused what",
		Long: `Show the changes to the permission tables, oldest first, each with its author and the SQL that followed,
and the drift that was repaired. With --denied, sum up the refusals in a server's csvlog or jsonlog; that
needs no database.`,
		Example: `  permsync log --user ana --since 30d
  permsync log --object ventas.sale --since 2027-01-01 --until 2027-04-01 --limit 0
  permsync log --denied postgresql.csv`,
		Args: cobra.NoArgs,
	}
	flags := cmd.Flags()
	flags.StringVar(&q.User, "user", "", "only what concerns the user with this `code`")
	flags.StringVar(&q.Profile, "profile", "", "only what concerns the profile with this `code`")
	flags.StringVar(&q.Object, "object", "", "only what concerns objects of this `name` or pattern")
	flags.StringVar(&q.By, "author", "", "only the changes made by this `login` or actor")
	flags.Var(momentValue{&q.Since}, "since", "only from this time on: 2027-01-31, 2027-01-31T09:00, or an age such as 90m, 12h, 30d")
	flags.Var(momentValue{&q.Until}, "until", "only before this time")
	flags.IntVar(&q.Limit, "limit", 50, "most entries to show, the newest; 0 for all")
	flags.BoolVar(&full, "full", false, "show all the rows and statements of each entry, not the first few")
	flags.StringArrayVar(&logs, "denied", nil, "sum up the refusals in this log `file`, or - for stdin; may be repeated")
	asJSON := formatFlag(cmd)
	fromDatabase := a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		if !full && !asJSON() {
			q.Detail = 10
		}
		entries, err := history.Read(ctx, pool, q)
		if err != nil {
			return err
		} else if asJSON() {
			return printJSON(a, entries)
		}
		a.sayEntries(entries, q.Limit)
		return nil
	})
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case q.Limit < 0:
			return errors.New("--limit takes a positive number, or 0 for all")
		case !q.Until.IsZero() && !q.Since.Before(q.Until):
			return errors.New("--since must be earlier than --until")
		case len(logs) > 0:
			return a.sumUpRefusals(logs, q, asJSON())
		}
		return fromDatabase(cmd, args)
	}
	return cmd
}

// momentValue is a flag that takes a time or an age.
type momentValue struct{ at *time.Time }

func (m momentValue) String() string { return "" }
func (m momentValue) Type() string   { return "time" }

func (m momentValue) Set(text string) (err error) {
	*m.at, err = history.ParseMoment(text, time.Now())
	return err
}

func (a *app) sayEntries(entries []*history.Entry, limit int) {
	if len(entries) == 0 {
		a.say("Nothing in the history matches.")
	} else if len(entries) == limit {
		a.say("These are the newest %d entries; --limit 0 shows all.", limit)
		a.say("")
	}
	for _, e := range entries {
		for _, tx := range e.Transactions {
			a.sayTransaction(tx)
		}
		switch {
		case e.Pass != nil:
			a.sayPass(e.Pass)
		case e.Transactions[0].Pending:
			a.say("  Not yet applied.")
		default:
			a.say("  No SQL followed.")
		}
		a.say("")
	}
}

func logTime(at time.Time) string { return at.Local().Format("2006-01-02 15:04:05 MST") }

func (a *app) sayTransaction(tx *history.Transaction) {
	for i, c := range tx.Changes {
		if i == 0 || c.Author() != tx.Changes[i-1].Author() {
			a.say("%s  transaction %d by %s", logTime(tx.At), tx.ID, c.Author())
		}
		a.say("  %s %s", c.Operation, c.Summary)
	}
	if tx.More > 0 {
		a.say("  … and %s (--full shows them)", count(tx.More, "more row"))
	}
}

func (a *app) sayPass(p *history.Pass) {
	a.say("%s  pass %d %s", logTime(p.Finished), p.ID, p.Why())
	if p.Shared {
		a.say("    -- it also applied other changes")
	}
	for _, s := range p.Statements {
		var notes []string
		if s.Datastore != schema.Main {
			notes = append(notes, "in "+s.Datastore)
		}
		if p.Cause != string(sync.Change) && len(s.Reasons) > 0 { // there are no rows above to explain it
			notes = append(notes, s.Reasons[0])
		}
		if len(notes) > 0 {
			a.say("    -- %s", strings.Join(notes, ": "))
		}
		a.sayIndented("    ", s.SQL+";")
	}
	if p.More > 0 {
		a.say("    … and %s", count(p.More, "other statement"))
	}
}
