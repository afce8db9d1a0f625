package sqlgen

import (
	"github.com/permsync/permsync/schema"
)

// entry is what one role should hold on one object.
type entry struct {
	role    string
	whole   schema.Privileges
	columns map[string]schema.Privileges
}

func (e *entry) addColumn(column string, privileges schema.Privileges) {
	if e.columns == nil {
		e.columns = map[string]schema.Privileges{}
	}
	e.columns[column] |= privileges
}

// on lists what the entry gives on a column, or on any column if none is named.
func (e *entry) on(column string) schema.Privileges {
	held := e.whole | e.columns[column]
	if column == "" {
		for _, privileges := range e.columns {
			held |= privileges
		}
	}
	return held
}

func (e *entry) remove(privileges schema.Privileges) {
	e.whole &^= privileges
	for column := range e.columns {
		e.columns[column] &^= privileges
	}
}

// scratchACL is a wanted ACL. It is filled anew for each object, to spare allocations.
type scratchACL struct {
	entries []entry
	index   map[string]int
}

func (w *scratchACL) of(role string) *entry {
	if n := len(w.entries); n > 0 && w.entries[n-1].role == role {
		return &w.entries[n-1]
	}
	i, known := w.index[role]
	if !known {
		i, w.entries = len(w.entries), append(w.entries, entry{role: role})
		w.index[role] = i
	}
	return &w.entries[i]
}

func (w *scratchACL) find(role string) entry {
	if i, known := w.index[role]; known {
		return w.entries[i]
	}
	return entry{}
}

// wantedACL turns an object's grants and guards into entries, virtual privileges included.
func (s *store) wantedACL(o *schema.Object, w *scratchACL) {
	if w.index == nil {
		w.index = map[string]int{}
	}
	w.entries = w.entries[:0]
	clear(w.index)
	a, guards := s.of(o), s.protectionOf(o).guards
	for _, g := range a.grants {
		var limited schema.Privileges
		if g.columns() != nil {
			limited = g.privileges & columnar
		}
		for _, guard := range guards {
			if guard.stops(g) {
				limited |= guard.privilege
			}
		}
		e := w.of(g.profile.role)
		e.whole |= g.privileges &^ limited
		for privilege := range limited.Each {
			for _, c := range o.Columns {
				if guard := s.guardOn(o, c.Name, privilege); g.covers(c.Name) && (guard == nil || !guard.stops(g)) {
					e.addColumn(c.Name, privilege)
				}
			}
		}
	}
	for _, guard := range guards {
		if guard.role != "" {
			w.of(guard.role).addColumn(guard.column, guard.privilege)
		}
	}
	for _, role := range a.connects {
		w.of(role).whole |= schema.Connect
	}
}
