// Package details holds the facts about relations that only can and check need. A pass does not read them.
package details

// Relation is the details of one table or view.
type Relation struct {
	Generated []Generated
	// Required lists the columns that are NOT NULL and have no default.
	Required []string
	// ViewReads lists the columns that a view reads, by the OID of their relation.
	ViewReads map[uint32][]string
	// Unwritable has the ACL letters of the commands that PostgreSQL cannot run on a view.
	Unwritable    string
	Server        *Server // of a foreign table
	Subscriptions []Subscription
	LeakyIndexes  []Index
}

// Generated is a generated column, and the columns from which it is computed.
type Generated struct {
	Column  string
	Sources []string
}

// Server is a foreign server whose wrapper takes user mappings.
type Server struct {
	Name    string
	Mapped  []string // the roles that have a mapping; the empty name is PUBLIC
	Certain bool     // its wrapper is known to refuse a role without one
}

// Subscription is one that writes into a table.
type Subscription struct {
	Name    string
	ActsAs  string // the role as which it applies rows
	Enabled bool
}

// Index is one whose search operators or expression are not leakproof. Under row security PostgreSQL
// does not use it for a query's own conditions.
type Index struct {
	Name   string
	Column string // its first; empty for an expression
}
