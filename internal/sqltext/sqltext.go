// Package sqltext is the one place where text becomes SQL. Its output is always a single line of
// printable characters, so a name cannot forge a line of a plan or steer a terminal.
package sqltext

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

// MaxName is the length in bytes at which PostgreSQL cuts a name, with only a notice.
const MaxName = 63

// Ident quotes a name if it needs it. The caller sees to its length.
func Ident(name string) string {
	switch {
	case isPlain(name):
		return name
	case isPrintable(name):
		return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
	}
	return `U&"` + escape(name, '"', `\+%06X`) + `"`
}

// Idents quotes names and joins them with commas.
func Idents(names []string) string { return join(names, Ident) }

// Qualified quotes a name in a schema.
func Qualified(schema, name string) string { return Ident(schema) + "." + Ident(name) }

// Regclass spells the input form of a regclass, which knows no U& escapes. It still needs Literal.
func Regclass(schema, name string) string {
	quote := func(part string) string {
		if isPlain(part) {
			return part
		}
		return `"` + strings.ReplaceAll(part, `"`, `""`) + `"`
	}
	return quote(schema) + "." + quote(name)
}

// Literal quotes a string so that it reads the same whatever standard_conforming_strings is.
func Literal(text string) string {
	if isPrintable(text) && !strings.Contains(text, `\`) {
		return "'" + strings.ReplaceAll(text, "'", "''") + "'"
	}
	return "E'" + escape(text, '\'', `\U%08X`) + "'"
}

// Literals quotes strings and joins them with commas.
func Literals(texts []string) string { return join(texts, Literal) }

// Array spells the input form of an array of strings. It still needs Literal.
func Array(elements []string) string {
	quote := strings.NewReplacer(`\`, `\\`, `"`, `\"`)
	return "{" + join(elements, func(e string) string { return `"` + quote.Replace(e) + `"` }) + "}"
}

// Line makes text safe for a -- comment or a terminal, by spelling out what is not printable.
func Line(text string) string {
	if isPrintable(text) {
		return text
	}
	var b strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			b.WriteRune(r)
		} else {
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return b.String()
}

func isPlain(name string) bool {
	for i, c := range []byte(name) {
		if (c < 'a' || c > 'z') && c != '_' && (i == 0 || c < '0' || c > '9') {
			return false
		}
	}
	// No keyword holds a digit, which spares generated names the search.
	return name != "" && (strings.ContainsAny(name, "0123456789") || !strings.Contains(keywords, " "+name+" "))
}

func isPrintable(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) })
}

// escape keeps a NUL as an escape, which the server refuses; dropping it would name something else.
func escape(text string, quote rune, format string) string {
	var b strings.Builder
	for _, r := range text {
		switch {
		case r == quote || r == '\\':
			b.WriteRune(r)
			b.WriteRune(r)
		case unicode.IsGraphic(r):
			b.WriteRune(r)
		default:
			fmt.Fprintf(&b, format, r)
		}
	}
	return b.String()
}

func join(items []string, quote func(string) string) string {
	var b strings.Builder
	for i, item := range items {
		if i > 0 {
			b.WriteString(", ")
		}
		b.WriteString(quote(item))
	}
	return b.String()
}

// Requote passes the quoted names in text that the server wrote through Ident.
func Requote(sql string) string {
	if isPrintable(sql) {
		return sql
	}
	return regexp.MustCompile(`"(?:[^"]|"")*"`).ReplaceAllStringFunc(sql, func(quoted string) string {
		return Ident(strings.ReplaceAll(quoted[1:len(quoted)-1], `""`, `"`))
	})
}
