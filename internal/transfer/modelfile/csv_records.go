package modelfile

import (
	"errors"
	"strings"
)

// records splits CSV. encoding/csv will not do: it either refuses a space after a closing quote and
// the bare quotes of an SQL Server export, or lets an unclosed quote swallow the rest of the file.
type records struct {
	rest      string
	separator byte
	line      int // lines passed
}

const maxCells = 16384 // of a row, as in Excel

var (
	errTooWide    = errors.New("the row has more than the limit of 16384 cells")
	errUnclosed   = errors.New("a quoted cell starts here and never ends")
	errAfterQuote = errors.New(`text follows a closing quote: put the whole cell in quotes and write each " inside it twice`)
)

// next returns a record's cells, trimmed, and the line on which it starts. After an error it goes on
// from the next line.
func (r *records) next() (cells []string, line int, err error) {
	line = r.line + 1
	for {
		cell, err := r.cell()
		if len(cells) == maxCells {
			err = errTooWide
		}
		if err != nil {
			_, r.rest, _ = strings.Cut(r.rest, "\n")
			r.line++
			return nil, r.line, err
		}
		cells = append(cells, trim(cell))
		if r.rest == "" {
			return cells, line, nil
		}
		end := r.rest[0]
		if r.rest = r.rest[1:]; end == '\n' {
			r.line++
			return cells, line, nil
		}
	}
}

func (r *records) cell() (string, error) {
	ends, blanks := string(r.separator)+"\n", strings.ReplaceAll(" \t\u00a0", string(r.separator), "")
	text, quoted := strings.CutPrefix(strings.TrimLeft(r.rest, blanks), `"`)
	if !quoted {
		end := strings.IndexAny(text, ends)
		if end < 0 {
			end = len(text)
		}
		r.rest = text[end:]
		return text[:end], nil
	}
	end := closingQuote(text)
	if end < 0 {
		return "", errUnclosed
	}
	rest := strings.TrimLeft(text[end+1:], blanks)
	if rest != "" && !strings.Contains(ends, rest[:1]) {
		return "", errAfterQuote
	}
	r.rest = rest
	r.line += strings.Count(text[:end], "\n")
	return strings.ReplaceAll(text[:end], `""`, `"`), nil
}

func closingQuote(text string) int {
	for at := 0; ; at += 2 {
		next := strings.IndexByte(text[at:], '"')
		if next < 0 {
			return -1
		}
		if at += next; !strings.HasPrefix(text[at:], `""`) {
			return at
		}
	}
}
