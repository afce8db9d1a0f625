package sqltext_test

import (
	"slices"
	"strconv"
	"testing"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/internal/tests/pgtest"
)

func awkwardTexts() []string {
	return []string{
		"sale", "Sale", "1st", "_x", "a$b", "año", "ÑU", `a"b`, `"`, "o'neil", "'", `\`, `a\`, `\'`, `\"`, `\+000041`, `\u0041`, "$$", "a.b", " x ",
		"x\n-- y", "a\r\tb", "\n\\\"'", "'); DROP TABLE t; --", "/* c", "\x1b[2J", "\u202e", "\u2028", "\U000e0001", "😀", "NULL", "{a,b}", "%I", ":x",
	}
}

func TestServerReadsTextsBack(t *testing.T) {
	c := pgtest.New(t)
	admin, texts := c.Admin(), awkwardTexts()
	check := func() {
		for _, text := range texts {
			admin.Sees("SELECT "+sqltext.Literal(text)+" -- "+sqltext.Line(text), text)
			admin.Sees("SELECT json_object_keys(to_json(t)) FROM (SELECT 1 AS "+sqltext.Ident(text)+") t", text)
			admin.Sees("SELECT json_object_keys(to_json(t)) FROM (SELECT 1 AS "+sqltext.Requote(admin.Rows("SELECT quote_ident($1)", text)[0])+") t", text)
		}
		admin.Sees("SELECT unnest("+sqltext.Literal(sqltext.Array(texts))+"::text[])", texts...)
		admin.Sees("SELECT unnest(ARRAY["+sqltext.Literals(texts)+"])", texts...)
	}
	check()
	if c.Major < 19 { // which no longer has the choice
		admin.Exec("SET standard_conforming_strings = off")
		check()
	}
}

func TestServerFindsRegclass(t *testing.T) {
	admin := pgtest.New(t).Admin()
	for _, name := range awkwardTexts() {
		admin.Exec("CREATE SCHEMA " + sqltext.Ident(name) + " CREATE TABLE " + sqltext.Ident(name) + " ()")
		admin.Sees("SELECT relname FROM pg_class WHERE oid = "+sqltext.Literal(sqltext.Regclass(name, name))+"::regclass", name)
	}
}

func TestServerRefusesNUL(t *testing.T) {
	admin := pgtest.New(t).Admin()
	admin.Fails("SELECT "+sqltext.Literal("a\x00b"), "invalid Unicode escape")
	admin.Fails("SELECT 1 AS "+sqltext.Ident("a\x00b"), "invalid Unicode escape")
}

func TestServerKeywordsAreQuoted(t *testing.T) {
	admin := pgtest.New(t).Admin()
	reserved := admin.Rows("SELECT word FROM pg_get_keywords() WHERE catcode <> 'U'")
	if !slices.Contains(reserved, "select") {
		t.Fatalf("the server's reserved words are %q", reserved)
	}
	for _, word := range reserved {
		if sqltext.Ident(word) == word {
			t.Errorf("%s is a keyword of this server, and Ident leaves it bare", word)
		}
	}
	admin.Sees("SHOW max_identifier_length", strconv.Itoa(sqltext.MaxName))
}
