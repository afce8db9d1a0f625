package connect

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
)

// commandTimeout leaves a cloud's command-line tool time to renew its own credentials first.
const commandTimeout = 30 * time.Second

// findPasswords asks the password command or the password file for each host's password. pgx has
// looked only at the first host's line of the file.
func (s Source) findPasswords(ctx context.Context, text connString, config *pgconn.Config, list hosts) (err error) {
	// Without a dbname the database is named like the user, and the file's lines are matched so.
	database := cmp.Or(config.Database, config.User)
	for _, h := range list {
		port := strconv.Itoa(int(h.port))
		if s.PasswordCommand != "" {
			h.password, err = runPasswordCommand(ctx, s.PasswordCommand, "PGHOST="+h.name, "PGPORT="+port, "PGUSER="+config.User,
				"PGDATABASE="+database, "PERMSYNC_DATASTORE="+cmp.Or(s.Datastore, "main"))
		} else {
			h.password, err = text.with("host", h.name).with("port", port).with("dbname", database).password()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (c connString) password() (string, error) {
	config, err := c.with("sslmode", "disable").parse()
	if err != nil {
		return "", explainParsing(err)
	}
	return config.ConnConfig.Password, nil
}

// hasOwnPassword reports whether the string or its service gives a password, as against PGPASSWORD
// and the password file, which every connection shares.
func (c connString) hasOwnPassword() bool {
	password, _ := c.with("passfile", os.DevNull).password() // an invalid string is reported when it is used
	return password != "" && password != os.Getenv("PGPASSWORD")
}

// runPasswordCommand returns the first line that the command prints.
func runPasswordCommand(ctx context.Context, command string, variables ...string) (string, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, commandTimeout, fmt.Errorf("it did not finish within %s", commandTimeout))
	defer cancel()
	shell := exec.CommandContext(ctx, "/bin/sh", "-c", command)
	if runtime.GOOS == "windows" {
		shell = exec.CommandContext(ctx, "cmd", "/C", command)
	}
	var stdout, stderr head
	shell.Stdout, shell.Stderr, shell.Env = &stdout, &stderr, append(os.Environ(), variables...)
	shell.WaitDelay = time.Second // a child that it leaves running may hold the output open
	err := shell.Run()
	password, _, _ := strings.Cut(string(stdout), "\n")
	password = strings.TrimSuffix(password, "\r")
	switch {
	case ctx.Err() != nil:
		return "", fmt.Errorf("the password command failed: %w", context.Cause(ctx))
	case err != nil && !errors.Is(err, exec.ErrWaitDelay):
		return "", fmt.Errorf("the password command failed: %w%s", err, lastError(string(stderr), password))
	case password == "":
		return "", errors.New("the password command printed no password on its first line")
	case len(password) >= headSize || strings.ContainsRune(password, 0):
		return "", errors.New("the password command printed something that is no password: it is binary or too long")
	}
	return password, nil
}

// lastError is the last line of a failed command's errors, without the password if it printed one.
func lastError(stderr, password string) string {
	if password != "" {
		stderr = strings.ReplaceAll(stderr, password, "...")
	}
	stderr = strings.TrimSpace(stderr)
	if stderr == "" {
		return ""
	}
	return fmt.Sprintf(": %.300s", stderr[strings.LastIndexByte(stderr, '\n')+1:])
}

// headSize is PostgreSQL's limit on a password sent at login.
const headSize = 65535

// head keeps the start of what is written to it.
type head []byte

func (h *head) Write(p []byte) (int, error) {
	*h = append(*h, p[:min(len(p), headSize-len(*h))]...)
	return len(p), nil
}
