package sqlgen_test

import (
	"encoding/json"
	"flag"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

var update = flag.Bool("update", false, "rewrite the plans in testdata")

// TestQuickPlans compares each plan, hash included, with its file in testdata/plans.
func TestQuickPlans(t *testing.T) {
	for name, plan := range map[string]func() *sqlgen.Plan{
		"first-pass-15": func() *sqlgen.Plan { return planOf(shop(15), sqlgen.Options{}) },
		"first-pass-18": func() *sqlgen.Plan { return planOf(shop(18), sqlgen.Options{}) },
		"drift":         func() *sqlgen.Plan { return planOf(drifted(), sqlgen.Options{}) },
		"one-user":      func() *sqlgen.Plan { return planOf(drifted(), sqlgen.Options{Users: []string{"bob"}}) },
		"transition":    func() *sqlgen.Plan { return planOf(moving(), sqlgen.Options{}) },
		"locked-table":  func() *sqlgen.Plan { return planAround(moving(), "ON public.sale ") },
		"bad-rows":      func() *sqlgen.Plan { return planOf(mistaken(), sqlgen.Options{}) },
		"uninstall":     func() *sqlgen.Plan { return sqlgen.ResolveRemoval(moving().state()).Plan(sqlgen.Options{}) },
	} {
		t.Run(name, func(t *testing.T) {
			path, got := filepath.Join("testdata", "plans", name+".sql"), plan().String()
			if *update {
				if err := os.WriteFile(path, []byte(got), 0o644); err != nil {
					t.Fatal(err)
				}
			}
			want, err := os.ReadFile(path)
			if err != nil {
				t.Fatal(err)
			}
			if diff := cmp.Diff(string(want), got); diff != "" {
				t.Errorf("the plan differs from %s (-); if that is meant, run with -update:\n%s", path, diff)
			}
		})
	}
}

func planOf(w *world, options sqlgen.Options) *sqlgen.Plan {
	return sqlgen.Resolve(w.state()).Plan(options)
}

// planAround is the plan that follows when the statements with some text in them meet a lock.
func planAround(w *world, text string) *sqlgen.Plan {
	var obstacles sqlgen.Obstacles
	for _, tx := range planOf(w, sqlgen.Options{}).Transactions {
		for _, s := range tx.Statements {
			if strings.Contains(s.SQL, text) {
				obstacles.Add(s, sqlgen.Failure{Message: "another transaction holds a lock", Busy: true})
			}
		}
	}
	return planOf(w, sqlgen.Options{Obstacles: &obstacles})
}

// shop has every kind of rule, and nothing of permsync's yet.
func shop(major int) *world {
	w := newWorld(major)
	w.role("pool", schema.Marker{}, schema.Login)
	w.role("reports", schema.Marker{}, 0)
	w.model.Settings[schema.SettingGateway] = "pool"
	sale := w.table("sale", grantTo("reports", schema.Select))
	sale.Needs = []schema.Need{{Object: w.object(schema.Sequence, "public", "sale_id_seq"), For: schema.Insert}}
	w.table("line")
	w.table("staff")
	w.function("takings")
	w.function("is_open")
	w.allow("CLERK", "ALL", "sale", `{"store": {"$linked": {"table": "staff", "column": "store", "user": "seller"}}}`)
	w.allow("CLERK", "SELECT", "line", `{"id": {"$visible": "sale.id"}}`)
	w.allow("CLERK", "EXECUTE", "takings")
	w.allow("CLERK", "MENU", "Reports")
	w.allow("BOSS", "SELECT", "public.*")
	w.allow("BOSS", "PROMOTE", "takings")
	w.fixedFilter("UPDATE", "sale", `{"$fn": "is_open", "store": {"$user": "store"}}`)
	w.model.Guards = []schema.Guard{{Object: "sale", Column: "cost", Action: "SELECT", Profile: "COSTS"}}
	w.model.Inclusions = []schema.Inclusion{{Profile: "BOSS", Included: "CLERK"}}
	w.profile("ROOT").Super = true
	w.user("ana", "CLERK", "COSTS").Attributes = json.RawMessage(`{"store": 5}`)
	w.user("bob", "BOSS")
	return w
}

// drifted has what nobody should have, a disabled user and a deleted one.
func drifted() *world {
	w := newWorld(15)
	w.installed("CLERK", "GONE")
	w.table("sale", grantTo("ps_clerk", schema.Select|schema.Delete), grantTo("ana", schema.Update), grantTo(schema.Public, schema.Select))
	w.allow("CLERK", "SELECT", "sale")
	w.login("ana", "ps_clerk", owner)
	w.cluster.Roles["ana"].Attributes |= schema.CreateDB
	w.login("bob", "ps_clerk")
	w.login("eva", "ps_gone")
	w.user("ana", "CLERK")
	w.user("bob", "CLERK").Enabled = false
	return w
}

// moving changes the filters of two tables while a user changes profile.
func moving() *world {
	w := newWorld(15)
	w.installed("NORTH", "SOUTH")
	w.catalog.Stored.Secured = map[uint32]bool{}
	for _, name := range []string{"line", "sale"} {
		o := w.table(name, grantTo("ps_north", schema.Select))
		o.RowSecurity, w.catalog.Stored.Secured[o.OID] = true, true
		o.Policies = []schema.Policy{{Name: "permsync:old", Commands: schema.Select, Permissive: true, Roles: []string{"ps_north"}, Marked: true, Sealed: true}}
		w.allow("NORTH", "SELECT", name, `{"store": 1}`)
		w.allow("SOUTH", "SELECT", name, `{"store": 2}`)
	}
	w.login("ana", "ps_north")
	w.user("ana", "SOUTH")
	return w
}

// mistaken has rows that cannot be enforced.
func mistaken() *world {
	w := newWorld(15)
	w.installed("CLERK")
	w.table("sale")
	w.table("line")
	w.table("theirs").Reachable = false
	w.allow("CLERK", "SELECT", "sale")
	w.allow("CLERK", "SELECT", "theirs")
	w.allow("CLERK", "SELECT", "nowhere")
	w.allow("CLERK", "SELECT", "line", `{"store": "five"}`)
	w.allow("CLERK", "INSERT", "line")
	w.fixedFilter("SELECT", "sale", `{"shop": 1}`)
	w.user("pg_ana", "CLERK")
	return w
}
