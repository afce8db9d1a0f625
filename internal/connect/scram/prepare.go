package scram

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/xdg-go/stringprep"
	"golang.org/x/text/unicode/norm"
)

// IsASCII reports whether a password is one that nobody's rules change.
func IsASCII(password string) bool {
	return !strings.ContainsFunc(password, func(r rune) bool { return r >= utf8.RuneSelf })
}

// Prepare is PostgreSQL's SASLprep. A password that it refuses is used as it is.
//
// It differs from RFC 4013 as libraries have it: a zero-width space becomes a space, U+1806 is
// dropped, and the checks look at the characters before they are normalized, not after.
func Prepare(password string) string {
	if IsASCII(password) || !utf8.ValidString(password) {
		return password
	}
	mapped := []rune(strings.Map(mapRune, password))
	if len(mapped) == 0 || slices.ContainsFunc(mapped, isProhibited) {
		return password
	}
	if slices.ContainsFunc(mapped, stringprep.TableD1.Contains) && !isAllRightToLeft(mapped) {
		return password
	}
	// Go adds a joiner after thirty combining marks; PostgreSQL does not.
	return strings.ReplaceAll(norm.NFKC.String(string(mapped)), norm.GraphemeJoiner, "")
}

func mapRune(r rune) rune {
	const mongolianTodoSoftHyphen = 0x1806 // in the RFC's table B.1, and missing from the library's
	if stringprep.TableC1_2.Contains(r) {
		return ' '
	}
	if _, dropped := stringprep.TableB1.Map(r); dropped || r == mongolianTodoSoftHyphen {
		return -1
	}
	return r
}

func isProhibited(r rune) bool {
	return slices.ContainsFunc(stringprep.SASLprep.Prohibits, func(set stringprep.Set) bool { return set.Contains(r) })
}

// isAllRightToLeft reports whether text begins and ends with right-to-left letters, and has no left-to-right one.
func isAllRightToLeft(text []rune) bool {
	ends := stringprep.TableD1.Contains(text[0]) && stringprep.TableD1.Contains(text[len(text)-1])
	return ends && !slices.ContainsFunc(text, stringprep.TableD2.Contains)
}
