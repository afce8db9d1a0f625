package transfer

import (
	"encoding/json"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/fourd"
	"github.com/permsync/permsync/internal/transfer/modelfile"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/textfile"
	"github.com/permsync/permsync/internal/transfer/workbook"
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
		err := in.read(path, stdin, opts)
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

// ReadBytes reads a file, or stdin for "-", and returns what messages should call it.
func ReadBytes(path string, stdin io.Reader) (name string, data []byte, err error) {
	if path == "-" {
		data, err = textfile.ReadBytes("stdin", stdin)
		return "stdin", data, err
	}
	file, err := os.Open(path)
	if err != nil {
		return path, nil, textfile.Place{File: path}.Errorf("%v", errors.Unwrap(err))
	}
	defer file.Close()
	data, err = textfile.ReadBytes(path, file)
	return path, data, err
}

func (in *Input) read(path string, stdin io.Reader, opts FileOptions) error {
	name, data, err := ReadBytes(path, stdin)
	if err != nil {
		return err
	} else if workbook.Is(data) {
		return in.readWorkbook(name, data, opts.Options)
	}
	f, err := textfile.Decode(name, data, opts.Encoding)
	if err != nil {
		return err
	}
	return in.parse(f, opts.Options)
}

func (in *Input) readWorkbook(name string, data []byte, opts modelfile.Options) error {
	sheets, err := workbook.Read(name, data)
	if err != nil {
		return err
	} else if len(sheets) == 0 {
		return textfile.Place{File: name}.Errorf("the workbook is empty")
	}
	// If no sheet looks like a table, reading each as one says what it lacks.
	someTable := slices.ContainsFunc(sheets, modelfile.IsTable)
	var all textfile.Faults
	for _, sheet := range sheets {
		if someTable && !modelfile.IsTable(sheet) {
			in.notes = append(in.notes, textfile.Place{File: sheet.Name}.Remark("the sheet is skipped, since no row of it names the columns of a table"))
			continue
		}
		rows, notes, err := modelfile.ReadCSV(sheet, opts)
		faults, _ := errors.AsType[textfile.Faults](err) // ReadCSV has no other kind of error
		all = append(all, faults...)
		in.add(rows, notes)
	}
	return all.Err()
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
		isModel := json.Unmarshal([]byte(f.Text), &top) == nil && top.Version != nil
		if isModel && top.Privileges == nil && top.Permissions == nil {
			return yamlFormat
		}
		return rolesFormat
	case yamlStart.MatchString(f.Text):
		return yamlFormat
	}
	return csvFormat
}
