package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
)

const cacheVariable = "PERMSYNC_CACHE_DIR"

// cache is a folder that only the current user can change. Its entries appear whole or not at all.
type cache struct{ dir string }

func openCache() (cache, error) {
	var err error
	for _, dir := range cacheCandidates() {
		if dir, err = claimFolder(dir); err == nil {
			return cache{dir}, nil
		}
	}
	return cache{}, fmt.Errorf("opening the cache: %w: set %s to a folder of your own", err, cacheVariable)
}

func cacheCandidates() []string {
	if dir := os.Getenv(cacheVariable); dir != "" {
		return []string{dir}
	}
	fallback := filepath.Join(os.TempDir(), "permsync-cache-"+strconv.Itoa(os.Geteuid()))
	if os.Geteuid() == 0 && runtime.GOOS != "windows" {
		// Root's home is closed to the account that runs the binaries.
		return []string{"/var/cache/permsync", fallback}
	}
	if home, err := os.UserCacheDir(); err == nil {
		return []string{filepath.Join(home, "permsync"), fallback}
	}
	return []string{fallback}
}

// claimFolder makes or accepts a private folder. It returns the real path, as a link could be repointed.
func claimFolder(dir string) (string, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	if !exists(dir) {
		// Chmod, because the umask must not keep the server's account out.
		if err := errors.Join(os.MkdirAll(dir, 0o755), os.Chmod(dir, 0o755)); err != nil {
			return "", fmt.Errorf("cannot create %s", dir)
		}
	}
	if dir, err = filepath.EvalSymlinks(dir); err != nil {
		return "", err
	}
	return dir, checkPrivate(dir)
}

func (c cache) path(name string) string { return filepath.Join(c.dir, name) }

// ensure returns the entry's folder. If it is missing, one process has fill create it while others wait.
func (c cache) ensure(ctx context.Context, name string, fill func(dir string) error) (string, error) {
	entry := c.path(name)
	if exists(entry) {
		return entry, nil
	}
	lock, err := os.OpenFile(entry+".lock", os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	if err := poll(ctx, func() (bool, error) { return tryLock(lock) }); err != nil {
		return "", fmt.Errorf("waiting for %s: %w", lock.Name(), err)
	}
	if exists(entry) {
		return entry, nil
	}

	partial := entry + ".partial"
	if err := os.RemoveAll(partial); err != nil {
		return "", err
	}
	defer func() { _ = os.RemoveAll(partial) }() // the next attempt tries again
	if err := fill(partial); err != nil {
		return "", err
	}
	return entry, os.Rename(partial, entry)
}
