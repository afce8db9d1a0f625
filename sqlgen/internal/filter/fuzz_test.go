package filter

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"github.com/permsync/permsync/internal/rolename"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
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

// fuzzEnv has the table sale, with a column of each family of types, and what its filters can name.
func fuzzEnv() (Env, *schema.Object) {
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
	all := []*schema.Object{
		{Kind: schema.Function, Name: "allowed", Routine: check},
		{Kind: schema.Table, Name: "sale", Columns: columns},
		{Kind: schema.Table, Name: "shop", Columns: columns},
	}
	for _, o := range all {
		o.Schema, o.Origin, o.Reachable = "public", schema.Application, true
	}
	catalog := &schema.Catalog{Objects: append(all, &schema.Object{Kind: schema.Schema, Name: "public"})}
	return Env{Names: rolename.New("ps_"), Lookup: objects.NewLookup(catalog)}, all[1]
}

// filterWords are all the bare words that a filter on fuzzEnv may have: the compiler's and the catalog's.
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
	s, table := fuzzEnv()
	f.Fuzz(func(t *testing.T, source string) {
		compiled, err := s.Compile(json.RawMessage(source), table)
		if err != nil {
			checkHasFix(t, err)
			return
		}
		checkTerm(t, compiled.SQL)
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
	s, table := fuzzEnv()
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || len(text) > 1000 {
			return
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
