package pgtest

import (
	"bytes"
	"fmt"
	"strings"
)

// Psql feeds a script to psql, which stops at the first error. It returns the rows, unaligned and
// without headers; the error holds psql's messages.
func (c *Cluster) Psql(user, database, script string) (string, error) {
	c.t.Helper()
	return c.run(script, "psql", "-X", "-q", "-A", "-t", "-w", "-v", "ON_ERROR_STOP=1", "-d", c.URL(user, database))
}

// Tool runs a client program such as pg_dump as the superuser and returns its output. It must succeed.
func (c *Cluster) Tool(name string, args ...string) string {
	c.t.Helper()
	out, err := c.run("", name, args...)
	if err != nil {
		c.t.Fatalf("%v", err)
	}
	return out
}

// run ends the test when the program is missing, lest that pass for the failure that a test expects.
func (c *Cluster) run(input, name string, args ...string) (string, error) {
	c.t.Helper()
	ctx, cancel := bounded()
	defer cancel()
	cmd, err := c.Server.Command(ctx, name, args...)
	if err != nil {
		c.t.Fatalf("%v", err)
	}
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("running %s: %w: %s", name, err, bytes.TrimSpace(stderr.Bytes()))
	}
	return string(out), err
}
