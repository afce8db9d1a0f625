package sqlbody

import "strings"

type tokenKind int

const (
	word     tokenKind = iota // in lower case
	quoted                    // an identifier in double quotes
	literal                   // the content of a string
	operator                  // a run of operator characters
	mark                      // any other character
)

type token struct {
	kind tokenKind
	text string
}

func (t token) isName() bool { return t.kind == word || t.kind == quoted }

// is reports whether the token is one of some keywords or punctuation marks.
func (t token) is(texts ...string) bool {
	for _, text := range texts {
		if t.text == text {
			return t.kind != quoted && t.kind != literal
		}
	}
	return false
}

const operatorBytes = "+-*/<>=~!@#%^&|`?"

// tokenize never fails: a string or comment that is not closed runs to the end.
func tokenize(source string) (tokens []token) {
	for rest := source; rest != ""; {
		var t token
		switch c := rest[0]; {
		case strings.IndexByte(" \t\r\n\f", c) >= 0:
			rest = rest[1:]
			continue
		case strings.HasPrefix(rest, "--"):
			_, rest, _ = strings.Cut(rest, "\n")
			continue
		case strings.HasPrefix(rest, "/*"):
			rest = skipComment(rest)
			continue
		case c == '\'':
			t, rest = cutQuoted(rest, literal, false)
		case strings.HasPrefix(rest, "E'"), strings.HasPrefix(rest, "e'"):
			t, rest = cutQuoted(rest[1:], literal, true)
		case c == '"':
			t, rest = cutQuoted(rest, quoted, false)
		case c == '$':
			t, rest = cutDollar(rest)
		case isNameByte(c):
			n := span(rest, func(c byte) bool { return isNameByte(c) || c == '$' })
			t, rest = token{word, lowerASCII(rest[:n])}, rest[n:]
		case isOperatorByte(c):
			t, rest = cutOperator(rest)
		default:
			t, rest = token{mark, rest[:1]}, rest[1:]
		}
		tokens = append(tokens, t)
	}
	return tokens
}

func isNameByte(c byte) bool {
	isLetter, isDigit := 'a' <= c|0x20 && c|0x20 <= 'z', '0' <= c && c <= '9'
	isHole := c == nameHole[0] || c == textHole[0]
	return isLetter || isDigit || isHole || isOtherNameByte(c)
}

func isOtherNameByte(c byte) bool { return c == '_' || c >= 0x80 }

func isOperatorByte(c byte) bool { return strings.IndexByte(operatorBytes, c) >= 0 }

// span is the length of the longest start of a text whose bytes all pass a test.
func span(text string, passes func(byte) bool) (n int) {
	for n < len(text) && passes(text[n]) {
		n++
	}
	return n
}

// lowerASCII folds an unquoted name as PostgreSQL does.
func lowerASCII(name string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r | 0x20
		}
		return r
	}, name)
}

// skipComment skips a block comment, and those nested in it.
func skipComment(text string) string {
	for depth := 0; text != ""; {
		switch {
		case strings.HasPrefix(text, "/*"):
			depth, text = depth+1, text[2:]
		case strings.HasPrefix(text, "*/"):
			if depth, text = depth-1, text[2:]; depth == 0 {
				return text
			}
		default:
			text = text[1:]
		}
	}
	return ""
}

// cutQuoted reads up to the quote that closes the one with which the text starts.
func cutQuoted(text string, kind tokenKind, hasEscapes bool) (token, string) {
	var content []byte
	for quote, i := text[0], 1; i < len(text); i++ {
		c, hasNext := text[i], i+1 < len(text)
		switch {
		case c == '\\' && hasEscapes && hasNext:
			if i++; strings.IndexByte("nrt", text[i]) >= 0 {
				c = '\n'
			} else {
				c = text[i]
			}
		case c == quote && hasNext && text[i+1] == quote:
			i++
		case c == quote:
			return token{kind, string(content)}, text[i+1:]
		}
		content = append(content, c)
	}
	return token{kind, string(content)}, ""
}

// cutDollar reads a string in dollar quotes, or else a parameter such as $1.
func cutDollar(text string) (token, string) {
	n := 1 + span(text[1:], isNameByte)
	if !strings.HasPrefix(text[n:], "$") {
		return token{mark, text[:n]}, text[n:]
	}
	content, rest, _ := strings.Cut(text[n+1:], text[:n+1])
	return token{literal, content}, rest
}

func cutOperator(text string) (token, string) {
	name := text[:span(text, isOperatorByte)]
	name, _, _ = strings.Cut(name, "--")
	name, _, _ = strings.Cut(name, "/*")
	return token{operator, name}, text[len(name):]
}
