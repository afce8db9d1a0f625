package sqlgen_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// resolved resolves a world, and stores what a pass would remember of its tables.
func resolved(w *world) *resolve.Datastore {
	state := w.state()
	db := resolve.Model(resolve.Input{Prefix: state.Prefix, Now: &state.Now, Model: w.model, Sites: []*resolve.Site{(*resolve.Site)(state.Sites[0])}}).Datastores[0]
	w.catalog.Stored.Watched = db.WantedWatches()
	return db
}

// setColumns numbers a table's columns from 1. A dash stands for one that has been dropped.
func setColumns(o *schema.Object, names string) {
	o.Columns = nil
	for i, name := range strings.Fields(names) {
		if name != "-" {
			o.Columns = append(o.Columns, schema.Column{Name: name, Number: int16(i + 1), Type: &schema.Type{Schema: "pg_catalog", Name: "int4"}})
		}
	}
}

func TestQuickGuardsAndFiltersFollowColumns(t *testing.T) {
	const restored = "restored: " // the table has a new OID, and watched_table has followed it
	for name, c := range map[string]struct {
		history           []string // the table's columns at each pass
		guarded, filtered string   // what a guard and a filter on b bind in the end; "closed" if the action is withdrawn
	}{
		"rename":                    {[]string{"a b", "a x"}, "x", "x"},
		"two renames":               {[]string{"a b", "a x", "a y"}, "y", "y"},
		"renamed back":              {[]string{"a b", "a x", "a b"}, "b", "b"},
		"swap":                      {[]string{"a b", "b a", "b a"}, "a b", "a"},
		"replaced at once":          {[]string{"a b", "a old b"}, "b old", "b"},
		"replaced in two steps":     {[]string{"a b", "a old", "a old b"}, "b old", "b"},
		"replaced by an older one":  {[]string{"a b new", "a old b"}, "b old", "old"},
		"and the old one dropped":   {[]string{"a b new", "a old b", "a - b"}, "b", "b"},
		"drop":                      {[]string{"a b c", "a - c", "a - c"}, "", "closed"},
		"dropped and added again":   {[]string{"a b", "a -", "a - b"}, "b", "b"},
		"misspelt":                  {[]string{"a c", "a c"}, "closed", "closed"},
		"restore":                   {[]string{"- b c", restored + "b c"}, "b", "b"},
		"restore with the same OID": {[]string{"- b c", "b c"}, "b", "b"},
		"restore after a rename":    {[]string{"- b c", "- x c", restored + "x c"}, "x", "x"},
		"restore after a drop":      {[]string{"a b c", "a - c", restored + "a c"}, "", "closed"},
		"rename after a restore":    {[]string{"- b c", restored + "b c", "x c"}, "x", "x"},
		"restore of an unseen drop": {[]string{"a b c", restored + "a c"}, "closed", "closed"},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(18)
			o := w.table("t")
			w.allow("P", "ALL", "t")
			w.model.Guards = []schema.Guard{{Object: "t", Column: "b", Action: "UPDATE"}}
			w.fixedFilter("DELETE", "t", `{"b": 1}`)
			var db *resolve.Datastore
			for _, step := range c.history {
				columns, isRestore := strings.CutPrefix(step, restored)
				if isRestore {
					w.catalog.Stored.Watched = map[uint32]schema.Watch{o.OID + 1: w.catalog.Stored.Watched[o.OID]}
					o.OID++
				}
				setColumns(o, columns)
				db = resolved(w)
			}
			var guarded []string
			for _, g := range db.ProtectionOf(o).Guards {
				guarded = append(guarded, g.Column)
			}
			grants := db.AccessTo(o).Grants
			if slices.Sort(guarded); grants[0].Privileges&schema.Update == 0 {
				guarded = []string{"closed"}
			}
			filtered := "closed"
			if grants[0].Privileges&schema.Delete != 0 {
				filtered = strings.Fields(strings.Trim(db.Condition(o, schema.Delete, grants), "()"))[0]
			}
			if got := strings.Join(guarded, " "); got != c.guarded || filtered != c.filtered {
				t.Errorf("the guard binds %q and the filter %q, want %q and %q", got, filtered, c.guarded, c.filtered)
			}
		})
	}
}

func TestQuickCorrectingTwoSwappedGuardsEndsTheFollowing(t *testing.T) {
	w := newWorld(18)
	o := w.table("t")
	w.profile("P")
	w.profile("Q")
	w.model.Guards = []schema.Guard{{Object: "t", Column: "a", Action: "SELECT", Profile: "P"}, {Object: "t", Column: "b", Action: "SELECT", Profile: "Q"}}
	setColumns(o, "a b")
	resolved(w)
	setColumns(o, "b a")
	db := resolved(w)
	for column, want := range map[string]string{"b": "P", "a": "Q"} {
		if got := resolve.Codes(db.GuardOn(o, column, schema.Select).Passes); !slices.Equal(got, []string{want}) || len(db.Target.Problems) != 2 {
			t.Errorf("after the swap %v pass the guard on %s, want %s; the problems are %v", got, column, want, db.Target.Problems)
		}
	}
	w.model.Guards[0].Column, w.model.Guards[1].Column = "b", "a"
	db = resolved(w)
	if got := resolve.Codes(db.GuardOn(o, "b", schema.Select).Passes); !slices.Equal(got, []string{"P"}) || len(db.Target.Problems) > 0 {
		t.Errorf("after the correction %v pass the guard on b, want P; the problems are %v", got, db.Target.Problems)
	}
}

func TestQuickBadPatternRowIsOneProblem(t *testing.T) {
	w := newWorld(18)
	for i := range 156 {
		w.table(fmt.Sprintf("t%03d", i))
	}
	w.allow("P", "SELECT", "*", `{"tenant": 1}`)
	w.fixedFilter("ALL", "*", `{"tenant": 1}`)
	w.model.Guards = []schema.Guard{{Object: "*", Column: "tenant", Action: "UPDATE"}}
	problems := planOf(w, sqlgen.Options{}).Problems
	if len(problems) != 3 {
		t.Fatalf("three rows give %d problems: %v", len(problems), problems)
	}
	for _, p := range problems {
		if !strings.Contains(p.Message, "public.t000") || !strings.HasSuffix(p.Message, "public.t005 and 150 more") {
			t.Errorf("the problem does not count its tables: %s", p)
		}
		if p.Table != "objeto_columnas" && !strings.HasSuffix(p.Fix, "* WITH tenant") {
			t.Errorf("the fix does not offer WITH: %s", p)
		}
	}
}

// BenchmarkResolveRules has 1,000 tables, 200 profiles with 50 tables each, and one fixed filter on them all.
func BenchmarkResolveRules(b *testing.B) {
	for _, pattern := range []string{"*", "* WITH store"} {
		b.Run(pattern, func(b *testing.B) {
			w := newWorld(18)
			for i := range 1000 {
				setColumns(w.table(fmt.Sprintf("t%d_%d", i%20, i)), "id store seller cost")
			}
			for i := range 200 {
				w.allow(fmt.Sprint("P", i), "ALL", fmt.Sprintf("t%d_*", i%20))
			}
			w.fixedFilter("ALL", pattern, `{"store": {"$user": "store"}}`)
			resolved(w)
			state := w.state()
			for b.Loop() {
				sqlgen.Resolve(state)
			}
		})
	}
}
