//go:build unix

package localpg

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

func newCache(t *testing.T) cache {
	t.Helper()
	t.Setenv(cacheVariable, filepath.Join(openFolder(t), "cache"))
	c, err := openCache()
	must(t, err)
	return c
}

func TestAnEntryIsFilledOnceAndSeenWhole(t *testing.T) {
	c := newCache(t)
	var fills atomic.Int32
	var users sync.WaitGroup
	for range 8 {
		users.Go(func() {
			dir, err := c.ensure(t.Context(), "entry", func(dir string) error {
				fills.Add(1)
				return errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(filepath.Join(dir, "last"), nil, 0o600))
			})
			if err != nil || !exists(filepath.Join(dir, "last")) {
				t.Errorf("got %q, %v, want a whole entry", dir, err)
			}
		})
	}
	users.Wait()
	if fills.Load() != 1 {
		t.Errorf("filled %d times", fills.Load())
	}
}

func TestAnInterruptedFillIsDoneAgain(t *testing.T) {
	c := newCache(t)
	must(t, os.MkdirAll(c.path("entry.partial/stale"), 0o700))
	_, err := c.ensure(t.Context(), "entry", func(dir string) error {
		must(t, os.Mkdir(dir, 0o700))
		return errors.New("disk full")
	})
	wantError(t, err, "disk full")

	dir, err := c.ensure(t.Context(), "entry", func(dir string) error { return os.MkdirAll(filepath.Join(dir, "new"), 0o700) })
	if entries, _ := os.ReadDir(dir); err != nil || len(entries) != 1 || entries[0].Name() != "new" {
		t.Errorf("got %v, %v", entries, err)
	}
}

func TestACacheThatOthersCanChangeIsRefused(t *testing.T) {
	for name, spoil := range map[string]func(dir string) error{
		"writable":        func(dir string) error { return os.Chmod(dir, 0o777) },
		"sticky":          func(dir string) error { return os.Chmod(dir, 0o777|os.ModeSticky) },
		"writable parent": func(dir string) error { return os.Chmod(filepath.Dir(dir), 0o777) },
		"given away": func(dir string) error {
			if os.Geteuid() != 0 {
				return os.Chmod(dir, 0o770) // only root can give a folder to another user, so share it
			}
			return os.Chown(dir, 12345, 12345)
		},
	} {
		t.Run(name, func(t *testing.T) {
			must(t, spoil(newCache(t).dir))
			_, err := openCache()
			wantError(t, err, "other user", cacheVariable)
		})
	}
}
