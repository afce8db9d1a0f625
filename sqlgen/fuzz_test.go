package sqlgen

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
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

// FuzzObjectName checks that any name can be written in quotes, and that what parses survives a rewrite.
func FuzzObjectName(f *testing.F) {
	addAwkwardTexts(f)
	for _, text := range []string{
		"*", "*.*", "ventas.fact_*", `"A b" . "c""d"*e*`, `*"x"`, "a.b.c", "a.", `""`, `"open`, "f()", "f(", "a*(int)",
		`app.f(numeric(10,2), "My"."Type"[], timestamp with time zone)`,
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) {
			return
		}
		checkQuotedName(t, text)
		n, err := parseObjectName(text)
		if err != nil {
			checkHasFix(t, err)
			return
		}
		rewritten := rewritePart(n.schema) + "." + rewritePart(n.name)
		again, err := parseObjectName(rewritten)
		if err != nil || !slices.Equal(again.schema.pieces, n.schema.pieces) || !slices.Equal(again.name.pieces, n.name.pieces) {
			t.Fatalf("%q parses as %+v, but its rewrite %q as %+v, %v", text, n, rewritten, again, err)
		}
		if n.signature && n.isPattern() {
			t.Errorf("%q is a pattern with argument types", text)
		}
		for _, part := range []namePart{n.schema, n.name} {
			checkMatching(t, part)
		}
	})
}

func checkQuotedName(t *testing.T, name string) {
	n, err := parseObjectName(quoteAlways(name) + "." + quoteAlways(name))
	if fits := name != "" && len(name) <= sqltext.MaxName; fits != (err == nil) {
		t.Fatalf("%q in quotes has %d bytes and gives the error %v", name, len(name), err)
	}
	if err == nil && (n.isPattern() || n.signature || n.schema.text() != name || n.name.text() != name) {
		t.Fatalf("%q in quotes parses as %+v", name, n)
	}
}

func rewritePart(part namePart) string {
	pieces := slices.Clone(part.pieces)
	for i, piece := range pieces {
		if piece != "" {
			pieces[i] = quoteAlways(piece)
		}
	}
	return strings.Join(pieces, "*")
}

func checkMatching(t *testing.T, part namePart) {
	shortest := strings.Join(part.pieces, "")
	if len(shortest) > sqltext.MaxName {
		t.Errorf("%q is longer than a name, and PostgreSQL would cut it", part.pieces)
	}
	for _, name := range []string{shortest, strings.Join(part.pieces, "any.Thing")} {
		if !part.matches(name, false) || !part.matches(name, true) {
			t.Errorf("%q does not match %q", part.pieces, name)
		}
	}
	if shortest != "" && part.matches(shortest[1:], false) || !part.isPattern() && part.matches(shortest+"x", true) {
		t.Errorf("%q matches a name that is too short or too long for it", part.pieces)
	}
}

func checkHasFix(t *testing.T, err error) {
	if _, hasFix := errors.AsType[*fault](err); !hasFix {
		t.Errorf("the error has no fix: %v", err)
	}
}

// fuzzStore has the table sale, with a column of each family of types, and what its filters can name.
func fuzzStore() (*store, *schema.Object) {
	builtIn := func(name string) *schema.Type { return &schema.Type{Schema: "pg_catalog", Name: name} }
	columns := []schema.Column{
		{Name: `Odd "name'); --`, Type: builtIn("text")},
		{Name: "state", Type: &schema.Type{Schema: "public", Name: "state", Labels: []string{"open", "it's\nshut"}}},
		{Name: "mail", Type: &schema.Type{Schema: "public", Name: "citext"}},
	}
	for _, name := range strings.Fields("text bpchar int2 int4 int8 numeric float8 bool uuid date time timestamptz inet jsonb") {
		columns = append(columns, schema.Column{Name: name, Type: builtIn(name)})
	}
	check := &schema.Routine{Arguments: "integer, text", Types: []*schema.Type{builtIn("int4"), builtIn("text")}, ReturnsBool: true}
	objects := []*schema.Object{
		{Kind: schema.Function, Name: "allowed", Routine: check},
		{Kind: schema.Table, Name: "sale", Columns: columns},
		{Kind: schema.Table, Name: "shop", Columns: columns},
	}
	for _, o := range objects {
		o.Schema, o.Origin, o.Reachable = "public", schema.Application, true
	}
	catalog := &schema.Catalog{Objects: append(objects, &schema.Object{Kind: schema.Schema, Name: "public"})}
	return &store{t: &Target{names: newNaming("ps_")}, lookup: newLookup(catalog)}, objects[1]
}

// filterWords are all the bare words that a filter on fuzzStore may have: the compiler's and the catalog's.
const filterWords = `all and any array case coalesce collate current_setting end exists false from is not null operator or select
	session_user then true when where permsync caller_value value parent pg_catalog smallint integer bigint
	public allowed sale shop state mail citext text bpchar int2 int4 int8 numeric float8 bool uuid date time timestamptz inet jsonb`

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
		`{"int4": "1 OR true"}`, `{"numeric": "1--"}`, `{"bool": "true OR x"}`, `{}`, `[]`, `null`, `{"$fn": "*"}`,
		strings.Repeat(`{"$not": `, 40) + `{"int4": 1}` + strings.Repeat("}", 40),
	} {
		f.Add(source)
	}
	s, table := fuzzStore()
	f.Fuzz(func(t *testing.T, source string) {
		compiled, err := s.compileFilter(json.RawMessage(source), table)
		if err != nil {
			checkHasFix(t, err)
			return
		}
		checkTerm(t, compiled.sql)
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
	s, table := fuzzStore()
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || len(text) > 1000 {
			return
		}
		for _, column := range table.Columns {
			source, _ := json.Marshal(map[string]string{column.Name: text})
			compiled, err := s.compileFilter(source, table)
			if err == nil {
				lexemes := checkTerm(t, compiled.sql)
				if column.Name == "text" && !slices.Equal(lexemes, []lexeme{{bareWord, "text"}, {punctuation, "="}, {quotedString, text}}) {
					t.Errorf("%s compiles to %s", source, compiled.sql)
				}
			} else if column.Name == "text" {
				t.Errorf("%s is refused: %v", source, err)
			}
		}
	})
}
