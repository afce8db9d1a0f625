package schema

import (
	"strings"

	"github.com/permsync/permsync/internal/catalog/details"
	"github.com/permsync/permsync/internal/sqltext"
)

// Kind is a kind of object that has an ACL.
type Kind string

// The kinds that permissions can name.
const (
	Table            Kind = "table" // partitioned or not
	ForeignTable     Kind = "foreign table"
	View             Kind = "view"
	MaterializedView Kind = "materialized view"
	Sequence         Kind = "sequence"
	Function         Kind = "function"
	Aggregate        Kind = "aggregate" // or window function
	Procedure        Kind = "procedure"
)

// Kinds that permissions only bring or that are only drift. Types, languages, servers and the like
// have no constant: their Kind is their keyword in lower case.
const (
	Schema            Kind = "schema"
	Database          Kind = "database"
	LargeObject       Kind = "large object"
	DefaultPrivileges Kind = "default privileges"
)

// HasColumns reports whether the kind is a table or a view of any sort.
func (k Kind) HasColumns() bool {
	return k == Table || k == ForeignTable || k == View || k == MaterializedView
}

// IsRoutine reports whether the kind can be executed.
func (k Kind) IsRoutine() bool { return k == Function || k == Aggregate || k == Procedure }

// Privileges lists what a permission can give on the kind.
func (k Kind) Privileges() Privileges {
	const rows = Select | Insert | Update | Delete
	switch k {
	case Table:
		return rows | Truncate | References
	case ForeignTable:
		return rows | Truncate
	case View:
		return rows
	case MaterializedView:
		return Select
	case Sequence:
		return Select | Update | Usage
	case Function, Aggregate, Procedure:
		return Execute
	}
	return 0
}

// Keyword is the kind's word after ON in a GRANT.
func (k Kind) Keyword() string {
	switch {
	case k.HasColumns():
		return "TABLE"
	case k.IsRoutine():
		return "ROUTINE"
	}
	return strings.ToUpper(string(k))
}

// Origin says whose an object is.
type Origin string

// The origins.
const (
	Application Origin = "application"
	Extension   Origin = "extension"
	System      Origin = "system"
	Permsync    Origin = "permsync"
)

// Object is anything with an ACL.
type Object struct {
	Index     int // place in Catalog.Objects
	OID       uint32
	Kind      Kind
	Origin    Origin
	Schema    string
	Name      string
	Owner     string
	Reachable bool // the worker has the owner's privileges
	ACL       ACL  // with the defaults spelled out

	Columns          []Column
	Indexes          []Index
	ForeignKeys      []ForeignKey
	Rows             float32   // the planner's estimate; below zero if the table was never analyzed
	Parents          []*Object // by inheritance or partitioning
	Children         []*Object
	Partition        bool
	RowSecurity      bool
	ForceRowSecurity bool
	Policies         []Policy
	Invoker          bool      // a security_invoker view
	Reads            []*Object // the relations under a view
	Needs            []Need
	Uses             []Use
	Sealed           bool // a link view that nobody has edited

	Routine *Routine

	details *details.Relation
}

// Details is empty until Catalog.ReadDetails. It serves can and check, and may change with any release.
func (o *Object) Details() details.Relation {
	if o.details == nil {
		return details.Relation{}
	}
	return *o.details
}

// Column is a column of a table or view.
type Column struct {
	Name    string
	Type    *Type
	Indexed bool // it leads an index
	ACL     ACL

	Number    int16     // attnum
	Collation Collation // zero for the database's, and for a type that has none
}

// Type is a type with its domains peeled off.
type Type struct {
	Schema  string
	Name    string // as in pg_type; empty for composite types
	Domain  bool
	Labels  []string // of an enum
	Element *Type    // of an array
}

// Need is a sequence, function or schema that the caller must be able to use when using an object.
// The schemas are those of its types and their operators.
type Need struct {
	Object *Object
	For    Privileges
}

// Use is something that an object's code may use with the rights of whoever runs it: what a routine's body
// names, and a relation's triggers, rules, and the operators and casts of its columns' types.
type Use struct {
	Object *Object
	Takes  Privileges // on that object; none for a trigger's function, which runs without EXECUTE
	For    Privileges // the commands that run the code
	ByName bool       // it is looked up by name at run time, which takes USAGE on its schema
}

// Policy is a row-level-security policy, permsync's or not.
type Policy struct {
	Name       string
	Commands   Privileges
	Permissive bool
	Roles      []string
	Marked     bool // permsync sealed it once
	Sealed     bool // and nobody has edited it since
	Uses       []*Object
	EveryRow   bool // its conditions are the constant true
}

// Routine holds what only functions and procedures have.
type Routine struct {
	Arguments   string // types of the input arguments, as the server spells them
	Types       []*Type
	Definer     bool
	Volatile    bool
	ReturnsBool bool // one boolean, not a set
	Trigger     bool
	SearchPath  string

	ParallelSafe bool
	// Unknown is what its body may do with objects whose names it computes at run time.
	Unknown Privileges
}

// String is the object's name in SQL.
func (o *Object) String() string {
	switch {
	case o.Routine != nil:
		return sqltext.Qualified(o.Schema, o.Name) + "(" + o.Routine.Arguments + ")"
	case o.Kind == LargeObject || o.Kind == DefaultPrivileges:
		return o.Name
	case o.Schema == "":
		return sqltext.Ident(o.Name)
	}
	return sqltext.Qualified(o.Schema, o.Name)
}

// Column finds a column by its exact name, or else the only one that matches ignoring case.
func (o *Object) Column(name string) *Column {
	var found *Column
	matches := 0
	for i := range o.Columns {
		if c := &o.Columns[i]; c.Name == name {
			return c
		} else if strings.EqualFold(c.Name, name) {
			found = c
			matches++
		}
	}
	if matches != 1 {
		return nil
	}
	return found
}
