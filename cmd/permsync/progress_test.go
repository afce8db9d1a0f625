package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

func TestProgressShowsBeforeTheFirstCommit(t *testing.T) {
	t.Parallel()
	terminal, err := os.Create(filepath.Join(t.TempDir(), "terminal"))
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	shown := func() string {
		text, _ := os.ReadFile(terminal.Name()) // it has just been made
		return string(text)
	}
	p := startProgress(terminal)
	pgtest.Eventually(t, "a sign of life", func() bool { return strings.Contains(shown(), "Working") })
	p.show(30, 120)
	pgtest.Eventually(t, "a quarter done", func() bool { return strings.Contains(shown(), "25%") })
	p.clear()
	if !strings.HasSuffix(shown(), " \r") {
		t.Errorf("the bar was not wiped: %q", shown())
	}
}
