package main

import (
	"strings"

	"github.com/spf13/cobra"
)

func (a *app) reviewCommands() []*cobra.Command {
	return []*cobra.Command{a.checkCommand(), a.logCommand(), a.reportCommand()}
}

// sayIndented prints text of several lines, such as a statement.
func (a *app) sayIndented(indent, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		a.say("%s%s", indent, line)
	}
}
