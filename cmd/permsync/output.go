package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/internal/transfer"
	"github.com/permsync/permsync/sqlgen"
)

// say prints one line, in which users' text cannot steer the terminal.
func (a *app) say(format string, args ...any) {
	_, _ = fmt.Fprintln(a.out, sqltext.Line(fmt.Sprintf(format, args...))) // a closed pipe ends the process
}

func printJSON[T any](a *app, value T) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

func (a *app) sayProblems(problems []sqlgen.Problem) {
	for _, p := range problems {
		a.say("Problem: %s", p)
	}
}

// exitFor is the outcome of a command that went well but for some problems.
func exitFor(problems []sqlgen.Problem) error {
	if len(problems) > 0 {
		return exitProblems
	}
	return nil
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// sayIndented prints text of several lines, such as a statement.
func (a *app) sayIndented(indent, text string) {
	for line := range strings.SplitSeq(text, "\n") {
		a.say("%s%s", indent, line)
	}
}

// deliver writes to a file, whole or not at all, or to stdout if none is named.
func (a *app) deliver(path string, mode os.FileMode, write func(io.Writer) error) error {
	if isStdout(path) {
		return write(a.out)
	}
	return transfer.WriteFile(path, mode, write)
}

func isStdout(path string) bool { return path == "" || path == "-" }
