package filter

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

var readsValue = regexp.MustCompile(`\(SELECT permsync\.caller_value\('(\w+)', '([^']+)'\)::[^)]+\)`)

// short writes a value of the user as «name type».
func short(sql string) string { return readsValue.ReplaceAllString(sql, "«$1 $2»") }

func mustCompile(t *testing.T, env Env, table *schema.Object, source string) *Filter {
	t.Helper()
	f, err := env.Compile(json.RawMessage(source), table)
	if err != nil {
		t.Fatalf("%s: %v", source, err)
	}
	return f
}

func TestQuickCompile(t *testing.T) {
	const invoice = "FROM public.invoice parent"
	env, sale := testEnv()
	for _, c := range []struct{ filter, sql string }{
		{`{"int4": 1, "text.$ne": "a"}`, `(int4 = 1 AND (text <> 'a' OR text IS NULL))`},
		{`{"text": {"$user": "login"}}`, `text = (SELECT permsync.caller_login('ps_', 'ps:'))`},
		{`{"int4": {"$notIn": {"$user": "a"}}}`,
			`(int4 <> ALL («a integer[]»::integer[]) OR int4 IS NULL AND «a integer[]» IS NOT NULL)`},

		{`{"timestamptz": {"$now": ""}}`, `timestamptz = (now())`},
		{`{"timestamptz.$gte": {"$now": "-30 days"}}`, `timestamptz >= (now() + '-720 hours'::interval)`},
		{`{"timestamptz.$lt": {"$now": "1 Year -1.5hours"}}`,
			`timestamptz < timezone('0'::interval, timezone('0'::interval, now()) + '+12 months -1 hours -1800 seconds'::interval)`},
		{`{"date.$lt": {"$now": "+1 week"}}`, `date < (timezone('0'::interval, now()) + '+168 hours'::interval)::date`},

		{`{"teams.$overlaps": [1, "2"]}`, `teams && ARRAY[1, 2]::integer[]`},
		{`{"codes.$overlaps": {"$user": "a"}}`, `codes && «a text[]»::text[]::varchar[]`},
		{`{"nets.$contains": "10.0.0.1/8"}`, `nets::inet[] @> ARRAY['10.0.0.1/8'::inet]::inet[]`},
		{`{"$not": {"teams.$contains": {"$user": "a"}}}`,
			`NOT (CASE WHEN «a integer» IS NOT NULL THEN teams @> ARRAY[«a integer»]::integer[] END)`},

		{`{"jsonb.$contains": {"b": [1.50], "a": null}}`, `jsonb @> '{"a": null, "b": [1.50]}'::jsonb`},
		{`{"jsonb.$contains": {"$user": "a"}}`, `jsonb @> «a jsonb»`},
		{`{"jsonb.$contains": {"to": [{"$user": "login"}]}}`,
			`jsonb @> (SELECT jsonb_set('{"to": [null]}'::jsonb, '{"to", "0"}'::text[], «login jsonb»))`},
		{`{"jsonb": {"$path": ["owner", "id"], "$eq": 7}}`, `(jsonb -> 'owner' ->> 'id') = '7'`},
		{`{"jsonb": {"$path": ["tags", 0], "$eq": {"$user": "a"}}}`, `(jsonb #>> '{"tags", "0"}'::text[]) = «a text»`},

		{`{"text.$startsWith": "5%_"}`, `text LIKE E'5\\%\\_%'`},
		{`{"text.$startsWith": {"$user": "a"}}`, `text ^@ «a text»`},
		{`{"path.$startsWith": {"$user": "a"}}`,
			`(path ~>=~ «a text» AND path ~<~ («a text» || repeat(chr(1114111), 16)))`},
		{`{"loose.$startsWith": "a"}`, `loose COLLATE "C" ^@ 'a'`},
		{`{"bpchar.$startsWith": "a "}`, `bpchar ^@ 'a '`},

		{`{"$user": "level", "$gte": 3, "bool": true}`, `(«level numeric» >= 3 AND bool = true)`},
		{`{"$user": "a", "$ne": "x"}`, `«a text» <> 'x'`},
		{`{"$user": "a", "$notIn": []}`, `CASE WHEN «a text» IS NOT NULL THEN true END`},
		{`{"$user": "a", "$contains": 1}`, `«a numeric[]» @> ARRAY[1]::numeric[]`},
		{`{"$fn": "any_of", "args": [{"$user": "a"}]}`,
			`(SELECT CASE WHEN «a integer[]» IS NOT NULL THEN public.any_of((«a integer[]»)::pg_catalog._int4) END)`},

		{`{"uuid.$visible": "invoice.uuid"}`, `EXISTS (SELECT ` + invoice + ` WHERE parent.uuid = sale.uuid)`},
		{`{"no.$visible": "invoice.no"}`, `EXISTS (SELECT ` + invoice + ` WHERE parent.org = sale.org AND parent.no = sale.no)`},
		{`{"uuid.$visible": {"parent": "invoice.uuid", "few": true}}`, `uuid = ANY (ARRAY(SELECT parent.uuid ` + invoice + `))`},
		{`{"$not": {"uuid.$visible": {"parent": "invoice.uuid", "few": true}}}`,
			`NOT (CASE WHEN uuid IS NOT NULL THEN EXISTS (SELECT ` + invoice + ` WHERE parent.uuid = sale.uuid) END)`},
	} {
		if got := short(mustCompile(t, env, sale, c.filter).SQL); got != c.sql {
			t.Errorf("%s\n got: %s\nwant: %s", c.filter, got, c.sql)
		}
	}
}

func TestQuickMistakesSayWhatIsWrong(t *testing.T) {
	const link = `{"int4": {"$linked": {"table": "shop", "column": "int4", "user": "text", "where": `
	env, sale := testEnv()
	for source, part := range map[string]string{
		`{"int4": {"$now": ""}}`:                             "$now needs a date, timestamp or timestamptz, not integer",
		`{"date": {"$now": "yesterday"}}`:                    "is not an interval",
		`{"date": {"$now": "-30"}}`:                          "is not an interval",
		`{"date": {"$now": 30}}`:                             "expected a value",
		`{"date": {"$now": "0.5 months"}}`:                   "fraction of a month",
		`{"date": {"$now": "-999999 years"}}`:                "more than 1000 years",
		`{"teams": 1}`:                                       "use $contains or $overlaps",
		`{"teams.$contains": "x"}`:                           `"x" is not a valid integer`,
		`{"teams.$contains": [1]}`:                           "a list goes under",
		`{"teams.$overlaps": 1}`:                             "take a list",
		`{"moods.$overlaps": ["sad"]}`:                       "is not a valid public.state",
		`{"int4.$overlaps": [1]}`:                            "use $in",
		`{"text.$contains": "a"}`:                            "column text has type text",
		`{"json.$contains": {"a": 1}}`:                       "has type json",
		`{"jsonb.$contains": {"a": {"$col": "text"}}}`:       `only {"$user": "name"}`,
		`{"jsonb": "a"}`:                                     "use $path or $contains",
		`{"jsonb": {"$path": ["a"]}}`:                        "has no condition",
		`{"jsonb": {"$path": "a", "$eq": 1}}`:                "$path takes a list",
		`{"jsonb": {"$path": ["a", null], "$eq": 1}}`:        "$path takes a list",
		`{"jsonb": {"$path": ["a"], "$gt": 9}}`:              "compared as text",
		`{"jsonb": {"$path": ["a"], "$visible": "shop.no"}}`: "whole column",
		`{"jsonb.$path": ["a"]}`:                             "beside an operator",
		`{"text": {"$path": ["a"], "$eq": 1}}`:               "use $path on a jsonb column",
		`{"int4.$startsWith": "1"}`:                          "has no prefix",
		`{"french": {"$col": "loose"}}`:                      "different collations",
		`{"$user": "level"}`:                                 "a test of the user is written like",
		`{"$user": "level", "$eq": null}`:                    "a missing value matches no row",
		`{"$user": "level", "$empty": true}`:                 "a missing value matches no row",
		`{"$user": "level", "$in": [1, "a"]}`:                `"a" is not a valid numeric`,
		`{"$user": "level", "$eq": {"$col": "text"}}`:        "cannot read a column",
		`{"$gte": 3}`:                                        "go under a column",
		`{"$fn": "any_of", "args": [1]}`:                     "an array takes a list",
		`{"no.$visible": {"parent": "shop.no", "few": 1}}`:   "$visible takes",
		link + `{}}}}`:                                       "expected an object with a condition",
		link + `{"nothing": 1}}}}`:                           `public.shop has no column "nothing"`,
		link + `{"$fn": "any_of", "args": [[1]]}}}}`:         "cannot use $fn",
		link + `{"no.$visible": "invoice.no"}}}}`:            "cannot use $visible",
	} {
		_, err := env.Compile(json.RawMessage(source), sale)
		if err == nil || !strings.Contains(err.Error()+". "+problem.FixFor(err), part) {
			t.Errorf("%s\n got: %v\nwant: an error with %q", source, err, part)
		}
		checkHasFix(t, err)
	}
}

func TestQuickLinkQuery(t *testing.T) {
	env, sale := testEnv()
	f := mustCompile(t, env, sale,
		`{"$not": {"int8.$linked": {"table": "shop", "column": "int4", "user": "text", "where": {"org": {"$user": "org"}}}}}`)
	l := f.Links[0]
	const start = "SELECT l.int4::integer AS value FROM public.shop l\n    WHERE l.int4 IS NOT NULL AND "
	if short(l.Query) != start+"l.text = «key text» AND l.org = «org integer»" {
		t.Errorf("the query is %s", l.Query)
	}
	if !slices.Equal(f.Columns, []string{"int8"}) {
		t.Errorf("it finds rows by %v", f.Columns)
	}
	if !strings.Contains(short(f.SQL), "«key text» IS NOT NULL AND «org integer» IS NOT NULL THEN") {
		t.Errorf("under NOT, a missing value would match every row: %s", f.SQL)
	}
}

func TestQuickVisibleChoosesItsKey(t *testing.T) {
	env, sale := testEnv()
	if p := mustCompile(t, env, sale, `{"int4.$visible": "invoice.no"}`).Parents[0]; p.Unique || len(p.Columns) != 1 {
		t.Errorf("without a foreign key it follows %+v", p)
	}
	heir := &schema.Object{Kind: schema.Table, Name: "old_sale", Columns: sale.Columns, Parents: []*schema.Object{sale}}
	if p := mustCompile(t, env, heir, `{"no.$visible": "invoice.no"}`).Parents[0]; !slices.Equal(p.Child, []string{"org", "no"}) {
		t.Errorf("a table that inherits follows %+v", p)
	}
	credit := sale.ForeignKeys[0]
	credit.Name, credit.Columns = "credits", []string{"org", "int4"}
	sale.ForeignKeys = append(sale.ForeignKeys, credit)
	if p := mustCompile(t, env, sale, `{"int4.$visible": "invoice.no"}`).Parents[0]; !slices.Equal(p.Child, credit.Columns) {
		t.Errorf("the second key is followed as %+v", p)
	}
	if _, err := env.Compile(json.RawMessage(`{"org.$visible": "invoice.org"}`), sale); err == nil || !strings.Contains(err.Error(), "two foreign keys") {
		t.Errorf("a column of both keys gives %v", err)
	}
}

func TestQuickEveryColumnNameGoesThroughTheHook(t *testing.T) {
	env, sale := testEnv()
	env.FindColumn = func(table *schema.Object, name string) (*schema.Column, error) {
		return objects.FindColumn(table, strings.TrimPrefix(name, "was_"))
	}
	const source = `{"was_int4": {"$col": "was_int8"}, "was_no.$visible": "invoice.was_no",
		"was_int2.$linked": {"table": "shop", "column": "was_int4", "user": "was_text", "where": {"was_bool": true}}}`
	renamed, plain := mustCompile(t, env, sale, source), mustCompile(t, env, sale, strings.ReplaceAll(source, "was_", ""))
	if renamed.SQL != plain.SQL {
		t.Errorf("got %s\nwant %s", renamed.SQL, plain.SQL)
	}
}

func TestQuickMemoChangesNoResult(t *testing.T) {
	env, sale := testEnv()
	remembering := env
	remembering.Memo = &Memo{}
	like := func(change func(*schema.Object)) *schema.Object {
		table := *sale
		table.Name, table.Columns, table.ForeignKeys = "twin", slices.Clone(sale.Columns), nil
		change(&table)
		return &table
	}
	twin := like(func(*schema.Object) {})
	tables := []*schema.Object{
		sale, twin,
		like(func(o *schema.Object) { o.Column("org").Type = builtIn("text") }),
		like(func(o *schema.Object) { o.Column("org").Name = "ORG" }),
		like(func(o *schema.Object) { o.Column("org").Name = "gone" }),
		like(func(o *schema.Object) { o.Column("no").Name = "org.$ne" }),
		like(func(o *schema.Object) { o.Column("path").Collation.OID = 20000 }),
		like(func(o *schema.Object) {
			o.Indexes = []schema.Index{{Columns: []string{""}, JSONPath: true}}
		}),
	}
	const tenant = `{"org": {"$user": "tenant"}}`
	for _, source := range []string{
		tenant, `{"org.$ne": 1}`, `{"path.$startsWith": "a"}`, `{"path.$startsWith": {"$user": "a"}}`, `{"jsonb": {"$path": ["a"], "$eq": "b"}}`,
		`{"no.$visible": "invoice.no"}`, `{"org.$linked": {"table": "shop", "column": "org", "user": "text"}}`,
	} {
		for i, table := range tables {
			want, wantErr := env.Compile(json.RawMessage(source), table)
			got, err := remembering.Compile(json.RawMessage(source), table)
			if (err == nil) != (wantErr == nil) || err == nil && got.SQL != want.SQL {
				t.Errorf("%s on table %d\n got: %v, %v\nwant: %v, %v", source, i, got, err, want, wantErr)
			}
		}
	}
	if mustCompile(t, remembering, sale, tenant) != mustCompile(t, remembering, twin, tenant) {
		t.Error("two tables that are alike do not share their filter")
	}
}

func BenchmarkCompileTenantFilter(b *testing.B) {
	for name, memo := range map[string]*Memo{"first table": nil, "further tables": {}} {
		b.Run(name, func(b *testing.B) {
			env, sale := testEnv()
			env.Memo = memo
			for b.Loop() {
				if _, err := env.Compile(json.RawMessage(`{"org": {"$user": "tenant"}}`), sale); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
