package localpg

import (
	"archive/tar"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"
)

// unpack extracts an npm tarball into the new folder dir. No entry can land outside it.
func unpack(tarball io.Reader, dir string) error {
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	stream, err := gzip.NewReader(tarball)
	if err != nil {
		return err
	}
	if err := extractFiles(tar.NewReader(stream), root); err != nil {
		return err
	}
	// gzip verifies its checksum only at the very end.
	if _, err := io.Copy(io.Discard, stream); err != nil {
		return err
	}
	return restoreLinks(root)
}

func extractFiles(archive *tar.Reader, root *os.Root) error {
	for {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		if header.Typeflag != tar.TypeReg {
			continue
		}
		name := strings.TrimPrefix(header.Name, "package/")
		if err := root.MkdirAll(path.Dir(name), 0o700); err != nil {
			return err
		}
		file, err := root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o700)
		if err != nil {
			return err
		}
		if err := fillFile(file, archive); err != nil {
			return err
		}
	}
}

// restoreLinks does the job of the package's install script, as npm tarballs cannot hold symbolic links.
// Hard links serve as well and need no privilege on Windows.
func restoreLinks(root *os.Root) error {
	const list = "native/pg-symlinks.json"
	text, err := root.ReadFile(list)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	var links []struct{ Source, Target string }
	if err == nil {
		err = json.Unmarshal(text, &links)
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", list, err)
	}
	// A link can name another that comes later, so go round until a round adds nothing.
	for added := true; added; {
		added, err = false, nil
		for _, link := range links {
			linkErr := root.Link(link.Source, link.Target)
			added = added || linkErr == nil
			if linkErr != nil && !errors.Is(linkErr, fs.ErrExist) {
				err = linkErr
			}
		}
	}
	return err
}
