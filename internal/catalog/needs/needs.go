// Package needs says what else must be usable for a command on an object to work. The rules of what a
// permission brings, adopt, can and check all ask it.
package needs

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

const (
	writes   = schema.Insert | schema.Update | schema.Delete
	commands = schema.Select | writes
)

// Privilege is what it takes to use a schema, sequence or routine.
func Privilege(o *schema.Object) schema.Privileges {
	if o.Kind.IsRoutine() {
		return schema.Execute
	}
	return schema.Usage
}

// Direct lists what a permission on an object always brings besides its schema: the object's own Needs,
// and those of the partitions, children and tables that a command on it reaches.
func Direct(o *schema.Object) []schema.Need { return direct(o, nil) }

// direct does not return to the views in outer: CREATE OR REPLACE can define two in terms of each other.
func direct(o *schema.Object, outer []*schema.Object) []schema.Need {
	if len(o.Reads)+len(o.Children) == 0 || o.Kind == schema.MaterializedView {
		return o.Needs
	}
	all := slices.Clone(o.Needs)
	add := func(inner *schema.Object, passed schema.Privileges) {
		for _, n := range direct(inner, append(outer, o)) {
			// A schema only matters for the names in the user's own statement.
			if n.For &= passed; n.For != 0 && n.Object.Kind != schema.Schema && !slices.Contains(all, n) {
				all = append(all, n)
			}
		}
	}
	for _, child := range o.Children {
		add(child, writes)
	}
	for _, read := range o.Reads {
		if o.Kind == schema.View && !slices.Contains(outer, read) {
			add(read, Passed(o, commands))
		}
	}
	return all
}

// Passed is what some commands on a view become on the relations under it. Writes go through only to a single one.
func Passed(view *schema.Object, given schema.Privileges) schema.Privileges {
	if len(view.Reads) == 1 {
		return given & commands
	}
	return schema.Select
}

// Opening is the key under which a pass records what it took from PUBLIC on a whole routine or relation.
func Opening(o *schema.Object) schema.Opening {
	return schema.Opening{Object: o.Kind.Keyword() + " " + o.String()}
}
