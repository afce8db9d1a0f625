// Package objects parses the object names and actions that rows contain, and finds the objects in a catalog.
package objects

import (
	"regexp"
	"strings"
	"unicode"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// Name is a parsed fobjeto.
type Name struct {
	Schema, Name NamePart
	With         NamePart // the column that a pattern asks for; see HasWith
	arguments    string   // canonical types
	signature    bool     // it came with parentheses
	schemaAlone  bool     // a name and a dot
}

// NamePart is an identifier, or a pattern if it has several pieces: a wildcard lies between each two.
type NamePart struct {
	Pieces []string
	Quoted bool
}

const objectNameFix = `write schema.name, schema.routine(types), a pattern such as ventas.*, or *; quote other characters as in SQL`

// ParseName reads the name of an object or a schema, or a pattern.
func ParseName(text string) (Name, error) {
	if part, rest, err := scanPart(strings.TrimSpace(text)); err == nil && strings.TrimSpace(rest) == "." {
		if part.IsPattern() {
			return Name{}, problem.Errorf("name one schema, or end the pattern with .*", "the name has an empty part")
		}
		return Name{Schema: part, Name: NamePart{Pieces: []string{""}}, schemaAlone: true}, nil
	}
	parts, rest, err := ScanParts(text)
	if err != nil {
		return Name{}, err
	}
	var n Name
	switch {
	case len(parts) > 2:
		return n, problem.Errorf(objectNameFix, "the name has more than two parts")
	case len(parts) == 2:
		n.Schema, n.Name = parts[0], parts[1]
	case strings.Join(parts[0].Pieces, "") == "":
		n.Schema, n.Name = parts[0], parts[0]
	default:
		n.Schema, n.Name = NamePart{Pieces: []string{"public"}, Quoted: true}, parts[0]
	}
	err = n.scanEnding(rest)
	return n, err
}

var withKeyword = regexp.MustCompile(`(?i)^with(\s+|$)`)

// scanEnding reads what may follow a name: argument types, or WITH and a column.
func (n *Name) scanEnding(rest string) error {
	switch keyword := withKeyword.FindString(rest); {
	case rest == "":
		return nil
	case keyword != "" && !n.IsPattern():
		return problem.Errorf("take WITH and its column away, or write a pattern such as ventas.*", "only a pattern can ask for a column")
	case keyword != "":
		column, after, err := scanPart(rest[len(keyword):])
		if err != nil || after != "" {
			return problem.Errorf("write it like ventas.* WITH tenant_id; quote other characters as in SQL", "WITH takes the name of one column")
		}
		n.With = column
	case rest[0] != '(' || rest[len(rest)-1] != ')':
		return problem.Errorf(objectNameFix, "the name is malformed at %q", sqltext.Cut(rest, 20))
	case n.IsPattern():
		return problem.Errorf(objectNameFix, "a pattern cannot have argument types")
	default:
		n.arguments, n.signature = canonicalTypes(rest[1:len(rest)-1]), true
	}
	return nil
}

// ScanParts reads identifiers separated by dots.
func ScanParts(text string) (parts []NamePart, rest string, err error) {
	rest = strings.TrimSpace(text)
	for more := true; more; {
		var part NamePart
		if part, rest, err = scanPart(strings.TrimSpace(rest)); err != nil {
			return nil, "", err
		}
		parts = append(parts, part)
		rest, more = strings.CutPrefix(strings.TrimSpace(rest), ".")
	}
	return parts, rest, nil
}

func scanPart(text string) (part NamePart, rest string, err error) {
	part.Pieces = []string{""}
	for rest = text; rest != "" && err == nil; {
		last := &part.Pieces[len(part.Pieces)-1]
		plain := strings.IndexFunc(rest+".", func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`".()*`, r) })
		// Only a wildcard can follow a word, and a word begins with a quote or a plain character.
		startsWord := *last == "" && (plain > 0 || rest[0] == '"')
		if rest[0] != '*' && !startsWord {
			break
		}
		switch rest[0] {
		case '*':
			part.Pieces, rest = append(part.Pieces, ""), rest[1:]
		case '"':
			part.Quoted = true
			*last, rest, err = ScanQuoted(rest)
		default:
			*last, rest = FoldASCII(rest[:plain]), rest[plain:]
		}
	}
	if size := len(strings.Join(part.Pieces, "")); err == nil && size > sqltext.MaxName {
		err = problem.Errorf("use the name as PostgreSQL stores it", "the name is too long: it has %d bytes and a name holds %d", size, sqltext.MaxName)
	} else if err == nil && rest == text {
		err = problem.Errorf(objectNameFix, "the name has an empty part")
	}
	return part, rest, err
}

// ScanQuoted reads an identifier in double quotes from the start of a text.
func ScanQuoted(text string) (name, rest string, err error) {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case strings.HasPrefix(text[i+1:], `"`):
			i++
		case i == 1:
			return "", "", problem.Errorf(objectNameFix, "the name has an empty part")
		default:
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:], nil
		}
	}
	return "", "", problem.Errorf(objectNameFix, "the name has a quote that is never closed")
}

// FoldASCII lower-cases as PostgreSQL does an unquoted name.
func FoldASCII(name string) string {
	return strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII {
			return unicode.ToLower(r)
		}
		return r
	}, name)
}

// IsPattern is true if the schema or the name has a wildcard.
func (n Name) IsPattern() bool { return n.Schema.IsPattern() || n.Name.IsPattern() }

// HasWith is true of a pattern that asks for a column.
func (n Name) HasWith() bool { return n.With.Pieces != nil }

// IsSchema is true if the name stands for a schema, and not for anything in it.
func (n Name) IsSchema() bool { return n.schemaAlone }

// IsPattern is true if the part has a wildcard.
func (p NamePart) IsPattern() bool { return len(p.Pieces) > 1 }

// Text is the identifier, for a part that is no pattern.
func (p NamePart) Text() string { return p.Pieces[0] }

// Matches compares with a name. Loosely, a part without quotes ignores case.
func (p NamePart) Matches(name string, loosely bool) bool {
	fold := func(s string) string { return s }
	if loosely && !p.Quoted {
		fold = strings.ToLower
	}
	rest, ok := strings.CutPrefix(fold(name), fold(p.Pieces[0]))
	if !ok || !p.IsPattern() {
		return ok && rest == ""
	}
	for _, piece := range p.Pieces[1 : len(p.Pieces)-1] {
		if _, rest, ok = strings.Cut(rest, fold(piece)); !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, fold(p.Pieces[len(p.Pieces)-1]))
}

// Covers reports whether the pattern would match an object of the other name, had it existed.
func (n Name) Covers(missing Name) bool {
	return n.Schema.Matches(missing.Schema.Text(), true) && n.Name.Matches(missing.Name.Text(), true)
}

// LongestLabel is the most bytes that the name of a menu entry or an attribute can have.
const LongestLabel = 255
