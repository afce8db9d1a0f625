// Command dist builds the release archives and their checksums. Run it through make dist.
package main

import (
	"crypto/sha256"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

func main() {
	r := release{source: "."}
	flag.StringVar(&r.version, "version", "", "what permsync --version reports")
	flag.StringVar(&r.out, "out", "dist", "the folder to write to")
	flag.Parse()
	if err := r.write(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "dist:", err)
		os.Exit(1)
	}
}

type release struct{ source, version, out string }

// write makes an archive for each platform, given as os/arch, and then SHA256SUMS.
func (r release) write(platforms []string) error {
	if len(platforms) == 0 {
		return errors.New("name at least one platform, such as linux/amd64")
	}
	if err := os.MkdirAll(r.out, 0o755); err != nil {
		return err
	}
	var sums []byte
	for _, platform := range platforms {
		name, content, err := r.archive(platform)
		if err != nil {
			return fmt.Errorf("building for %s: %w", platform, err)
		}
		if err := os.WriteFile(filepath.Join(r.out, name), content, 0o644); err != nil {
			return err
		}
		fmt.Println(filepath.Join(r.out, name))
		sums = fmt.Appendf(sums, "%x  %s\n", sha256.Sum256(content), name)
	}
	return os.WriteFile(filepath.Join(r.out, "SHA256SUMS"), sums, 0o644)
}

func (r release) archive(platform string) (name string, content []byte, err error) {
	goos, goarch, _ := strings.Cut(platform, "/")
	if goos == "" || goarch == "" {
		return "", nil, errors.New("a platform is written os/arch")
	}
	program, extension, pack := "permsync", ".tar.gz", tarGz
	if goos == "windows" {
		program, extension, pack = "permsync.exe", ".zip", zipped
	}
	binary, err := r.compile(goos, goarch)
	if err != nil {
		return "", nil, err
	}
	documents, err := r.documents()
	if err != nil {
		return "", nil, err
	}
	content, err = pack(append(documents, file{program, 0o755, binary}))
	return r.baseName(goos, goarch) + extension, content, err
}

func (r release) baseName(goos, goarch string) string {
	if r.version == "" {
		return fmt.Sprintf("permsync_%s_%s", goos, goarch)
	}
	return fmt.Sprintf("permsync_%s_%s_%s", strings.ReplaceAll(r.version, "/", "-"), goos, goarch)
}

func (r release) compile(goos, goarch string) ([]byte, error) {
	scratch, err := os.MkdirTemp("", "permsync-dist-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	binary := filepath.Join(scratch, "permsync")
	ldflags := "-s -w -X github.com/permsync/permsync/internal/version.described=" + r.version
	cmd := exec.Command("go", "build", "-trimpath", "-ldflags", ldflags, "-o", binary, "./cmd/permsync")
	cmd.Dir = r.source
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch)
	if out, err := cmd.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%w\n%s", err, out)
	}
	return os.ReadFile(binary)
}

// documents are those of the README and the licence that the source has.
func (r release) documents() ([]file, error) {
	var files []file
	for _, name := range []string{"README.md", "LICENSE"} {
		content, err := os.ReadFile(filepath.Join(r.source, name))
		if err == nil {
			files = append(files, file{name, 0o644, content})
		} else if !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
	}
	return files, nil
}
