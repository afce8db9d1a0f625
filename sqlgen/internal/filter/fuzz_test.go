package filter

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

func addAwkwardTexts(f *testing.F) {
	for _, text := range []string{
		"sale", "Sale", "select", "1st", "año", `a"b`, "o'neil", `back\slash`, `\'`, `\+000041`, "$$", "a.b", "a*", "f(int)", " x ",
		"x\n-- y", "'); DROP TABLE t; --", "/* c */", "\x1b[2J", "\u202e", "\U000e0001", "\x00", strings.Repeat("ñ", 32),
	} {
		f.Add(text)
	}
}

// FuzzQuoting checks that any text becomes exactly one token, which reads back as that text.
func FuzzQuoting(f *testing.F) {
	addAwkwardTexts(f)
	f.Fuzz(func(t *testing.T, text string) {
		if line := sqltext.Line(text); strings.ContainsFunc(line, func(r rune) bool { return !unicode.IsGraphic(r) }) {
			t.Errorf("Line(%q) = %q, which is not printable", text, line)
		}
		if !utf8.ValidString(text) {
			return // PostgreSQL holds no such text
		}
		if got, err := lexSQL(sqltext.Literal(text)); err != nil || !slices.Equal(got, []lexeme{{quotedString, text}}) {
			t.Errorf("Literal(%q) reads as %q, %v", text, got, err)
		}
		if got, err := lexSQL(sqltext.Ident(text)); err != nil || len(got) != 1 || got[0].text != text || got[0].kind != quotedName && got[0].kind != bareWord {
			t.Errorf("Ident(%q) reads as %q, %v", text, got, err)
		}
		if got := sqltext.Requote(quoteAlways(text)); got != quoteAlways(text) && got != sqltext.Ident(text) || sqltext.Line(got) != got {
			t.Errorf("Requote of %q = %s", text, got)
		}
	})
}

func quoteAlways(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func checkHasFix(t *testing.T, err error) {
	if _, hasFix := errors.AsType[*problem.Fault](err); !hasFix {
		t.Errorf("the error has no fix: %v", err)
	}
}

// filterWords are all the bare words that a filter on testEnv may have: the compiler's and the catalog's.
const filterWords = `all and any array as case coalesce collate end exists false from is like not null operator or select then true when where
	permsync caller_login caller_value value parent l pg_catalog smallint integer bigint varchar interval
	chr jsonb_set lower now repeat timezone
	public allowed any_of sale shop invoice state mail citext text bpchar int2 int4 int8 numeric float8 bool uuid date time timestamptz
	timestamp inet jsonb json teams codes nets moods _int4 path loose french org no`

// FuzzFilter checks that a filter is refused with a fix, or else is one term with the user's text only in quotes.
func FuzzFilter(f *testing.F) {
	for _, source := range []string{
		`{"text": "o'k\\", "int4": {"$lt": 10, "$gte": -3}, "numeric.$ne": 1.5e3, "state": "it's\nshut"}`,
		`{"$or": [{"text": {"$user": "login"}}, {"uuid": {"$user": "a'); --"}}, {"$not": {"mail": {"$empty": true}}}]}`,
		`{"int8": {"$linked": {"table": "shop", "column": "int4", "user": "text"}}}`,
		`{"$not": {"int4": {"$visible": "public.shop.int2"}}}`,
		`{"$fn": "allowed", "args": [{"$col": "int2"}, {"$user": "zona"}]}`,
		`{"$and": [{"date": {"$in": ["2027-01-31", {"$user": "day"}]}}, {"inet": {"$notIn": {"$user": "nets"}}}]}`,
		`{"Odd \"name'); --": {"$ne": {"$col": "bpchar"}}, "bool": true, "jsonb": null, "float8": "1e-3"}`,
		`{"timestamptz": {"$not": {"$gt": "2027-01-31T10:00Z"}}, "time": "10:00", "int2": {"$in": []}}`,
		`{"timestamptz": {"$gte": {"$now": "-30 days"}, "$lt": {"$now": "1 year -1.5 hours"}}, "date": {"$now": ""}}`,
		`{"teams": {"$overlaps": {"$user": "teams"}}, "$not": {"codes": {"$contains": "a'b"}, "nets": {"$overlaps": [{"$user": "ip"}]}}}`,
		`{"jsonb": {"$contains": {"a'\"": [1, {"$user": "key"}], "b": "\\"}}, "moods": {"$contains": {"$col": "state"}}}`,
		`{"jsonb": {"$path": ["a'", 0, "}\""], "$in": [7, "x"], "$startsWith": "%_\\"}}`,
		`{"path": {"$startsWith": {"$user": "path"}}, "mail.$startsWith": "A", "loose.$startsWith": {"$col": "text"}}`,
		`{"$user": "level'", "$gte": 3, "$notIn": [], "$or": [{"$user": "roles", "$contains": "x"}, {"$user": "login", "$ne": "root"}]}`,
		`{"int4": {"$linked": {"table": "shop", "column": "int4", "user": "text", "where": {"state": "open", "date.$gt": {"$user": "d"}}}}}`,
		`{"no": {"$visible": {"parent": "invoice.no", "few": true}}}`, `{"$fn": "any_of", "args": [{"$user": "teams"}]}`,
		`{"int4": "1 OR true"}`, `{"numeric": "1--"}`, `{"bool": "true OR x"}`, `{}`, `[]`, `null`, `{"$fn": "*"}`,
		strings.Repeat(`{"$not": `, 40) + `{"int4": 1}` + strings.Repeat("}", 40),
	} {
		f.Add(source)
	}
	s, table := testEnv()
	f.Fuzz(func(t *testing.T, source string) {
		compiled, err := s.Compile(json.RawMessage(source), table)
		if err != nil {
			checkHasFix(t, err)
			return
		}
		checkTerm(t, compiled.SQL)
		for _, l := range compiled.Links {
			checkTerm(t, "("+strings.Replace(l.Query, "\n", "", 1)+")")
		}
	})
}

func checkTerm(t *testing.T, sql string) []lexeme {
	lexemes, err := lexSQL(sql)
	if err != nil || !isOneTerm(lexemes) {
		t.Fatalf("not one balanced term: %s\n%v", sql, err)
	}
	for _, l := range lexemes {
		if l.kind == bareWord && !slices.Contains(strings.Fields(filterWords), l.text) {
			t.Fatalf("%s is outside quotes in %s", l.text, sql)
		}
	}
	return lexemes
}

// FuzzFilterValue puts any text where a filter takes a value, which FuzzFilter reaches only through valid JSON.
func FuzzFilterValue(f *testing.F) {
	addAwkwardTexts(f)
	s, table := testEnv()
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || len(text) > 1000 {
			return
		}
		quoted, _ := json.Marshal(text)
		for _, form := range []string{
			`{"path": {"$startsWith": ?}}`, `{"codes": {"$overlaps": [?]}}`, `{"jsonb": {"$contains": {?: [?, {"$user": "key"}]}}}`,
			`{"jsonb": {"$path": [?], "$eq": ?}}`, `{"jsonb": {"$path": [?, 0], "$ne": ?}}`, `{"$user": ?, "$eq": ?}`, `{"date": {"$now": ?}}`,
		} {
			if compiled, err := s.Compile(json.RawMessage(strings.ReplaceAll(form, "?", string(quoted))), table); err == nil {
				checkTerm(t, compiled.SQL)
			} else {
				checkHasFix(t, err)
			}
		}
		for _, column := range table.Columns {
			source, _ := json.Marshal(map[string]string{column.Name: text})
			compiled, err := s.Compile(source, table)
			if err == nil {
				lexemes := checkTerm(t, compiled.SQL)
				if column.Name == "text" && !slices.Equal(lexemes, []lexeme{{bareWord, "text"}, {punctuation, "="}, {quotedString, text}}) {
					t.Errorf("%s compiles to %s", source, compiled.SQL)
				}
			} else if column.Name == "text" {
				t.Errorf("%s is refused: %v", source, err)
			}
		}
	})
}
