package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
)

// Export reads the model as of one moment.
func Export(ctx context.Context, pool *pgxpool.Pool) (modelrow.Set, error) {
	conn, err := Open(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	return modelstore.Read(ctx, conn)
}

// WriteSheets saves one CSV file for each table of a set, in a directory.
func WriteSheets(set modelrow.Set, directory string) error {
	sheets := map[string][]byte{}
	for _, t := range modelrow.Tables() {
		if !set.Covers(t) {
			continue
		}
		data, err := modelfile.WriteCSV(set, t)
		if err != nil {
			return err
		}
		sheets[filepath.Join(directory, t.Name()+".csv")] = data
	}
	if err := os.MkdirAll(directory, 0o777); err != nil {
		return err
	}
	for path, data := range sheets {
		if err := WriteFile(path, 0o666, Bytes(data)); err != nil {
			return err
		}
	}
	return nil
}

// Bytes is content for WriteFile that is ready.
func Bytes(data []byte) func(io.Writer) error {
	return func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	}
}

// WriteFile replaces a file whole or not at all: half a model, imported with --replace, would delete the rest.
func WriteFile(path string, mode os.FileMode, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	existing, err := os.Stat(path)
	if err == nil && !existing.Mode().IsRegular() { // such as a pipe
		file, err := os.OpenFile(path, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		return errors.Join(write(file), file.Close())
	}
	draft := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, errors.Unwrap(err))
	}
	defer os.Remove(draft)
	if existing != nil {
		_ = file.Chmod(existing.Mode()) // not every file system has modes
	}
	if err = write(file); err == nil {
		err = file.Sync()
	}
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return nil
}
