package main

import (
	"github.com/spf13/cobra"

	"github.com/permsync/permsync/internal/transfer"
)

func (a *app) transferCommands() []*cobra.Command {
	return []*cobra.Command{a.importCommand(), a.exportCommand(), a.adoptCommand()}
}

// deliver writes data to a file, or to stdout if none is named.
func (a *app) deliver(path string, data []byte) error {
	if isStdout(path) {
		_, err := a.out.Write(data)
		return err
	}
	return transfer.WriteFile(path, data)
}

func isStdout(path string) bool { return path == "" || path == "-" }
