package localpg

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
)

// withApt unpacks Debian's server package, and the libraries that this machine lacks, into the cache.
// Installing it instead would create a cluster and start a service.
func (d downloader) withApt(ctx context.Context) (build, error) {
	if _, err := exec.LookPath("apt-get"); err != nil || os.Geteuid() != 0 {
		return build{}, errors.New("apt-get is not installed or needs root")
	}
	_, err := d.cache.ensure(ctx, d.debianEntry(), func(dir string) error {
		major, err := d.debianMajor(ctx)
		if err != nil {
			return err
		}
		d.announce(major, "with apt-get")
		if err := unpackDebian(ctx, "postgresql-"+strconv.Itoa(major), dir); err != nil {
			return err
		}
		return finish(ctx, dir, debianBuild(dir, major))
	})
	if err != nil {
		return build{}, err
	}
	if cached, ok := d.cachedDebian(); ok {
		return cached, nil
	}
	return build{}, fmt.Errorf("%s holds no server: delete it", d.cache.path(d.debianEntry()))
}

func (d downloader) debianEntry() string {
	if d.major == 0 {
		return "apt-default"
	}
	return "apt-" + strconv.Itoa(d.major)
}

func (d downloader) cachedDebian() (build, bool) {
	for major := newestMajor; major >= oldestMajor; major-- {
		if cached := debianBuild(d.cache.path(d.debianEntry()), major); exists(executable(cached.bin, "postgres")) {
			return cached, true
		}
	}
	return build{}, false
}

func debianBuild(dir string, major int) build {
	usr, _ := filepath.Glob(filepath.Join(dir, "usr/lib/*-linux-*"))
	lib, _ := filepath.Glob(filepath.Join(dir, "lib/*-linux-*"))
	return build{
		major:     major,
		bin:       filepath.Join(dir, "usr/lib/postgresql", strconv.Itoa(major), "bin"),
		libraries: append(append(usr, lib...), filepath.Join(dir, "usr/lib")),
	}
}

// debianMajor is the wanted version if apt has it, or apt's newest when any will do.
func (d downloader) debianMajor(ctx context.Context) (int, error) {
	if _, err := output(exec.CommandContext(ctx, "apt-get", "update", "-qq")); err != nil {
		return 0, err
	}
	listing, err := output(exec.CommandContext(ctx, "apt-cache", "search", "--names-only", "^postgresql-[0-9]+$"))
	if err != nil {
		return 0, err
	}
	for major := newestMajor; major >= oldestMajor; major-- {
		if (d.major == 0 || d.major == major) && strings.Contains(listing, fmt.Sprintf("postgresql-%d ", major)) {
			return major, nil
		}
	}
	return 0, errors.New("apt-get does not have that version")
}

func unpackDebian(ctx context.Context, name, dir string) error {
	archives := filepath.Join(dir, "archives")
	if err := os.MkdirAll(filepath.Join(archives, "partial"), 0o755); err != nil {
		return err
	}
	if _, err := output(exec.CommandContext(ctx, "apt-get", "install", "-qq", "--download-only", "--reinstall",
		"--no-install-recommends", "-o", "Dir::Cache::archives="+archives, "-o", "Debug::NoLocking=1", name)); err != nil {
		return err
	}
	packages, err := filepath.Glob(filepath.Join(archives, "*.deb"))
	if err != nil {
		return err
	}
	for _, file := range packages {
		if _, err := output(exec.CommandContext(ctx, "dpkg-deb", "--extract", file, dir)); err != nil {
			return err
		}
	}
	return os.RemoveAll(archives)
}
