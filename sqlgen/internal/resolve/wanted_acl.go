package resolve

import (
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// ACLEntry is what one role should hold on one object.
type ACLEntry struct {
	Role    string
	Whole   schema.Privileges
	Columns map[string]schema.Privileges
}

// AddColumn gives privileges on one column.
func (e *ACLEntry) AddColumn(column string, privileges schema.Privileges) {
	if e.Columns == nil {
		e.Columns = map[string]schema.Privileges{}
	}
	e.Columns[column] |= privileges
}

// On lists what the entry gives on a column, or on any column if none is named.
func (e *ACLEntry) On(column string) schema.Privileges {
	held := e.Whole | e.Columns[column]
	if column == "" {
		for _, privileges := range e.Columns {
			held |= privileges
		}
	}
	return held
}

// Remove takes privileges from the whole object and from every column.
func (e *ACLEntry) Remove(privileges schema.Privileges) {
	e.Whole &^= privileges
	for column := range e.Columns {
		e.Columns[column] &^= privileges
	}
}

// ACL is a wanted ACL. It is filled anew for each object, to spare allocations.
type ACL struct {
	Entries []ACLEntry
	Index   map[string]int
}

// Of returns a role's entry, which it adds if need be.
func (w *ACL) Of(role string) *ACLEntry {
	if n := len(w.Entries); n > 0 && w.Entries[n-1].Role == role {
		return &w.Entries[n-1]
	}
	i, known := w.Index[role]
	if !known {
		i, w.Entries = len(w.Entries), append(w.Entries, ACLEntry{Role: role})
		w.Index[role] = i
	}
	return &w.Entries[i]
}

// Find returns a role's entry, or an empty one.
func (w *ACL) Find(role string) ACLEntry {
	if i, known := w.Index[role]; known {
		return w.Entries[i]
	}
	return ACLEntry{}
}

// WantedACL turns an object's grants and guards into entries, virtual privileges included.
func (db *Datastore) WantedACL(o *schema.Object, w *ACL) {
	if w.Index == nil {
		w.Index = map[string]int{}
	}
	w.Entries = w.Entries[:0]
	clear(w.Index)
	a, guards := db.AccessTo(o), db.ProtectionOf(o).Guards
	var columns []schema.Column
	for _, g := range a.Grants {
		var limited schema.Privileges
		if g.Columns() != nil {
			limited = g.Privileges & objects.Columnar
		}
		for _, guard := range guards {
			if guard.Stops(g) {
				limited |= guard.Privilege
			}
		}
		e := w.Of(g.Profile.Role)
		e.Whole |= g.Privileges &^ limited
		if limited != 0 && columns == nil {
			columns = objects.AllColumns(o)
		}
		for privilege := range limited.Each {
			for _, c := range columns {
				// A grant on the whole table lets ORMs read xmin and ctid, and a guard must not take that away.
				applies := privilege == schema.Select || !objects.IsSystemColumn(c)
				guard := db.GuardOn(o, c.Name, privilege)
				if stopped := guard != nil && guard.Stops(g); applies && g.Covers(c.Name) && !stopped {
					e.AddColumn(c.Name, privilege)
				}
			}
		}
	}
	for _, guard := range guards {
		if guard.role != "" {
			w.Of(guard.role).AddColumn(guard.Column, guard.Privilege)
		}
	}
	for _, role := range a.connects {
		w.Of(role).Whole |= schema.Connect
	}
}
