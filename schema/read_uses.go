package schema

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/catalog/sqlbody"
)

const rowCommands = Select | Insert | Update | Delete

// typeNeeds is what it takes to use a value of one type.
type typeNeeds struct{ schemas, functions []*Object }

// typed is a relation or routine that has a column, argument or result of some type.
type typed struct {
	object *Object
	oid    uint32
}

// routineText is a routine's body, for as long as the objects that it may name are being read.
type routineText struct {
	routine *Object
	sqlbody.Body
}

// noteTypes remembers the types of an object that are not PostgreSQL's own.
func (r *catalogReader) noteTypes(o *Object, oids ...uint32) {
	const firstUserOID = 16384
	for _, oid := range oids {
		if oid >= firstUserOID && o.Origin == Application {
			r.typed = append(r.typed, typed{o, oid})
		}
	}
}

// queueUses follows the queries for all objects and columns.
func (r *catalogReader) queueUses() {
	r.queueTypeNeeds()
	r.queueAttached()
	r.queueRecordedUses()
	r.queueNamedUses()
}

func (r *catalogReader) queueTypeNeeds() {
	var oid uint32
	var schemas, functions []uint32
	needs := map[uint32]typeNeeds{}
	r.queue("what types need", query("type_needs"), nil, []any{&oid, &schemas, &functions}, func() {
		isForeign := func(o *Object) bool { return o.Origin != Application }
		needs[oid] = typeNeeds{r.find("pg_namespace", schemas), slices.DeleteFunc(r.find("pg_proc", functions), isForeign)}
	})
	r.then(func() {
		for _, t := range r.typed {
			commands := t.object.Kind.Privileges() & (rowCommands | Execute)
			for _, home := range needs[t.oid].schemas {
				t.object.addSchemaNeed(home, commands)
			}
			for _, function := range needs[t.oid].functions {
				if t.object.Routine == nil {
					t.object.addUse(Use{Object: function, Takes: Execute, For: commands})
				}
			}
		}
	})
}

// addSchemaNeed leaves out the object's own schema, which every permission on it brings anyway.
func (o *Object) addSchemaNeed(home *Object, commands Privileges) {
	if need := (Need{home, commands}); home.Name != o.Schema && home.Origin != System && !slices.Contains(o.Needs, need) {
		o.Needs = append(o.Needs, need)
	}
}

func (o *Object) addUse(u Use) {
	if u.Object != o && !slices.Contains(o.Uses, u) {
		o.Uses = append(o.Uses, u)
	}
}

func (r *catalogReader) queueAttached() {
	var relation uint32
	var id objectID
	var attachment, commands string
	r.queue("triggers and rules", query("attached"), nil, []any{&relation, &id.catalog, &id.oid, &attachment, &commands}, func() {
		switch o, used := r.relation(relation), r.byID[id]; {
		case o == nil || used == nil || o.Origin != Application:
		case attachment == "index":
			o.addSchemaNeed(used, r.parseLetters(commands))
		case attachment == "trigger":
			o.addUse(Use{Object: used, For: r.parseLetters(commands)})
		case o.Kind != View: // a view's functions are among its Needs
			o.addUse(Use{Object: used, Takes: Execute, For: r.parseLetters(commands)})
		}
	})
}

func (r *catalogReader) queueRecordedUses() {
	var routine uint32
	var id objectID
	var aclMode int
	r.queue("what routines use", query("routine_uses"), nil, []any{&routine, &id.catalog, &id.oid, &aclMode}, func() {
		o, used := r.byID[objectID{"pg_proc", routine}], r.byID[id]
		if o == nil || used == nil || o.Origin != Application {
			return
		}
		takes := used.Kind.Privileges() & (Execute | Usage)
		for bit, privilege := range []Privileges{Insert, Select, Update, Delete} {
			if aclMode&(1<<bit) != 0 {
				takes |= privilege
			}
		}
		if takes != 0 {
			o.addUse(Use{Object: used, Takes: takes, For: Execute})
		}
	})
}

// queueNamedUses turns the names in the routines' bodies into objects.
func (r *catalogReader) queueNamedUses() {
	var name string
	var function uint32
	operators := map[string][]*Object{}
	r.queue("operators", query("operators"), nil, []any{&name, &function}, func() {
		if o := r.byID[objectID{"pg_proc", function}]; o != nil && o.Origin == Application {
			operators[name] = append(operators[name], o)
		}
	})
	r.then(func() {
		if len(r.bodies) == 0 {
			return
		}
		r.sort() // so that the uses are in the same order each time
		named := make(map[string][]*Object, len(r.Objects))
		for _, o := range r.Objects {
			named[o.Name] = append(named[o.Name], o)
		}
		for _, body := range r.bodies {
			body.resolve(named, operators)
		}
	})
}

func (b routineText) resolve(named, operators map[string][]*Object) {
	if b.routine.Origin != Application {
		return
	}
	b.routine.Routine.Unknown = privilegesFor(b.Unknown)
	for _, m := range b.Mentions {
		if m.Verb == sqlbody.Operate {
			for _, function := range operators[m.Name] {
				b.routine.addUse(Use{Object: function, Takes: Execute, For: Execute})
			}
			continue
		}
		for _, o := range named[m.Name] {
			if takes := privilegesFor(m.Verb) & o.Kind.Privileges(); takes != 0 && b.mayMean(m, o) {
				b.routine.addUse(Use{Object: o, Takes: takes, For: Execute, ByName: true})
			}
		}
	}
}

// mayMean reports whether a name in the body can stand for an object of that name. Without a schema, and
// unless the routine sets its own search_path, that depends on the caller: it may be any of the application's.
func (b routineText) mayMean(m sqlbody.Mention, o *Object) bool {
	path := b.routine.Routine.SearchPath
	switch {
	case o.Routine != nil && o.Routine.Trigger:
		return false
	case m.Schema != "":
		return o.Schema == m.Schema
	case o.Origin != Application:
		return false
	}
	isListed := strings.Contains(strings.ToLower(path), strings.ToLower(strings.ReplaceAll(o.Schema, `"`, `""`)))
	return path == "" || isListed || strings.Contains(path, "$user")
}

func privilegesFor(verbs sqlbody.Verb) (privileges Privileges) {
	for bit, privilege := range [...]Privileges{Select, Insert, Update, Delete, Truncate, Execute, Usage} { // in the order of the verbs
		if verbs&(1<<bit) != 0 {
			privileges |= privilege
		}
	}
	return privileges
}
