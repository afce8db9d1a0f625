package localpg

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
)

// makeScratch makes a server's folder. Root's TMPDIR may be closed to the account, hence the fallback.
func makeScratch(account account, inMemory bool) (string, error) {
	parents := []string{os.TempDir(), "/tmp"}
	if inMemory {
		parents = append([]string{ramDisk()}, parents...)
	}
	err := errors.New("the server's account can reach no temporary folder: set TMPDIR to one that everyone can enter")
	for _, parent := range parents {
		if !filepath.IsAbs(parent) || !account.reaches(parent) {
			continue
		}
		var dir string
		if dir, err = os.MkdirTemp(parent, "permsync-pg-"); err == nil {
			return dir, os.Chmod(dir, 0o711)
		}
	}
	return "", err
}

// initialize runs initdb.
func (s *Server) initialize(ctx context.Context, extra ...string) error {
	if err := os.Mkdir(s.DataDir(), 0o700); err != nil {
		return err
	}
	if err := s.account.takes(s.DataDir()); err != nil {
		return err
	}
	initdb := func(locale string) error {
		args := []string{"-D", s.DataDir(), "-U", superuser, "-A", "trust", "-E", "UTF8", "--no-sync", "--locale", locale}
		_, err := output(s.program(ctx, "initdb", append(args, extra...)...))
		return err
	}
	// C.UTF-8 knows the case of accented letters, but not every system has it.
	if runtime.GOOS != "windows" && initdb("C.UTF-8") == nil {
		return nil
	}
	return initdb("C")
}

// fillFrom makes the data folder a copy of another.
func (s *Server) fillFrom(source string) error {
	if err := copyCluster(source, s.DataDir(), func(string) bool { return true }); err != nil {
		return err
	}
	return s.account.takes(s.DataDir())
}

// copyCluster copies a data folder: all its folders, and the files that keep accepts by relative,
// slash-separated path. Files may vanish meanwhile, as they do under a running server.
func copyCluster(source, target string, keep func(path string) bool) error {
	err := fs.WalkDir(os.DirFS(source), ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case entry.IsDir():
			err = os.Mkdir(filepath.Join(target, path), 0o700)
		case entry.Type().IsRegular() && keep(path):
			err = copyFile(filepath.Join(source, path), filepath.Join(target, path))
		}
		if errors.Is(err, fs.ErrNotExist) && path != "." {
			return nil
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("copying the cluster in %s: %w", source, err)
	}
	return nil
}

func copyFile(source, target string) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	defer file.Close()
	copied, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	return fillFile(copied, file)
}

// fillFile writes content to file and closes it.
func fillFile(file *os.File, content io.Reader) error {
	_, err := io.Copy(file, content)
	return errors.Join(err, file.Close())
}
