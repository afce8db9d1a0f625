package sqlgen

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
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
	return []Statement{bookkeeping(insertInto+t.name, t.reason, fmt.Sprintf(" (%s) VALUES\n    %s\n  ON CONFLICT (%s) DO %s",
		strings.Join(slices.Concat(t.keys, t.values), ", "), wrap(rows, tuple), strings.Join(t.keys, ", "), conflict))}
}

// delete goes in chunks, because the server expands a list of rows recursively.
func (t storedTable) delete(keys [][]string) (statements []Statement) {
	slices.SortFunc(keys, slices.Compare)
	spell := tuple
	if t.keys[0] == "relation" { // compared with a regclass, a bare literal would be taken for a number
		spell = func(key []string) string { return sqltext.Literal(key[0]) + "::regclass" }
	}
	for chunk := range slices.Chunk(keys, 200) {
		statements = append(statements, bookkeeping(deleteFrom+t.name, t.reason,
			fmt.Sprintf(" WHERE (%s) IN (%s)", strings.Join(t.keys, ", "), wrap(chunk, spell))))
	}
	return statements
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
