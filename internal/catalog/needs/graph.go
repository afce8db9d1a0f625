package needs

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// Use is one privilege, or several, that is checked against the user somewhere in the course of a command.
type Use struct {
	Object *schema.Object
	Takes  schema.Privileges
	By     *schema.Object // the routine, view or table that uses it
	// ByName says that a routine's text names it. The name may mean another object of that name.
	ByName bool
	// Certain says that the command fails without it. Code may use it in a branch that never runs.
	Certain bool
}

// Reach is all that one command may use with the rights of the user.
type Reach struct {
	Uses []Use
	// Unknown lists the routines on the way that compute names at run time.
	Unknown []*schema.Object
}

// Graph follows commands through triggers, views and the bodies of routines.
type Graph struct {
	runsAsOwner func(routine *schema.Object) bool
	actions     map[step][]KeyAction // see KeyActions
	objects     []*schema.Object
	known       map[step]Reach
}

// step is one command on one object.
type step struct {
	object  *schema.Object
	command schema.Privileges
}

// NewGraph takes the test for the routines that do not run with their caller's rights.
func NewGraph(c *schema.Catalog, runsAsOwner func(routine *schema.Object) bool) *Graph {
	return &Graph{runsAsOwner: runsAsOwner, objects: c.Objects, known: map[step]Reach{}}
}

// From follows one command on an object. The result leaves out what Direct lists for that object.
func (g *Graph) From(o *schema.Object, command schema.Privileges) Reach {
	if o.Routine != nil && !g.runsAsCaller(o) {
		return Reach{}
	}
	return g.from(step{o, command})
}

// Inside follows the body of a routine, with whoever's rights it runs.
func (g *Graph) Inside(routine *schema.Object) Reach { return g.from(step{routine, schema.Execute}) }

// runsAsCaller is false for an aggregate too, whose functions PostgreSQL checks against its owner.
func (g *Graph) runsAsCaller(routine *schema.Object) bool {
	return routine.Kind != schema.Aggregate && !g.runsAsOwner(routine)
}

func (g *Graph) from(start step) Reach {
	reach, known := g.known[start]
	if !known {
		w := walk{Graph: g, start: start.object, seen: map[step]bool{}}
		w.visit(start, true)
		reach, g.known[start] = w.Reach, w.Reach
	}
	return reach
}

type walk struct {
	*Graph
	Reach
	start *schema.Object
	seen  map[step]bool
}

func (w *walk) visit(s step, certain bool) {
	o := s.object
	if w.seen[s] || o.Kind == schema.MaterializedView {
		return
	}
	w.seen[s] = true
	if o.Routine != nil && o.Routine.Unknown != 0 {
		w.Unknown = append(w.Unknown, o)
	}
	w.visitCode(s)
	w.visitUnder(s, certain)
	for _, p := range o.Policies {
		if o.RowSecurity && !p.Marked && p.Commands&s.command != 0 {
			w.visitPolicy(o, p)
		}
	}
	for _, child := range o.Children {
		if s.command != schema.Select {
			w.visit(step{child, s.command}, false)
		}
	}
	// A foreign key's action runs as the table's owner, but the AFTER triggers that it sets off may run as the user.
	for _, action := range w.KeyActions(o, s.command) {
		w.visitTriggers(step{action.Table, action.Command})
	}
}

// visitCode follows the routines that a command sets off, and what a routine uses.
func (w *walk) visitCode(s step) {
	o := s.object
	for _, n := range o.Needs {
		if n.For&s.command != 0 && n.Object.Kind != schema.Schema {
			w.use(Use{Object: n.Object, Takes: Privilege(n.Object), By: o})
		}
	}
	for _, u := range o.Uses {
		if u.For&s.command != 0 && u.Takes != 0 {
			w.use(Use{Object: u.Object, Takes: u.Takes, By: o, ByName: u.ByName})
		}
	}
	w.visitTriggers(s)
}

func (w *walk) visitTriggers(s step) {
	for _, u := range s.object.Uses {
		if u.For&s.command != 0 && u.Takes == 0 {
			w.enter(u.Object, schema.Execute, false)
		}
	}
}

// visitUnder follows a command on a view to the relations under it. Only an invoker view checks them against the user.
func (w *walk) visitUnder(s step, certain bool) {
	o := s.object
	hasTrigger := slices.ContainsFunc(o.Uses, func(u schema.Use) bool { return u.Takes == 0 && u.For&s.command != 0 })
	if o.Kind != schema.View || hasTrigger && s.command == schema.Insert {
		return
	}
	passed := Passed(o, s.command)
	if hasTrigger { // it writes instead of the view, which is only read
		passed = schema.Select
	}
	for _, read := range o.Reads {
		sure := certain && (s.command == schema.Select || len(o.Reads) == 1)
		switch {
		case !read.Kind.HasColumns():
		case o.Invoker:
			w.use(Use{Object: read, Takes: passed, By: o, Certain: sure})
		default:
			w.enter(read, passed, sure)
		}
	}
}

func (w *walk) visitPolicy(table *schema.Object, p schema.Policy) {
	for _, read := range p.Uses {
		if read.Kind.HasColumns() && slices.Contains(p.Roles, schema.Public) {
			w.use(Use{Object: read, Takes: schema.Select, By: table})
		}
	}
}

func (w *walk) use(u Use) {
	isDirect := u.By == w.start && slices.ContainsFunc(w.start.Needs, func(n schema.Need) bool { return n.Object == u.Object })
	if !isDirect && !slices.Contains(w.Uses, u) {
		w.Uses = append(w.Uses, u)
	}
	w.enter(u.Object, u.Takes, u.Certain)
}

func (w *walk) enter(o *schema.Object, privileges schema.Privileges, certain bool) {
	if o.Routine == nil || w.runsAsCaller(o) {
		for command := range privileges.Each {
			w.visit(step{o, command}, certain)
		}
	}
}
