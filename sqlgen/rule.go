package sqlgen

import (
	"cmp"
	"encoding/json"

	"github.com/permsync/permsync/schema"
)

type ruleKind int

const (
	permissionRule ruleKind = iota
	exclusionRule
	guardRule
	restrictionRule
	superRule // stands for fsuper
)

// rule is a parsed row that names an object.
type rule struct {
	kind      ruleKind
	table     string
	row       string // how messages name it
	profile   string
	object    string // as written
	name      objectName
	nameErr   error
	action    action
	columns   []string
	filter    json.RawMessage
	datastore string
	found     bool // some datastore has its object
}

func (r *rule) restricts() bool { return r.kind != permissionRule && r.kind != superRule }
func (r *rule) isPattern() bool { return r.nameErr == nil && r.name.isPattern() }

func (r *rule) problem(datastore string, err error, consequence string) Problem {
	return Problem{Datastore: datastore, Table: r.table, Subject: r.row, Message: err.Error() + ", so " + consequence, Fix: fixFor(err)}
}

func (t *Target) parseRules() {
	m := t.state.Model
	for _, p := range m.Permissions {
		r := &rule{
			table: "usuarioperfil_objetos", profile: p.Profile, object: p.Object, columns: p.Columns, filter: p.Filter, datastore: p.Datastore,
		}
		if p.Exclude {
			r.kind = exclusionRule
			t.addRule(r, p.Action, p.Profile, p.Object, p.Action, "excluded")
		} else {
			t.addRule(r, p.Action, p.Profile, p.Object, p.Action)
		}
	}
	for _, g := range m.Guards {
		r := &rule{kind: guardRule, table: "objeto_columnas", profile: g.Profile, object: g.Object, columns: []string{g.Column}, datastore: g.Datastore}
		t.addRule(r, g.Action, g.Object, g.Column, g.Action, cmp.Or(g.Profile, "nobody"))
	}
	for _, f := range m.Restrictions {
		r := &rule{kind: restrictionRule, table: "objeto_restricciones", object: f.Object, filter: f.Filter, datastore: f.Datastore}
		t.addRule(r, f.Action, f.Object, f.Action)
	}
}

func (t *Target) addRule(r *rule, actionName string, identity ...string) {
	if r.datastore != "" {
		identity = append(identity, r.datastore)
	}
	r.row = row(r.table, identity...)
	r.name, r.nameErr = parseObjectName(r.object)
	var err error
	r.action, err = t.actions.find(actionName)
	if err == nil && r.datastore != "" && t.store(r.datastore) == nil {
		t.report(r.problem("", faultf("add it to base or correct the row", "there is no datastore %q", r.datastore), "the row has no effect"))
		return
	}
	switch {
	case err != nil && r.restricts():
		t.report(r.problem("", err, "the row binds every action"))
		r.action = action{"ALL", allAction}
	case err != nil:
		t.report(r.problem("", err, "the row grants nothing"))
		return
	}
	t.rules = append(t.rules, r)
}

// binds lists the privileges that a guard, restriction or exclusion takes away.
func (r *rule) binds() schema.Privileges {
	if r.action.privileges == allAction {
		return ^schema.Privileges(0)
	}
	return r.action.privileges
}
