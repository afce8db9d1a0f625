// Package suggest finds the name that someone probably meant.
package suggest

import (
	"iter"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	"golang.org/x/text/unicode/norm"
)

const mostSuggestions = 3

// Hint returns "; did you mean X?" for the end of a message, or nothing if no name is near.
func Hint(typed string, names iter.Seq[string]) string {
	nearest := Nearest(typed, names)
	if len(nearest) == 0 {
		return ""
	}
	return "; did you mean " + strings.Join(nearest, " or ") + "?"
}

// Nearest returns the few names that are closest to a mistyped one, and close enough. Case, accents and
// quotes do not count, and "sale" is near "ventas.sale".
func Nearest(typed string, names iter.Seq[string]) []string {
	wanted := fold(typed)
	if wanted == "" {
		return nil
	}
	var nearest []string
	least := tolerance(wanted)
	for name := range names {
		switch d := distance(wanted, fold(name), least); {
		case d > least || name == typed || slices.Contains(nearest, name):
		case d < least:
			least, nearest = d, []string{name}
		case len(nearest) < mostSuggestions:
			nearest = append(nearest, name)
		}
	}
	return nearest
}

// tolerance allows one slip in a short name and up to three in a long one. A schema adds no length.
func tolerance(name string) int {
	return min(1+utf8.RuneCountInString(unqualified(name))/5, 3)
}

// distance returns more than limit for names that are further apart than that.
func distance(typed, name string, limit int) int {
	name, _, _ = strings.Cut(name, "(")
	typed, _, _ = strings.Cut(typed, "(")
	d := edits(typed, name, limit)
	switch bare := unqualified(name); {
	case bare == name:
	case unqualified(typed) == typed:
		d = min(d, edits(typed, bare, limit))
	case unqualified(typed) == bare: // the right name in the wrong schema
		d = min(d, 1)
	}
	return d
}

func edits(a, b string, limit int) int {
	if gap := utf8.RuneCountInString(a) - utf8.RuneCountInString(b); max(gap, -gap) > limit {
		return limit + 1
	}
	d := levenshtein.ComputeDistance(a, b)
	if d == 2 && sameLetters(a, b) { // two letters that changed places are one slip
		return 1
	}
	return d
}

func sameLetters(a, b string) bool {
	x, y := []rune(a), []rune(b)
	slices.Sort(x)
	slices.Sort(y)
	return slices.Equal(x, y)
}

func unqualified(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if r == '"' || unicode.Is(unicode.Mn, r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFD.String(strings.TrimSpace(name)))
}
