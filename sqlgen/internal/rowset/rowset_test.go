package rowset

import (
	"encoding/json"
	"slices"
	"testing"

	"github.com/permsync/permsync/schema"
)

func rowsOf(source string) Set {
	table := &schema.Object{}
	for name, typ := range map[string]string{"n": "int4", "s": "text", "d": "date", "j": "jsonb"} {
		table.Columns = append(table.Columns, schema.Column{Name: name, Type: &schema.Type{Schema: "pg_catalog", Name: typ}})
	}
	return parse(table, json.RawMessage(source))
}

func TestQuickWithin(t *testing.T) {
	const same, narrower, unknown = "=", "<", "?"
	for _, c := range [][3]string{
		{`{"n": 1}`, same, `{"N.$in": ["1"]}`},
		{`{"s": {"$user": "login"}}`, same, `{"s.$eq": {"$user": "login"}}`},
		{`{"n": 1, "s": "a"}`, same, `{"$and": [{"s": "a"}, {"n": 1}]}`},
		{`{"s": {"$in": ["a", "b"]}}`, same, `{"$or": [{"s": "b"}, {"s": "a"}]}`},
		{`{"n": 1, "s": "a"}`, narrower, `{"n": 1}`},
		{`{"s": "a"}`, narrower, `{"$or": [{"s": "a"}, {"n": 1}]}`},
		{`{"s": {"$notIn": ["a", "b"]}}`, narrower, `{"s": {"$ne": "a"}}`},
		{`{"n": {"$gt": 5, "$lt": 9}}`, narrower, `{"n": {"$gte": 5}}`},
		{`{"n": {"$lte": 9}}`, narrower, `{"n": {"$lt": 10}}`},
		{`{"n": {"$in": [6, 7]}}`, narrower, `{"n": {"$gt": 5}}`},
		{`{"d": {"$gte": "2027-08-09"}}`, narrower, `{"d": {"$gte": "2026-12-31"}}`},
		{`{"d": {"$gte": {"$now": "-1 day"}}}`, narrower, `{"d": {"$gte": {"$now": "-30 days"}}}`},
		{`{"n.$visible": "t.id"}`, same, `{"n": {"$visible": {"few": true, "parent": "t.id"}}}`},
		{`{"n.$linked": {"user": "u", "table": "t", "where": {"r": 1}}}`, narrower, `{"n.$linked": {"user": "u", "table": "t"}}`},
		{`{"j.$overlaps": ["a"]}`, narrower, `{"j.$overlaps": ["a", "b"]}`},
		{`{"n": {"$in": []}}`, narrower, `{"n": 1}`},
		{`{"n": {"$in": [5, 6]}}`, unknown, `{"n": {"$gt": 5}}`},
		{`{"n": {"$gt": 5}}`, unknown, `{"n": {"$lt": 9}}`},
		{`{"s": {"$lt": "9"}}`, unknown, `{"s": {"$lt": "10"}}`},
		{`{"s": null}`, unknown, `{"s": {"$in": ["null"]}}`},
		{`{"d": {"$gte": {"$now": "-1 month"}}}`, unknown, `{"d": {"$gte": {"$now": "-30 days"}}}`},
		{`{"$not": {"n": 1}}`, unknown, `{"$not": {"n": 1, "s": "a"}}`},
		{`{"$fn": "f", "args": [1]}`, unknown, `{"$fn": "f", "args": [2]}`},
		{`{"j": {"$path": ["a"], "$eq": "x"}}`, unknown, `{"j": {"$path": ["b"], "$eq": "x"}}`},
		{`{"$and": [{"$user": "a", "$gte": 1}, {"$user": "b", "$gte": 2}]}`, unknown, `{"$user": "a", "$gte": 2}`},
	} {
		a, b := rowsOf(c[0]), rowsOf(c[2])
		if a.Within(b) != (c[1] != unknown) || b.Within(a) != (c[1] == same) {
			t.Errorf("%s within %s: %v, and the other way: %v; want %s", c[0], c[2], a.Within(b), b.Within(a), c[1])
		}
	}
	if rows := rowsOf(`{"n": 1}`); !rows.Within(nil) || Set(nil).Within(rows) || !Union().Within(rows) || rows.Within(Union()) {
		t.Error("every row and no row are not the two ends")
	}
}

func TestQuickATermKnowsWhatItReads(t *testing.T) {
	linked := rowsOf(`{"n": {"$linked": {"table": "t", "column": "c", "user": "u", "where": {"r": {"$user": "role"}}}}}`)[0]
	if slices.Sort(linked.UserValues); !slices.Equal(linked.UserValues, []string{"key", "role"}) {
		t.Errorf("$linked reads %v", linked.UserValues)
	}
	for source, negated := range map[string]bool{`{"n.$visible": "t.id"}`: false, `{"$not": {"n.$visible": "t.id"}}`: true, `{"n.$not": {"$visible": "t.id"}}`: true} {
		if term := rowsOf(source)[0]; !term.FollowsParent || term.Negated != negated {
			t.Errorf("%s: %+v", source, term)
		}
	}
}
