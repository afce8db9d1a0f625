package localpg

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
)

const (
	oldestMajor = 14
	newestMajor = 19
	// defaultMajor is what gets downloaded when any version will do.
	defaultMajor = 18
)

// build is a set of PostgreSQL server binaries.
type build struct {
	major     int
	bin       string
	libraries []string // folders that the loader would not search by itself
}

func (b build) command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, executable(b.bin, name), args...)
	// On macOS the server refuses to start without a valid locale in its environment.
	cmd.Env = append(cleanEnviron(), "LC_ALL=C")
	if len(b.libraries) > 0 {
		cmd.Env = append(cmd.Env, "LD_LIBRARY_PATH="+strings.Join(b.libraries, ":"))
	}
	return cmd
}

func findBuild(ctx context.Context, options Options) (build, error) {
	if options.Major != 0 && !supported(options.Major) {
		return build{}, fmt.Errorf("PostgreSQL %d is not supported: choose %d to %d", options.Major, oldestMajor, newestMajor)
	}
	account, err := serverAccount()
	if err != nil {
		return build{}, err
	}
	if os.Getenv("PERMSYNC_IGNORE_INSTALLED_POSTGRES") == "" {
		if installed, ok := installedBuild(ctx, options.Major, account); ok {
			return installed, nil
		}
	}
	cache, err := openCache()
	if err != nil {
		return build{}, err
	}
	if !account.reaches(cache.dir) {
		return build{}, fmt.Errorf("the server's account cannot enter %s: set %s to a folder that everyone can read", cache.dir, cacheVariable)
	}
	d := downloader{cache: cache, major: options.Major, progress: options.Progress}
	if d.progress == nil {
		d.progress = io.Discard
	}
	return d.get(ctx)
}

func supported(major int) bool { return oldestMajor <= major && major <= newestMajor }
