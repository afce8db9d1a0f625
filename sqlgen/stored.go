package sqlgen

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// storedTable is one of the tables that the worker keeps in a datastore.
type storedTable struct {
	name         string
	keys, values []string
	reason       string
}

func regclass(o *schema.Object) string { return sqltext.Regclass(o.Schema, o.Name) }

func tuple(values []string) string { return "(" + sqltext.Literals(values) + ")" }

func (t storedTable) upsert(rows [][]string) []Statement {
	if len(rows) == 0 {
		return nil
	}
	slices.SortFunc(rows, slices.Compare)
	conflict := "NOTHING"
	if len(t.values) > 0 {
		conflict = "UPDATE SET " + wrap(t.values, func(column string) string { return column + " = excluded." + column })
	}
	return []Statement{t.statement(fmt.Sprintf("INSERT INTO permsync.%s (%s) VALUES\n    %s\n  ON CONFLICT (%s) DO %s",
		t.name, strings.Join(slices.Concat(t.keys, t.values), ", "), wrap(rows, tuple), strings.Join(t.keys, ", "), conflict))}
}

// delete goes in chunks, because the server expands a list of rows recursively.
func (t storedTable) delete(keys [][]string) (statements []Statement) {
	slices.SortFunc(keys, slices.Compare)
	spell := tuple
	if t.keys[0] == "relation" { // compared with a regclass, a bare literal would be taken for a number
		spell = func(key []string) string { return sqltext.Literal(key[0]) + "::regclass" }
	}
	for chunk := range slices.Chunk(keys, 200) {
		statements = append(statements, t.statement(
			fmt.Sprintf("DELETE FROM permsync.%s WHERE (%s) IN (%s)", t.name, strings.Join(t.keys, ", "), wrap(chunk, spell))))
	}
	return statements
}

func (t storedTable) statement(sql string) Statement {
	return Statement{SQL: sql, Section: storedSection, Reasons: []string{t.reason}}
}

func diffRows[K, V comparable](t storedTable, have, want map[K]V, key func(K) []string, value func(V) []string) []Statement {
	var gone, changed [][]string
	for k := range have {
		if _, wanted := want[k]; !wanted {
			gone = append(gone, key(k))
		}
	}
	for k, v := range want {
		if old, present := have[k]; !present || old != v {
			changed = append(changed, append(key(k), value(v)...))
		}
	}
	return append(t.delete(gone), t.upsert(changed)...)
}

// diffValues publishes the values of users with the cutover, so that they change together with profiles.
func (p *datastorePlan) diffValues() {
	type key struct {
		login string
		schema.ValueKey
	}
	stored := p.db.Catalog.Stored.Values
	if len(stored)+len(p.db.Valued) == 0 {
		return
	}
	logins := slices.Clip(p.scope)
	if !p.isPartial() {
		for login := range stored {
			if _, planned := slices.BinarySearch(p.scope, login); !planned {
				logins = append(logins, login)
			}
		}
	}
	have, want := map[key]string{}, map[key]string{}
	p.revalue = map[string]bool{}
	for _, login := range logins {
		var values map[schema.ValueKey]string
		u := p.db.Target.Model.User(login)
		if profiles, usable := p.db.ProfilesOf(u); usable {
			var problems []problem.Problem
			values, problems = p.db.UserValues(u, profiles)
			p.plan.Problems = append(p.plan.Problems, publicProblems(problems)...)
		}
		if maps.Equal(values, stored[login]) {
			continue
		}
		p.revalue[login] = true
		for k, v := range stored[login] {
			have[key{login, k}] = v
		}
		for k, v := range values {
			want[key{login, k}] = v
		}
	}
	table := storedTable{"user_value", []string{"login", "name", "type"}, []string{"value"}, "usuario: the keys and attributes that filters read"}
	p.values = diffRows(table, have, want, func(k key) []string { return []string{k.login, k.Name, k.Type} }, func(v string) []string { return []string{v} })
}

func (p *datastorePlan) diffStored() []Statement {
	if !p.db.IsLive() {
		return nil
	}
	stored := p.db.Catalog.Stored
	actions := storedTable{"known_action", []string{"code"}, []string{"type", "description", "privileges"}, "accion, for can and describe"}
	answers := storedTable{
		"answer", []string{"schema_name", "object_name", "action", "column_name"}, []string{"roles"},
		"usuarioperfil_objetos: menus and custom actions, for can and describe",
	}
	return slices.Concat(
		diffRows(actions, stored.Actions, knownActions(p.db.Target), func(code string) []string { return []string{code} },
			func(a schema.KnownAction) []string { return []string{a.Type, a.Description, a.Privileges} }),
		diffRows(answers, stored.Answers, p.wantedAnswers(), func(k schema.AnswerKey) []string { return []string{k.Schema, k.Object, k.Action, k.Column} },
			func(roles string) []string { return []string{roles} }),
		p.diffWatches())
}

// diffWatches names tables that exist by name and those that are gone by number; regclass takes both.
func (p *datastorePlan) diffWatches() []Statement {
	stored, watches := p.db.Catalog.Stored, p.db.WantedWatches()
	if len(watches)+len(stored.Watched)+len(stored.Secured) == 0 {
		return nil
	}
	tables := map[uint32]*schema.Object{}
	for _, o := range p.db.Catalog.Objects {
		if o.Kind.HasColumns() {
			tables[o.OID] = o
		}
	}
	name := func(oid uint32) []string {
		if o := tables[oid]; o != nil {
			return []string{regclass(o)}
		}
		return []string{strconv.FormatUint(uint64(oid), 10)}
	}
	var dropped [][]string
	for oid := range stored.Secured {
		if tables[oid] == nil {
			dropped = append(dropped, name(oid))
		}
	}
	watched := storedTable{"watched_table", []string{"relation"}, []string{"schema_name", "table_name", "rules"}, "so that renaming a protected table does not open it"}
	return append(
		diffRows(watched, stored.Watched, watches, name, func(w schema.Watch) []string { return []string{w.Schema, w.Name, w.Rules} }),
		storedTable{name: "secured_table", keys: []string{"relation"}, reason: "these tables are gone"}.delete(dropped)...)
}
