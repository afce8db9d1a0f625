package main

import (
	"context"
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/admin"
)

func (a *app) undoCommand() *cobra.Command {
	return a.changeCommand(&cobra.Command{
		Use:   "undo ID",
		Short: "Reverse one transaction of the history, as a new one",
		Long: `Reverse one transaction of the history, with all that it deleted by cascade. ID is its number, as log
and the commands that write show it. If a later change conflicts with it, nothing is written.`,
		Example: "  permsync undo 42 --dry-run",
		Args:    arguments(1),
	}, func(ctx context.Context, desk admin.Admin, args []string) (*admin.Draft, error) {
		number, err := strconv.ParseInt(args[0], 10, 64)
		if err != nil {
			return nil, fmt.Errorf("ID is the number of a transaction, as `permsync log` shows it, not %q", args[0])
		}
		return desk.Undo(ctx, number)
	})
}
