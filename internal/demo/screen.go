package demo

import (
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/permsync/permsync/sync"
)

// style is an ANSI attribute.
type style string

const (
	plain     style = ""
	heading   style = "1"
	faint     style = "2"
	denied    style = "31"
	granted   style = "32"
	warning   style = "33"
	generated style = "36"
)

// screen prints the story. When nobody reads any more, it calls broken.
type screen struct {
	out    io.Writer
	color  bool
	broken func(error)
	err    error
}

func (s *screen) line(style style, format string, args ...any) {
	text := fmt.Sprintf(format, args...)
	if s.color && style != plain {
		text = "\x1b[" + string(style) + "m" + text + "\x1b[0m"
	}
	if _, err := fmt.Fprintln(s.out, text); err != nil {
		s.err = fmt.Errorf("printing the demo: %w", err)
		s.broken(s.err)
	}
}

const margin = "       "

func (s *screen) typed(who, sql string) {
	s.line(plain, "%5s> %s;", who, strings.ReplaceAll(sql, "\n", "\n"+margin+"  "))
}

func (s *screen) exchange(user, sql string, style style, answer string) {
	s.typed(user, sql)
	s.line(style, margin+"%s", answer)
}

// pass shows the statements that give and take access, and counts the rest.
func (s *screen) pass(result sync.Result) {
	hidden := 0
	for _, tx := range result.Transactions {
		for _, statement := range tx.Statements {
			if statement.Section == "Bookkeeping" || bookkeeping.MatchString(statement.SQL) {
				hidden++
			} else {
				s.line(generated, "     + %s;", wrap(statement.SQL))
			}
		}
	}
	if hidden > 0 {
		s.line(faint, "     + (and %d more for permsync's own upkeep)", hidden)
	}
	for _, problem := range result.Problems {
		s.line(warning, "     ! %s", wrap("Problem: "+problem.String()))
	}
}

// bookkeeping matches markers, helper roles and views, permsync's own tables, and the policies that
// let outside roles keep their rows.
var bookkeeping = regexp.MustCompile(`^(COMMENT ON|SET LOCAL ROLE|CALL permsync\.|(INSERT INTO|DELETE FROM|CREATE OR REPLACE VIEW) permsync\.|` +
	`(CREATE ROLE|GRANT) "ps:|GRANT USAGE ON SCHEMA permsync |CREATE POLICY "permsync:outside:)`)

// wrap fills lines with words, and indents all but the first.
func wrap(text string) string {
	const width = 90
	var lines []string
	for word := range strings.FieldsSeq(text) {
		if last := len(lines) - 1; last >= 0 && len(lines[last])+len(word) < width {
			lines[last] += " " + word
		} else {
			lines = append(lines, word)
		}
	}
	return strings.Join(lines, "\n"+margin+"  ")
}
