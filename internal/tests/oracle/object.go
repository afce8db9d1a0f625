package oracle

import (
	"slices"
	"strings"
)

type kind int

const (
	plainTable kind = iota
	parentTable
	childTable
	partition
	view
	invokerView
	materializedView
	sequence
	namespace
	outsideRole
	function
	definer
)

type object struct {
	kind         kind
	id           string // its name in SQL
	schema, name string
	args         string // of a function, with the brackets
	columns      []string
	rows         []row
	// base is the id of the table that a view or function reads, or that a child belongs to.
	base string
	// references is the id of the table that the foreign key on org and num points to.
	references string
	// needs holds the ids of the sequences, functions and schemas that its definition uses.
	needs []string
	// renamedColumn is the column that DDL has given another name, which the rules do not know.
	renamedColumn string
	// droppedColumn is one that the rules knew, and that DDL has dropped.
	droppedColumn string
	// formerParent is the id of the table that it has been detached from.
	formerParent string
	// offLimits is set if no row can give it: the worker cannot reach it, or may not hand the role out.
	offLimits bool
}

func quoted(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

func newObject(k kind, schema, name, args string) object {
	o := object{kind: k, id: quoted(schema) + "." + quoted(name) + args, schema: schema, name: name, args: args}
	switch k {
	case namespace:
		o.id = schemaID(schema)
	case outsideRole:
		o.id = name
	}
	return o
}

func schemaID(name string) string { return quoted(name) + "." }

// renamed also turns a copy of a table into its partition or child.
func (o object) renamed(name string) object {
	o.name, o.id = name, quoted(o.schema)+"."+quoted(name)
	return o
}

// nameOf gives the name that a column has in the database now.
func (o object) nameOf(column string) string {
	if column != "" && column == o.renamedColumn {
		return "otro nombre"
	}
	return column
}

func (o object) isTable() bool    { return o.kind <= partition }
func (o object) isRelation() bool { return o.kind <= materializedView }
func (o object) isFunction() bool { return o.kind >= function }

// isInSchema is false for a schema itself and for a role.
func (o object) isInSchema() bool { return o.kind != namespace && o.kind != outsideRole }

func (o object) has(columns ...string) bool {
	return !slices.ContainsFunc(columns, func(c string) bool { return !slices.Contains(o.columns, c) })
}

// privileges lists what PostgreSQL can grant on an object.
func privileges(o object) []string {
	switch {
	case o.isFunction():
		return []string{"EXECUTE"}
	case o.kind == namespace:
		return []string{"USAGE"}
	case o.kind == outsideRole:
		return []string{"MEMBER"}
	case o.kind == sequence:
		return []string{"SELECT", "UPDATE", "USAGE"}
	case o.kind == materializedView:
		return []string{"SELECT"}
	case o.isTable():
		return []string{"SELECT", "INSERT", "UPDATE", "DELETE", "TRUNCATE", "REFERENCES"}
	}
	return []string{"SELECT", "INSERT", "UPDATE", "DELETE"}
}

func takesColumns(action string) bool { return action != "DELETE" && action != "TRUNCATE" }

func takesFilter(action string) bool {
	return slices.Contains([]string{"SELECT", "INSERT", "UPDATE", "DELETE"}, action)
}

// knows is has for the columns that a rule names, which stays valid when one of them is dropped.
func (o object) knows(columns ...string) bool {
	return !slices.ContainsFunc(columns, func(c string) bool { return c != o.droppedColumn && !o.has(c) })
}

// showsOthersRows is true of what reads its rows with its owner's rights, or shares them with a relative.
func (o object) showsOthersRows() bool { return o.isRelation() && o.kind != invokerView }

// selector is what an fobjeto means.
type selector struct {
	pattern bool
	schema  string // empty in the pattern *
	name    string // of a pattern, what comes before the *
	args    string // empty for all overloads
	with    string // the column that a pattern asks for
	// kept holds the ids of the tables that have lost that column, and that the rule goes on binding.
	kept []string
}

func (s selector) matches(o object) bool {
	switch {
	case slices.Contains(s.kept, o.id):
		return true
	case !s.pattern:
		isOverload := s.args == "" || s.args == o.args
		return s.schema == o.schema && s.name == o.name && isOverload
	case o.kind == partition, !o.isInSchema(), s.with != "" && !o.has(s.with):
		return false
	}
	return (s.schema == "" || s.schema == o.schema) && strings.HasPrefix(o.name, s.name)
}
