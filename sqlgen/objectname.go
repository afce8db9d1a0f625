package sqlgen

import (
	"strings"
	"unicode"

	"github.com/permsync/permsync/internal/sqltext"
)

// objectName is a parsed fobjeto.
type objectName struct {
	schema, name namePart
	arguments    string // canonical types
	signature    bool   // it came with parentheses
}

// namePart is an identifier, or a pattern if it has several pieces: a wildcard lies between each two.
type namePart struct {
	pieces []string
	quoted bool
}

const objectNameFix = `write schema.name, schema.routine(types), a pattern such as ventas.*, or *; quote other characters as in SQL`

func parseObjectName(text string) (objectName, error) {
	parts, rest, err := scanParts(text)
	if err != nil {
		return objectName{}, err
	}
	var n objectName
	switch {
	case len(parts) > 2:
		return n, faultf(objectNameFix, "the name has more than two parts")
	case len(parts) == 2:
		n.schema, n.name = parts[0], parts[1]
	case strings.Join(parts[0].pieces, "") == "":
		n.schema, n.name = parts[0], parts[0]
	default:
		n.schema, n.name = namePart{pieces: []string{"public"}, quoted: true}, parts[0]
	}
	if rest == "" {
		return n, nil
	}
	if rest[0] != '(' || rest[len(rest)-1] != ')' {
		return n, faultf(objectNameFix, "the name is malformed at %q", cut(rest, 20))
	} else if n.isPattern() {
		return n, faultf(objectNameFix, "a pattern cannot have argument types")
	}
	n.arguments, n.signature = canonicalTypes(rest[1:len(rest)-1]), true
	return n, nil
}

// scanParts reads identifiers separated by dots.
func scanParts(text string) (parts []namePart, rest string, err error) {
	rest = strings.TrimSpace(text)
	for more := true; more; {
		var part namePart
		if part, rest, err = scanPart(strings.TrimSpace(rest)); err != nil {
			return nil, "", err
		}
		parts = append(parts, part)
		rest, more = strings.CutPrefix(strings.TrimSpace(rest), ".")
	}
	return parts, rest, nil
}

func scanPart(text string) (part namePart, rest string, err error) {
	part.pieces = []string{""}
	for rest = text; rest != "" && err == nil; {
		last := &part.pieces[len(part.pieces)-1]
		plain := strings.IndexFunc(rest+".", func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(`".()*`, r) })
		if rest[0] != '*' && (*last != "" || plain == 0 && rest[0] != '"') {
			break
		}
		switch rest[0] {
		case '*':
			part.pieces, rest = append(part.pieces, ""), rest[1:]
		case '"':
			part.quoted = true
			*last, rest, err = scanQuoted(rest)
		default:
			*last, rest = foldASCII(rest[:plain]), rest[plain:]
		}
	}
	if size := len(strings.Join(part.pieces, "")); err == nil && size > sqltext.MaxName {
		err = faultf("use the name as PostgreSQL stores it", "the name is too long: it has %d bytes and a name holds %d", size, sqltext.MaxName)
	} else if err == nil && rest == text {
		err = faultf(objectNameFix, "the name has an empty part")
	}
	return part, rest, err
}

func scanQuoted(text string) (name, rest string, err error) {
	for i := 1; i < len(text); i++ {
		switch {
		case text[i] != '"':
		case strings.HasPrefix(text[i+1:], `"`):
			i++
		case i == 1:
			return "", "", faultf(objectNameFix, "the name has an empty part")
		default:
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:], nil
		}
	}
	return "", "", faultf(objectNameFix, "the name has a quote that is never closed")
}

// foldASCII lower-cases as PostgreSQL does an unquoted name.
func foldASCII(name string) string {
	return strings.Map(func(r rune) rune {
		if r < unicode.MaxASCII {
			return unicode.ToLower(r)
		}
		return r
	}, name)
}

func (n objectName) isPattern() bool { return n.schema.isPattern() || n.name.isPattern() }
func (p namePart) isPattern() bool   { return len(p.pieces) > 1 }
func (p namePart) text() string      { return p.pieces[0] }

// matches compares with a name. Loosely, a part without quotes ignores case.
func (p namePart) matches(name string, loosely bool) bool {
	fold := func(s string) string { return s }
	if loosely && !p.quoted {
		fold = strings.ToLower
	}
	rest, ok := strings.CutPrefix(fold(name), fold(p.pieces[0]))
	if !ok || !p.isPattern() {
		return ok && rest == ""
	}
	for _, piece := range p.pieces[1 : len(p.pieces)-1] {
		if _, rest, ok = strings.Cut(rest, fold(piece)); !ok {
			return false
		}
	}
	return strings.HasSuffix(rest, fold(p.pieces[len(p.pieces)-1]))
}

// covers reports whether the pattern would match an object of the other name, had it existed.
func (n objectName) covers(missing objectName) bool {
	return n.schema.matches(missing.schema.text(), true) && n.name.matches(missing.name.text(), true)
}
