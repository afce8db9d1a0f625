package localpg

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
)

// Template is a cluster that is made once, cached, and copied for each server, which is many times
// quicker than initdb. Its WAL segments are 1 MB in place of 16, so it does not suit benchmarks.
type Template struct {
	// Setup runs in order, as the superuser, when the template is made.
	Setup []Step
	// Finish, if set, runs after Setup. Version must change whenever what it does changes.
	Finish  func(context.Context, *Server) error
	Version string
}

// Step is SQL to run in one database.
type Step struct{ Database, SQL string }

// templateFormat is part of the cache key. Raise it when the way that templates are made changes.
const templateFormat = 1

// folder returns the template's data folder for a build, and makes it if need be.
func (t *Template) folder(ctx context.Context, build build) (string, error) {
	binary, err := os.Stat(executable(build.bin, "postgres"))
	if err != nil {
		return "", err
	}
	cache, err := openCache()
	if err != nil {
		return "", err
	}
	key := sha256.Sum256(fmt.Appendf(nil, "%d %q %d %d %q %q",
		templateFormat, build.bin, binary.Size(), binary.ModTime().Unix(), t.Setup, t.Version))
	return cache.ensure(ctx, fmt.Sprintf("template-%d-%x", build.major, key[:8]), func(dir string) error {
		return t.make(ctx, build, dir)
	})
}

func (t *Template) make(ctx context.Context, build build, dir string) error {
	s, err := create(ctx, build, Options{InMemory: true}, func(s *Server) error {
		return s.initialize(ctx, "--wal-segsize=1")
	})
	if err != nil {
		return err
	}
	defer func() { _ = s.Stop() }() // a leftover folder does not spoil the template
	for _, step := range t.Setup {
		if _, err := s.queryOnce(ctx, step.Database, step.SQL); err != nil {
			return fmt.Errorf("running %q: %w", step.SQL, err)
		}
	}
	if t.Finish != nil {
		if err := t.Finish(ctx, s); err != nil {
			return err
		}
	}
	// Without this the copy would carry every WAL segment that initdb and the steps have used.
	if _, err := s.queryOnce(ctx, superuser, "CHECKPOINT"); err != nil {
		return err
	}
	s.Shutdown()
	return copyCluster(s.DataDir(), dir, func(string) bool { return true })
}
