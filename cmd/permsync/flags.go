package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// choice adds a flag that takes one of some words. The first is the default.
func choice(cmd *cobra.Command, flags *pflag.FlagSet, into *string, name, usage string, words ...string) {
	*into = words[0]
	flags.Var(choiceValue{into, words}, name, usage+": "+strings.Join(words, ", "))
	_ = cmd.RegisterFlagCompletionFunc(name, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)) // the flag was just added
}

type choiceValue struct {
	value *string
	words []string
}

func (c choiceValue) String() string { return *c.value }
func (c choiceValue) Type() string   { return "string" }

func (c choiceValue) Set(word string) error {
	if !slices.Contains(c.words, word) {
		return fmt.Errorf("use one of %s", strings.Join(c.words, ", "))
	}
	*c.value = word
	return nil
}

// formatFlag adds --format text|json, and returns a function that says whether JSON was chosen.
func formatFlag(cmd *cobra.Command) (asJSON func() bool) {
	var format string
	choice(cmd, cmd.Flags(), &format, "format", "output format", "text", "json")
	return func() bool { return format == "json" }
}

// arguments demands exactly n arguments, and shows the command's form when they are wrong.
func arguments(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return fmt.Errorf("expected %s, not %d: %s", count(n, "argument"), len(args), cmd.UseLine())
		}
		return nil
	}
}
