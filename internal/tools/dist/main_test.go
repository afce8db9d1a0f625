package main

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"io/fs"
	"strings"
	"testing"
)

// CI builds, checks and runs a real archive (.ci/try-install); these tests cover the formats.

func TestTarKeepsTheProgramExecutable(t *testing.T) {
	packed, err := tarGz([]file{{"permsync", 0o755, []byte("program")}})
	if err != nil {
		t.Fatal(err)
	}
	stream, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		t.Fatal(err)
	}
	archive := tar.NewReader(stream)
	header, err := archive.Next()
	if err != nil {
		t.Fatal(err)
	}
	content, err := io.ReadAll(archive)
	if header.Name != "permsync" || header.Mode != 0o755 || string(content) != "program" || err != nil {
		t.Errorf("got %s, mode %o, %q, %v", header.Name, header.Mode, content, err)
	}
}

func TestZipHoldsEveryFile(t *testing.T) {
	files := []file{{"README.md", 0o644, []byte("words")}, {"permsync.exe", 0o755, []byte("program")}}
	packed, err := zipped(files)
	if err != nil {
		t.Fatal(err)
	}
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		t.Fatal(err)
	}
	for _, f := range files {
		if content, err := fs.ReadFile(archive, f.name); err != nil || !bytes.Equal(content, f.content) {
			t.Errorf("%s: got %q, %v", f.name, content, err)
		}
	}
}

func TestBadPlatformsAreRefused(t *testing.T) {
	for want, platforms := range map[string][]string{"at least one": nil, "os/arch": {"linux"}} {
		if err := (release{out: t.TempDir()}).write(platforms); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", platforms, err, want)
		}
	}
}
