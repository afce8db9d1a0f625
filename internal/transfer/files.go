package transfer

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/permsync/permsync/internal/transfer/fourd"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
)

// Input is what some files say.
type Input struct {
	rows  modelrow.Set
	roles []*fourd.File // which only the database's objects can turn into rows
	notes []textfile.Remark
}

// FileOptions settle what files leave open.
type FileOptions struct {
	modelfile.Options
	Encoding string
}

// ReadFiles reads files, the CSV files of directories, and stdin for "-". It needs no database.
func ReadFiles(paths []string, stdin io.Reader, opts FileOptions) (*Input, error) {
	paths, err := expand(paths)
	if err != nil {
		return nil, err
	}
	in := &Input{rows: modelrow.Set{}}
	var all textfile.Faults
	for _, path := range paths {
		f, err := readText(path, stdin, opts.Encoding)
		if err == nil {
			err = in.parse(f, opts.Options)
		}
		if faults, inFile := errors.AsType[textfile.Faults](err); inFile {
			all = append(all, faults...)
		} else if err != nil {
			return nil, err
		}
	}
	return in, all.Err()
}

// expand also drops a file that is named twice.
func expand(paths []string) (files []string, err error) {
	seen := map[string]bool{}
	for _, path := range paths {
		found := []string{path}
		if info, err := os.Stat(path); err == nil && info.IsDir() && path != "-" {
			if found, err = sheetsIn(path); err != nil {
				return nil, err
			}
		}
		for _, file := range found {
			if !seen[filepath.Clean(file)] {
				seen[filepath.Clean(file)], files = true, append(files, file)
			}
		}
	}
	return files, nil
}

func sheetsIn(directory string) (files []string, err error) {
	entries, err := os.ReadDir(directory)
	for _, entry := range entries {
		// Office and macOS leave files of their own beside the real ones.
		if name := entry.Name(); strings.EqualFold(filepath.Ext(name), ".csv") && strings.IndexAny(name, ".~") != 0 {
			files = append(files, filepath.Join(directory, name))
		}
	}
	if err == nil && files == nil {
		err = textfile.Place{File: directory}.Errorf("the directory has no .csv files")
	}
	return files, err
}

func readText(path string, stdin io.Reader, encoding string) (textfile.File, error) {
	if path == "-" {
		return textfile.Read("stdin", stdin, encoding)
	}
	file, err := os.Open(path)
	if err != nil {
		return textfile.File{}, textfile.Place{File: path}.Errorf("%v", errors.Unwrap(err))
	}
	defer file.Close()
	return textfile.Read(path, file, encoding)
}

func (in *Input) parse(f textfile.File, opts modelfile.Options) (err error) {
	var rows modelrow.Set
	var notes []textfile.Remark
	switch detect(f) {
	case yamlFormat:
		rows, err = modelfile.ReadYAML(f, opts)
	case csvFormat:
		rows, notes, err = modelfile.ReadCSV(f, opts)
	case rolesFormat:
		var roles *fourd.File
		roles, err = fourd.Parse(f)
		in.roles = append(in.roles, roles)
	}
	in.add(rows, append(f.Notes, notes...))
	return err
}

func (in *Input) add(rows modelrow.Set, notes []textfile.Remark) {
	for t, list := range rows {
		in.rows[t] = append(in.rows[t], list...)
	}
	in.notes = append(in.notes, notes...)
}

type format int

const (
	yamlFormat format = iota
	csvFormat
	rolesFormat
)

var yamlStart = regexp.MustCompile(`(?m)^(version|settings|profiles|users)\s*:(\s|$)`)

// detect goes by the extension, and without a known one by the content.
func detect(f textfile.File) format {
	switch extension := strings.ToLower(filepath.Ext(f.Name)); {
	case extension == ".yaml" || extension == ".yml":
		return yamlFormat
	case extension == ".csv" || extension == ".tsv":
		return csvFormat
	case extension == ".json" || strings.HasPrefix(strings.TrimSpace(f.Text), "{"):
		// JSON is also YAML, so a program can write a model in it.
		var top struct{ Version, Privileges, Permissions json.RawMessage }
		if json.Unmarshal([]byte(f.Text), &top) == nil && top.Version != nil && top.Privileges == nil && top.Permissions == nil {
			return yamlFormat
		}
		return rolesFormat
	case yamlStart.MatchString(f.Text):
		return yamlFormat
	}
	return csvFormat
}
