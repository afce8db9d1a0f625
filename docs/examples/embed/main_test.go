package main

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func TestTheEmbeddedWorkerAppliesChanges(t *testing.T) {
	c := pgtest.New(t)
	url := c.URL(pgtest.Worker, pgtest.Database)
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	reader, writer := io.Pipe()
	go func() { writer.CloseWithError(run(ctx, url, []string{"ana", pgtest.Owner}, writer)) }()
	out := bufio.NewReader(reader)
	if line, err := out.ReadString('\n'); line != "saved \"ana\"; open problems: []\n" {
		t.Fatalf("got %q, %v", line, err)
	}
	c.Login("ana").Sees("SELECT current_user", "ana")
	if line, err := out.ReadString('\n'); !strings.Contains(line, "open problems: [usuario (app_owner)") {
		t.Fatalf("adding a role that is someone else's gave %q, %v", line, err)
	}

	editor := c.Login(pgtest.Worker)
	editor.Exec("UPDATE permsync.usuario SET fhabilitado = false")
	editor.Sees("SELECT permsync.wait('1 minute')", "t")
	c.CannotLogin("ana", pgtest.Database)
	interrupt()
	if _, err := io.ReadAll(out); err != nil {
		t.Errorf("it did not stop cleanly: %v", err)
	}
}
