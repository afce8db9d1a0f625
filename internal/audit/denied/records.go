package denied

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

const (
	// A record holds its whole statement, which can have a gigabyte. All that matters comes before it.
	longestLine  = 64 << 10
	longestField = 512
)

// record is the part of a log record that matters here.
type record struct{ time, user, database, command, severity, state, message string }

var errFormat = errors.New("this is neither csvlog nor jsonlog: set logging_collector = on and log_destination = 'csvlog' " +
	"on the server, and name the .csv file that it then writes")

// readRecords returns the line at which it failed.
func readRecords(log io.Reader, take func(record) error) (line int, err error) {
	in := bufio.NewReaderSize(log, longestLine)
	if start, _ := in.Peek(2); string(start) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(in)
		if err != nil {
			return 1, err
		}
		in = bufio.NewReaderSize(unzipped, longestLine)
	}
	switch start, err := in.Peek(64); {
	case err != nil && !errors.Is(err, io.EOF):
		return 1, err
	case len(start) == 0:
		return 0, nil
	case start[0] == '{':
		return readJSON(in, take)
	case regexp.MustCompile(`^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\.\d{3} [^ ,]+,`).Match(start):
		return readCSV(in, take)
	}
	return 1, errFormat
}

func readJSON(in *bufio.Reader, take func(record) error) (line int, err error) {
	for line = 1; ; line++ {
		text, err := in.ReadSlice('\n')
		r, malformed := parseJSON(text, errors.Is(err, bufio.ErrBufferFull))
		for errors.Is(err, bufio.ErrBufferFull) {
			_, err = in.ReadSlice('\n')
		}
		switch {
		case errors.Is(err, io.EOF) && malformed && line > 1: // the end, or a record that is still being written
			return line, nil
		case err != nil && !errors.Is(err, io.EOF):
			return line, err
		case malformed:
			return line, errors.New("this is no record of a jsonlog")
		}
		if err := take(r); err != nil {
			return line, err
		}
	}
}

func parseJSON(line []byte, cut bool) (r record, malformed bool) {
	fields := map[string]*string{
		"timestamp": &r.time, "user": &r.user, "dbname": &r.database, "ps": &r.command,
		"error_severity": &r.severity, "state_code": &r.state, "message": &r.message,
	}
	if !bytes.HasPrefix(line, []byte(`{"timestamp":`)) || !cut && !json.Valid(line) {
		return r, true
	} else if !bytes.Contains(line, []byte(`"state_code":"42501"`)) && !bytes.Contains(line, []byte(`"state_code":"28`)) {
		return r, false
	}
	decoder := json.NewDecoder(bytes.NewReader(line))
	_, _ = decoder.Token() // the brace
	for decoder.More() {
		token, _ := decoder.Token() // then Decode fails too
		var value json.RawMessage
		if decoder.Decode(&value) != nil {
			break
		}
		if key, _ := token.(string); fields[key] != nil && json.Unmarshal(value, fields[key]) == nil {
			*fields[key] = clean([]byte(*fields[key]))
		}
	}
	return r, false
}

func clean(field []byte) string {
	return strings.ToValidUTF8(string(field[:min(len(field), longestField)]), "\uFFFD")
}

// The columns of a csvlog. Later versions have only ever added to the end.
const (
	timeColumn     = 0
	userColumn     = 1
	databaseColumn = 2
	commandColumn  = 7
	severityColumn = 11
	stateColumn    = 12
	messageColumn  = 13
	fewestColumns  = 23
)

// readCSV does not use encoding/csv, which holds a whole record in memory.
func readCSV(in *bufio.Reader, take func(record) error) (line int, err error) {
	var fields [messageColumn + 1][]byte
	for line = 1; ; {
		columns, lines, err := scanCSV(in, fields[:])
		switch {
		case errors.Is(err, io.EOF) && columns < fewestColumns && (line > 1 || columns == 0):
			return line, nil
		case err != nil && !errors.Is(err, io.EOF):
			return line, err
		case columns < fewestColumns || len(fields[stateColumn]) != 5:
			return line, fmt.Errorf("this is no record of a csvlog: it has %d columns, or no SQLSTATE in column %d", columns, stateColumn+1)
		}
		r := record{}
		if isRefusal(string(fields[stateColumn])) {
			r = record{
				clean(fields[timeColumn]), clean(fields[userColumn]), clean(fields[databaseColumn]), clean(fields[commandColumn]),
				clean(fields[severityColumn]), clean(fields[stateColumn]), clean(fields[messageColumn]),
			}
		}
		if err := take(r); err != nil {
			return line, err
		}
		line += lines
	}
}

// scanCSV reads one record, and keeps the start of its first fields.
func scanCSV(in *bufio.Reader, fields [][]byte) (columns, lines int, err error) {
	for i := range fields {
		fields[i] = fields[i][:0]
	}
	var previous byte
	for quoted := false; ; {
		chunk, err := in.ReadSlice('\n')
		for _, b := range chunk {
			switch columns = max(columns, 1); {
			case b == '"' && (quoted || previous != '"'):
				quoted = !quoted
			case b == ',' && !quoted:
				columns++
			case b == '\n' && !quoted:
				return columns, lines + 1, nil
			default:
				quoted = quoted || b == '"' // the second of two quotes
				if columns <= len(fields) && len(fields[columns-1]) < longestField {
					fields[columns-1] = append(fields[columns-1], b)
				}
			}
			previous = b
		}
		if err == nil {
			lines++
		} else if !errors.Is(err, bufio.ErrBufferFull) {
			return columns, lines, err
		}
	}
}
