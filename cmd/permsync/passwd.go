package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/permsync/permsync/internal/ops/account"
)

func (a *app) passwdCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "passwd USER",
		Short: "Set a user's password, from a prompt or the first line of stdin",
		Long: `Set a user's password, from a prompt or the first line of stdin. Only its SCRAM verifier leaves this process.
It exits 1 if the server refuses the password, and 3 if it is only queued while the old one still logs in.`,
		Example: `  permsync passwd ana
  permsync passwd ana < password.txt`,
		Args: arguments(1),
	}
	asJSON := formatFlag(cmd)
	cmd.RunE = a.withPool(func(ctx context.Context, pool *pgxpool.Pool, args []string) error {
		password, err := a.readPassword(ctx)
		if err != nil {
			return fmt.Errorf("reading the password: %w", err)
		}
		outcome, err := account.SetPassword(ctx, pool, args[0], password)
		if err == nil && asJSON() {
			err = printJSON(a, outcome)
		} else if err == nil {
			a.say("%s%s.", strings.ToUpper(outcome.Message[:1]), outcome.Message[1:])
		}
		if err == nil && outcome.State == account.Queued {
			return exitProblems
		}
		return err
	})
	return cmd
}

func (a *app) readPassword(ctx context.Context) (string, error) {
	if !isTerminal(a.in) {
		line, err := bufio.NewReader(io.LimitReader(a.in, 4096)).ReadString('\n')
		if errors.Is(err, io.EOF) && len(line) < 4096 {
			err = nil
		} else if errors.Is(err, io.EOF) {
			err = errors.New("it is longer than 4095 bytes")
		}
		return strings.TrimSuffix(strings.TrimSuffix(strings.TrimPrefix(line, "\uFEFF"), "\n"), "\r"), err
	}
	password, err := a.prompt(ctx, "New password: ")
	if err != nil {
		return "", err
	}
	again, err := a.prompt(ctx, "Again: ")
	if err == nil && again != password {
		err = errors.New("the two differ")
	}
	return password, err
}

// prompt reads without echo, and gives the terminal its echo back if it is interrupted.
func (a *app) prompt(ctx context.Context, text string) (string, error) {
	terminal := int(a.in.Fd())
	before, err := term.GetState(terminal)
	if err != nil {
		return "", err
	}
	_, _ = fmt.Fprint(a.log, text)
	defer func() { _, _ = fmt.Fprintln(a.log) }()
	var typed []byte
	done := make(chan error, 1)
	go func() {
		var err error
		typed, err = term.ReadPassword(terminal)
		done <- err
	}()
	select {
	case err := <-done:
		return string(typed), err
	case <-ctx.Done():
		return "", errors.Join(errors.New("interrupted"), term.Restore(terminal, before))
	}
}
