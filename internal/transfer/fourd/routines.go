package fourd

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

func (c *converter) convertRoutines(routines, tables []*schema.Object) {
	var visitor *profile
	for _, o := range routines {
		m := c.match(method, o, routines, (*entry).routineName)
		isLogin := c.file.forceLogin && means("authentify", o, routines)
		if isLogin {
			if visitor == nil {
				visitor = c.newProfile(value{text: "visitor", place: c.file.place}, "4D", "4D forceLogin: all that a visitor may run")
				c.flag(visitor, modelrow.Anonymous, true)
			}
			c.grant([]*profile{visitor}, o, "EXECUTE", m.first())
		}
		switch {
		case isLogin:
		case o.Routine.Definer && c.requiredByAll(m.exact, execute) == nil && !c.wasPromoted(o):
			c.note(c.file.place, "%s is SECURITY DEFINER and no entry of its own sets execute, so nobody gets it", o)
		default:
			c.grant(c.holders(c.routineNeeds(o, m, tables)), o, "EXECUTE", m.first())
		}
		c.convertPromote(o, m)
	}
	if c.file.forceLogin && visitor == nil {
		c.note(c.file.place, "forceLogin lets visitors run authentify, but schema %s has no such routine", c.schema)
	}
}

// wasPromoted tells a routine that permsync made SECURITY DEFINER, perhaps after an earlier import.
func (c *converter) wasPromoted(o *schema.Object) bool {
	owner := c.roles[o.Owner]
	return owner != nil && owner.Kind == schema.RoutineRole
}

// routineNeeds takes a function's own entry, or else that of its class. A name such as
// order_line_total may belong to several classes, and then it needs what each of them does.
func (c *converter) routineNeeds(o *schema.Object, m matches, tables []*schema.Object) []anyOf {
	var exact, alike []*entry
	for _, e := range c.file.entries {
		switch {
		case e.level != dataclass && e.level != singleton:
		case isMethodOf(o.Name, e.class, strings.EqualFold):
			exact = append(exact, e)
			c.matched[e] = c.matched[e] || e.level == singleton
		case isMethodOf(o.Name, e.class, resembles):
			alike = append(alike, e)
		}
	}
	if own := c.requiredByAll(m.exact, execute); own != nil {
		return append(own, c.requiredByAll(m.alike, execute)...)
	}
	all := c.requiredByAll(slices.Concat(m.alike, alike), execute)
	for _, class := range c.classesOf(o, m, exact, tables) {
		var own []anyOf
		for _, e := range exact {
			if strings.EqualFold(e.class, class) {
				own = append(own, c.required(e, execute)...)
			}
		}
		all = append(all, c.orDefault(own, execute, o)...)
	}
	return all
}

// classesOf lists the classes that a routine may belong to: ds if no other.
func (c *converter) classesOf(o *schema.Object, m matches, entries []*entry, tables []*schema.Object) []string {
	var classes []string
	if m.exact != nil {
		entries, tables = m.exact, nil
	}
	for _, e := range entries {
		classes = append(classes, strings.ToLower(e.class))
	}
	for _, table := range tables {
		if isMethodOf(o.Name, table.Name, strings.EqualFold) {
			classes = append(classes, strings.ToLower(table.Name))
		}
	}
	if slices.Sort(classes); classes == nil {
		return []string{"ds"}
	}
	return slices.Compact(classes)
}

func (c *converter) convertPromote(o *schema.Object, m matches) {
	switch promoted := c.requiredByAll(m.exact, promote); {
	case promoted == nil:
	case len(m.exact) > 1:
		c.note(m.first().place, "several entries stand for %s, so none of them promotes it", o)
	case o.Kind != schema.Function || o.Routine.Definer && !c.wasPromoted(o):
		c.note(m.first().place, "promote on %s grants nothing: only a function that is not SECURITY DEFINER can be promoted", o)
	default:
		c.grant(promoted[0], o, "PROMOTE", m.first())
	}
}
