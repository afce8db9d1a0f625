package filter

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// lexeme is a token of SQL as PostgreSQL would read it, with quotes and escapes undone.
type lexeme struct {
	kind lexemeKind
	text string
}

type lexemeKind string

const (
	bareWord     lexemeKind = "word"
	quotedName   lexemeKind = "name"
	quotedString lexemeKind = "string"
	punctuation  lexemeKind = "symbol" // or number
)

var (
	nextLexeme = regexp.MustCompile(`^(?:U&"(?:[^"]|"")*"|"(?:[^"]|"")*"|E'(?:[^'\\]|''|\\.)*'|'(?:[^'\\]|'')*'|` +
		`[A-Za-z_][A-Za-z_0-9]*|-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?\b|::|<>|<=|>=|\^@|@>|&&|\|\||#>>|->>?|~>=~|~<~|[()\[\],.<>=+])`)
	nameEscape   = regexp.MustCompile(`""|\\\+[0-9A-F]{6}|\\.?`)
	stringEscape = regexp.MustCompile(`''|\\U[0-9A-F]{8}|\\.?`)
)

// lexSQL accepts only what an expression of permsync's may hold: no comment, semicolon, dollar quote or
// control character, and no backslash whose meaning depends on standard_conforming_strings.
func lexSQL(sql string) (lexemes []lexeme, err error) {
	if strings.ContainsFunc(sql, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return nil, fmt.Errorf("%q is not one line of printable characters", sql)
	}
	for rest := sql; rest != ""; rest = strings.TrimLeft(rest, " ") {
		token := nextLexeme.FindString(rest)
		if token == "" {
			return nil, fmt.Errorf("%s\nstops being an expression at: %s", sql, rest)
		}
		lexemes, rest = append(lexemes, readLexeme(token)), rest[len(token):]
	}
	return lexemes, nil
}

func readLexeme(token string) lexeme {
	switch last := len(token) - 1; {
	case strings.HasPrefix(token, `U&"`):
		return lexeme{quotedName, nameEscape.ReplaceAllStringFunc(token[3:last], undoEscape)}
	case strings.HasPrefix(token, `E'`):
		return lexeme{quotedString, stringEscape.ReplaceAllStringFunc(token[2:last], undoEscape)}
	case token[0] == '"':
		return lexeme{quotedName, strings.ReplaceAll(token[1:last], `""`, `"`)}
	case token[0] == '\'':
		return lexeme{quotedString, strings.ReplaceAll(token[1:last], `''`, `'`)}
	case token[0] == '_' || unicode.IsLetter(rune(token[0])):
		return lexeme{bareWord, strings.ToLower(token)}
	}
	return lexeme{punctuation, token}
}

func undoEscape(escape string) string {
	switch {
	case escape == `""`, escape == `''`, escape == `\\`:
		return escape[:1]
	case len(escape) < 8:
		return "(an escape that means something else)"
	}
	code, _ := strconv.ParseInt(escape[2:], 16, 32)
	return string(rune(code))
}

// isOneTerm reports whether brackets balance and nothing outside them could bind more loosely than AND.
func isOneTerm(lexemes []lexeme) bool {
	var closers []string
	for _, l := range lexemes {
		switch l {
		case lexeme{punctuation, "("}:
			closers = append(closers, ")")
		case lexeme{punctuation, "["}:
			closers = append(closers, "]")
		case lexeme{bareWord, "case"}:
			closers = append(closers, "end")
		case lexeme{punctuation, ")"}, lexeme{punctuation, "]"}, lexeme{bareWord, "end"}:
			if len(closers) == 0 || closers[len(closers)-1] != l.text {
				return false
			}
			closers = closers[:len(closers)-1]
		case lexeme{punctuation, ","}, lexeme{bareWord, "or"}:
			if len(closers) == 0 {
				return false
			}
		}
	}
	return len(lexemes) > 0 && len(closers) == 0
}
