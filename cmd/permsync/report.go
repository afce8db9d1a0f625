package main

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/audit/report"
)

func (a *app) reportCommand() *cobra.Command {
	var format, by, output string
	cmd := &cobra.Command{
		Use:   "report",
		Short: "Write an access review as one HTML file, CSV or JSON",
		Long: `Write what every user and profile can really do in every datastore, and where that differs from the
model. The HTML file also has the findings, the inclusions, the super users, the assignments that will
end and the recent changes. It needs no server and loads nothing.`,
		Example: `  permsync report -o review.html
  permsync report -o review.csv --by profiles`,
		Args: cobra.NoArgs,
	}
	choice(cmd, cmd.Flags(), &format, "format", "output format, unless the file's extension gives it", "html", "csv", "json")
	choice(cmd, cmd.Flags(), &by, "by", "subjects of the CSV or JSON", string(report.ByUser), string(report.ByProfile))
	cmd.Flags().StringVarP(&output, "output", "o", "", "`file` to write (default stdout)")
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, _ []string) error {
		if extension := strings.ToLower(filepath.Ext(output)); !cmd.Flags().Changed("format") && slices.Contains([]string{".html", ".csv", ".json"}, extension) {
			format = extension[1:]
		}
		if format == "html" && output == "" && isTerminal(a.out) {
			return errors.New("the report is an HTML page: name a file with --output, such as review.html")
		}
		r, err := report.Gather(ctx, pool, a.options())
		if err != nil {
			return err
		}
		write := map[string]func(io.Writer) error{
			"html": r.WriteHTML,
			"csv":  func(w io.Writer) error { return r.WriteCSV(w, report.By(by)) },
			"json": func(w io.Writer) error { return r.WriteJSON(w, report.By(by)) },
		}[format]
		if err := a.deliver(output, 0o600, write); err != nil {
			return err
		}
		return a.unreadDatastores(r)
	})
	return cmd
}

// unreadDatastores keeps a CSV with a datastore missing from passing for a whole one.
func (a *app) unreadDatastores(r *report.Report) (err error) {
	for _, d := range r.Datastores {
		if !d.Reached {
			a.logger.Warn().Str("datastore", d.Code).Msg("the report lacks a datastore that could not be read; `permsync check` says why")
			err = exitProblems
		}
	}
	return err
}
