package resolve

import (
	"cmp"
	"encoding/json"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

type ruleKind int

// The kinds of rule.
const (
	PermissionRule ruleKind = iota
	ExclusionRule
	guardRule
	fixedFilterRule
	SuperRule // stands for fsuper
)

// Rule is a parsed row that names an object.
type Rule struct {
	Kind        ruleKind
	table       string
	Row         string // how messages name it
	Profile     string
	Object      string // as written
	name        objects.Name
	nameErr     error
	Action      objects.Action
	columns     []string
	Filter      json.RawMessage
	Check       json.RawMessage // ffiltro_nuevo
	BindsSupers bool            // fsuper, of a guard or fixed filter
	datastore   string
	found       bool   // some datastore has its object
	mark        mark   // if it protects; see followTables
	columnKey   string // if it names columns; see findColumn
}

// restricts is true of a guard, a fixed filter and an exclusion.
func (r *Rule) restricts() bool { return r.Kind != PermissionRule && r.Kind != SuperRule }

// protects is true of a rule that keeps rows or columns from someone.
func (r *Rule) protects() bool { return r.restricts() || r.IsFiltered() }

// IsFiltered is true if the row has a filter on existing rows, on new ones or on both.
func (r *Rule) IsFiltered() bool { return r.Filter != nil || r.Check != nil }

// isLimited is true if the row names columns or has a filter.
func (r *Rule) isLimited() bool { return r.columns != nil || r.IsFiltered() }

// Binds reports whether a guard or fixed filter applies to a grant. Super profiles go past unless the row has fsuper.
func (r *Rule) Binds(g Grant) bool { return g.Rule.Kind != SuperRule || r.BindsSupers }

// IsPattern is true if the rule's object has a wildcard.
func (r *Rule) IsPattern() bool { return r.nameErr == nil && r.name.IsPattern() }

func (r *Rule) problem(datastore string, err error, consequence string) problem.Problem {
	return problem.Problem{Datastore: datastore, Table: r.table, Subject: r.Row, Message: err.Error() + ", so " + consequence, Fix: problem.FixFor(err)}
}

func (t *Target) parseRules() {
	m := t.Model
	for _, p := range m.Permissions {
		if t.IsMemberAction(p.Action) {
			continue // it names a role: see resolveMembers
		}
		r := &Rule{
			table: "usuarioperfil_objetos", Profile: p.Profile, Object: p.Object, columns: p.Columns, Filter: p.Filter, Check: p.Check,
			datastore: p.Datastore,
		}
		if p.Exclude {
			r.Kind = ExclusionRule
			t.addRule(r, p.Action, p.Profile, p.Object, p.Action, "excluded")
		} else {
			t.addRule(r, p.Action, p.Profile, p.Object, p.Action)
		}
	}
	for _, g := range m.Guards {
		r := &Rule{
			Kind: guardRule, table: "objeto_columnas", Profile: g.Profile, Object: g.Object, columns: []string{g.Column}, BindsSupers: g.Super,
			datastore: g.Datastore,
		}
		t.addRule(r, g.Action, g.Object, g.Column, g.Action, cmp.Or(g.Profile, "nobody"))
	}
	for _, f := range m.Restrictions {
		r := &Rule{
			Kind: fixedFilterRule, table: "objeto_restricciones", Object: f.Object, Filter: f.Filter, Check: f.Check, BindsSupers: f.Super,
			datastore: f.Datastore,
		}
		t.addRule(r, f.Action, f.Object, f.Action)
	}
}

func (t *Target) addRule(r *Rule, actionName string, identity ...string) {
	if r.datastore != "" {
		identity = append(identity, r.datastore)
	}
	r.Row = problem.Row(r.table, identity...)
	r.name, r.nameErr = objects.ParseName(r.Object)
	var err error
	r.Action, err = t.Actions.Find(actionName)
	if err == nil && r.datastore != "" && t.Datastore(r.datastore) == nil {
		t.report(r.problem("", problem.Errorf("add it to base or correct the row", "there is no datastore %q", r.datastore), "the row has no effect"))
		return
	}
	switch {
	case err != nil && r.restricts():
		t.report(r.problem("", err, "the row binds every action"))
		r.Action = objects.Action{Name: "ALL", Privileges: objects.All}
	case err != nil:
		t.report(r.problem("", err, "the row grants nothing"))
		return
	}
	if givesUsage := r.Kind == PermissionRule && r.Action.Privileges == schema.Usage; r.name.IsSchema() && !givesUsage {
		r.nameErr = problem.Errorf("add a name or * after the dot", "the name has an empty part, and only USAGE can be given on a schema alone")
	}
	if r.protects() {
		r.mark = markOf(r)
	}
	if r.isLimited() {
		r.columnKey = columnKeyOf(r)
	}
	t.Rules = append(t.Rules, r)
}

// taken lists the privileges that a guard, fixed filter or exclusion takes away.
func (r *Rule) taken() schema.Privileges {
	if r.Action.Privileges == objects.All {
		return ^schema.Privileges(0)
	}
	return r.Action.Privileges
}
