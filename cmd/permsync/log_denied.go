package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"text/tabwriter"

	"github.com/permsync/permsync/internal/audit/denied"
	"github.com/permsync/permsync/internal/audit/history"
	"github.com/permsync/permsync/internal/sqltext"
)

func (a *app) sumUpRefusals(paths []string, q history.Query, asJSON bool) error {
	if q.Profile != "" || q.By != "" {
		return errors.New("a server log knows no profiles or authors: with --denied, filter by --user, --object, --since and --until")
	}
	tally := denied.NewTally(denied.Query{User: q.User, Object: q.Object, Since: q.Since, Until: q.Until})
	for _, path := range paths {
		if err := a.readServerLog(tally, path); err != nil {
			return err
		}
	}
	if asJSON {
		return printJSON(a, tally.Summary(q.Limit))
	}
	return a.sayRefusals(tally.Summary(q.Limit))
}

func (a *app) readServerLog(tally *denied.Tally, path string) error {
	if path == "-" {
		return tally.Read("stdin", a.in)
	}
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("reading the log: %w", err)
	}
	defer file.Close()
	return tally.Read(path, file)
}

func (a *app) sayRefusals(summary denied.Summary) error {
	table := tabwriter.NewWriter(a.out, 0, 0, 2, ' ', 0) // which keeps its errors for Flush
	if len(summary.Groups) > 0 {
		_, _ = fmt.Fprintln(table, "COUNT\tUSER\tDATABASE\tCOMMAND\tLAST\tREFUSAL")
	}
	for _, g := range summary.Groups {
		command := cmp.Or(g.Command, "-")
		if g.Kind == denied.Login {
			command = "login"
		}
		_, _ = fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\n", g.Count,
			sqltext.Line(g.User), sqltext.Line(g.Database), sqltext.Line(command), sqltext.Line(g.Last), sqltext.Line(g.Message))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	if summary.Ungrouped > 0 {
		a.say("… and %s; raise --limit, or narrow the search.", count(summary.Ungrouped, "more refusal"))
	}
	a.say("%s in %s.", count(summary.Refusals, "refusal"), count(summary.Records, "record"))
	return nil
}
