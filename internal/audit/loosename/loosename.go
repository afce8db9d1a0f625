// Package loosename compares names of objects for a search, without a catalog: it ignores case,
// quotes, arguments and the WITH of a pattern, and a missing schema matches any.
//
// It is looser than a permission's own reading of a name on purpose: it must also find rows whose name is
// malformed, and objects that no longer exist. It finds at least what a row would, which
// TestNamesMeanTheSameInGoAndSQL checks.
package loosename

import (
	"regexp"
	"strings"
)

var withColumn = regexp.MustCompile(`^(.*\*.*?)\s+with\s.*$`)

// Name is an object's name or a pattern.
type Name struct{ schema, name string }

// Parse reads schema.name or a bare name.
func Parse(text string) Name {
	var n Name
	var part strings.Builder
	quoted := false
	for _, r := range withColumn.ReplaceAllString(strings.ToLower(strings.TrimSpace(text)), "$1") {
		if r == '(' && !quoted {
			break
		}
		switch {
		case r == '"':
			quoted = !quoted
		case r == '.' && !quoted && n.schema == "":
			n.schema = strings.TrimSpace(part.String())
			part.Reset()
		default:
			part.WriteRune(r)
		}
	}
	n.name = strings.TrimSpace(part.String())
	return n
}

// InSchema gives a bare name its schema. The pattern * stays as it is, for all schemas.
func (n Name) InSchema(schema string) Name {
	if n.schema == "" && n.name != "*" {
		n.schema = schema
	}
	return n
}

// Meets reports whether either name covers the other.
func (n Name) Meets(other Name) bool {
	meets := func(a, b string) bool { return covers(a, b) || covers(b, a) }
	return (n.schema == "" || other.schema == "" || meets(n.schema, other.schema)) && meets(n.name, other.name)
}

func covers(pattern, text string) bool {
	pieces := strings.Split(pattern, "*")
	if len(pieces) == 1 {
		return pattern == text
	}
	text, starts := strings.CutPrefix(text, pieces[0])
	text, ends := strings.CutSuffix(text, pieces[len(pieces)-1])
	found := starts && ends
	for _, piece := range pieces[1 : len(pieces)-1] {
		if found {
			_, text, found = strings.Cut(text, piece)
		}
	}
	return found
}
