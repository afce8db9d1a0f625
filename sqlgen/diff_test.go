package sqlgen_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// diffWorld has sellers who see their store's sales without the cost, and the items of those sales.
func diffWorld() *world {
	w := newWorld(18)
	w.table("sale")
	w.table("item")
	w.table("payroll")
	w.function("tax")
	w.allow("SELLER", "SELECT", "sale", `{"store": {"$user": "store"}}`)
	w.allow("SELLER", "SELECT", "item", `{"id": {"$visible": "sale.id"}}`)
	w.allow("HR", "SELECT", "payroll")
	w.model.Guards = []schema.Guard{{Object: "sale", Column: "cost", Action: "SELECT", Profile: "HR"}}
	w.user("ana", "SELLER").Attributes = json.RawMessage(`{"store": 1}`)
	w.user("sol", "SELLER")
	w.user("hugo", "HR")
	w.user("root", "ROOT")
	w.profile("ROOT").Super = true
	w.allow("HR", "INSERT", "payroll")
	w.allow("HR", "UPDATE", "payroll")
	return w
}

func TestQuickDiff(t *testing.T) {
	const sellers = "2 users (ana, sol)"
	for name, c := range map[string]struct {
		edit func(w *world)
		want []string
	}{
		"nothing": {func(w *world) { w.profile("HR").Description = "new" }, []string{"Nobody's access changes."}},
		"an inclusion opens a table and a guarded column": {
			func(w *world) { w.model.Inclusions = []schema.Inclusion{{Profile: "SELLER", Included: "HR"}} },
			[]string{
				"+ " + sellers + " gain SELECT, INSERT, UPDATE on public.payroll, through SELLER → HR",
				"+ " + sellers + " gain SELECT on public.sale.cost, through SELLER → HR",
			},
		},
		"a wider filter widens what follows it": {
			func(w *world) { w.allow("SELLER", "SELECT", "sale", `{"store": 9}`) },
			[]string{
				"+ " + sellers + " get a wider filter for SELECT on public.item",
				"+ " + sellers + " get a wider filter for SELECT on public.sale, through SELLER",
			},
		},
		"a fixed filter narrows": {
			func(w *world) { w.fixedFilter("SELECT", "payroll", `{"store": 1}`) },
			[]string{"- 1 user (hugo) gets a narrower filter for SELECT on public.payroll, through HR"},
		},
		"a filter on new rows": {
			func(w *world) {
				w.model.Restrictions = []schema.Restriction{{Object: "payroll", Action: "ALL", Check: json.RawMessage(`{"store": 1}`)}}
			},
			[]string{
				"- 1 user (hugo) gets a narrower filter for INSERT on public.payroll, through HR",
				"- 1 user (hugo) gets a narrower filter on the new rows of UPDATE on public.payroll, through HR",
			},
		},
		"rules that bind super profiles": {
			func(w *world) {
				w.model.Guards[0].Super = true
				w.model.Restrictions = []schema.Restriction{{Object: "item", Action: "DELETE", Filter: json.RawMessage(`{"store": 1}`), Super: true}}
			},
			[]string{
				"- 1 user (root) loses TRUNCATE on public.item, through ROOT",
				"- 1 user (root) loses SELECT on public.sale.cost, through ROOT",
				"- 1 user (root) gets a narrower filter for DELETE on public.item, through ROOT",
			},
		},
		"an attribute that a filter reads": {
			func(w *world) { w.model.User("ana").Attributes = json.RawMessage(`{"store": 2}`) },
			[]string{"~ 1 user (ana) gets a different filter for SELECT on public.item", "~ 1 user (ana) gets a different filter for SELECT on public.sale"},
		},
		"an attribute that none reads": {
			func(w *world) { w.model.User("ana").Attributes = json.RawMessage(`{"store": 1, "x": 2}`) }, []string{"Nobody's access changes."},
		},
		"naming a function takes it from PUBLIC": {
			func(w *world) { w.allow("HR", "EXECUTE", "tax") },
			[]string{"- " + sellers + " lose EXECUTE on public.tax(), through PUBLIC"},
		},
		"a broken guard withdraws its action": {
			func(w *world) {
				w.model.Guards = append(w.model.Guards, schema.Guard{Object: "payroll", Column: "none", Action: "SELECT"})
			},
			[]string{"- 1 user (hugo) loses SELECT on public.payroll, through HR"},
		},
		"disabling": {
			func(w *world) { w.model.User("hugo").Enabled = false },
			[]string{
				"- 1 user (hugo) can no longer log in", "- 1 user (hugo) loses SELECT, INSERT, UPDATE on public.payroll, through HR",
				"- 1 user (hugo) loses EXECUTE on public.tax(), through PUBLIC",
			},
		},
		"a label, and a profile that nobody holds": {
			func(w *world) { w.allow("HR", "MENU", "Staff"); w.allow("NEW", "DELETE", "payroll") },
			[]string{"+ 1 user (hugo) gains MENU on Staff, through HR", "+ profile NEW, which nobody holds, gains DELETE on public.payroll, through NEW"},
		},
	} {
		before, after := diffWorld(), diffWorld()
		after.catalog, after.cluster = before.catalog, before.cluster
		c.edit(after)
		var got []string
		for _, line := range sqlgen.Resolve(before.state()).Diff(sqlgen.Resolve(after.state()), 0).Lines(true) {
			if !strings.HasPrefix(line, " ") {
				got = append(got, line)
			}
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s:\n%s", name, diff)
		}
	}
}

func TestQuickDiffFollowsANegatedParentTheOtherWay(t *testing.T) {
	before, after := diffWorld(), diffWorld()
	after.catalog, after.cluster = before.catalog, before.cluster
	for _, w := range []*world{before, after} {
		w.model.Permissions[1].Filter = json.RawMessage(`{"$not": {"id": {"$visible": "sale.id"}}}`)
	}
	after.fixedFilter("SELECT", "sale", `{"store": 1}`)
	got := fmt.Sprint(sqlgen.Resolve(before.state()).Diff(sqlgen.Resolve(after.state()), 0).Changes)
	if !strings.Contains(got, "a different filter for SELECT on public.item") || !strings.Contains(got, "a narrower filter for SELECT on public.sale") {
		t.Error(got)
	}
}

func TestQuickDiffCountsUsersAndNamesTheFirst(t *testing.T) {
	before, after := diffWorld(), diffWorld()
	after.catalog, after.cluster = before.catalog, before.cluster
	for _, w := range []*world{before, after} {
		for i := range 1000 {
			w.user(fmt.Sprintf("u%04d", i), "SELLER", fmt.Sprint("G", i%7))
		}
	}
	after.allow("SELLER", "SELECT", "payroll")
	got := sqlgen.Resolve(before.state()).Diff(sqlgen.Resolve(after.state()), 3).Lines(true)
	if want := []string{"+ 1002 users (ana, sol, u0000, …) gain SELECT on public.payroll, through SELLER"}; !cmp.Equal(want, got) {
		t.Error(got)
	}
}
