package objects

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// FuzzObjectName checks that any name can be written in quotes, and that what parses survives a rewrite.
func FuzzObjectName(f *testing.F) {
	for _, text := range []string{
		"sale", "Sale", "año", `a"b`, "o'neil", " x ", "x\n-- y", "\u202e", "\x00", strings.Repeat("ñ", 32),
		"*", "*.*", "ventas.fact_*", `"A b" . "c""d"*e*`, `*"x"`, "a.b.c", "a.", `""`, `"open`, "f()", "f(", "a*(int)",
		`app.f(numeric(10,2), "My"."Type"[], timestamp with time zone)`, "f(float(10))", "* WITH tenant_id", `a.* with "B c"`, "* WITH", `"a b".`,
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return
		}
		checkQuotedName(t, text)
		n, err := ParseName(text)
		if err != nil {
			if _, hasFix := errors.AsType[*problem.Fault](err); !hasFix {
				t.Errorf("the error has no fix: %v", err)
			}
			return
		}
		rewritten := rewritePart(n.Schema) + "." + rewritePart(n.Name)
		if n.HasWith() {
			rewritten += " WITH " + rewritePart(n.With)
		}
		again, err := ParseName(rewritten)
		pieces := func(n Name) [][]string { return [][]string{n.Schema.Pieces, n.Name.Pieces, n.With.Pieces} }
		if err != nil || !slices.EqualFunc(pieces(again), pieces(n), slices.Equal) {
			t.Fatalf("%q parses as %+v, but its rewrite %q as %+v, %v", text, n, rewritten, again, err)
		}
		if n.signature && n.IsPattern() {
			t.Errorf("%q is a pattern with argument types", text)
		}
		for _, part := range []NamePart{n.Schema, n.Name} {
			checkMatching(t, part)
		}
	})
}

func checkQuotedName(t *testing.T, name string) {
	n, err := ParseName(inQuotes(name) + "." + inQuotes(name))
	if fits := name != "" && len(name) <= sqltext.MaxName; fits != (err == nil) {
		t.Fatalf("%q in quotes has %d bytes and gives the error %v", name, len(name), err)
	}
	if err == nil && (n.IsPattern() || n.signature || n.Schema.Text() != name || n.Name.Text() != name) {
		t.Fatalf("%q in quotes parses as %+v", name, n)
	}
}

func rewritePart(part NamePart) string {
	pieces := slices.Clone(part.Pieces)
	for i, piece := range pieces {
		if piece != "" {
			pieces[i] = inQuotes(piece)
		}
	}
	return strings.Join(pieces, "*")
}

func checkMatching(t *testing.T, part NamePart) {
	shortest := strings.Join(part.Pieces, "")
	if len(shortest) > sqltext.MaxName {
		t.Errorf("%q is longer than a name, and PostgreSQL would cut it", part.Pieces)
	}
	for _, name := range []string{shortest, strings.Join(part.Pieces, "any.Thing")} {
		if !part.Matches(name, false) || !part.Matches(name, true) {
			t.Errorf("%q does not match %q", part.Pieces, name)
		}
	}
	matchesShorter := shortest != "" && part.Matches(shortest[1:], false)
	if matchesShorter || !part.IsPattern() && part.Matches(shortest+"x", true) {
		t.Errorf("%q matches a name that is too short or too long for it", part.Pieces)
	}
}

func inQuotes(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }
