package fourd

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/schema"
)

// convertTables returns the tables that it took for dataclasses.
func (c *converter) convertTables(tables []*schema.Object) (taken []*schema.Object) {
	for _, o := range tables {
		m := c.match(dataclass, o, tables, func(e *entry) string { return e.class })
		if m.exact == nil && !standsAlone(o) {
			if !o.Partition {
				c.note(c.file.place, "the %s %s has no entry of its own and shows rows of other tables, so it gets no permission", o.Kind, o)
			}
			continue
		}
		c.convertTable(o, m)
		c.convertAttributes(o)
		taken = append(taken, o)
	}
	return taken
}

// standsAlone is false for what could lead round the entry of another table.
func standsAlone(o *schema.Object) bool {
	return (o.Kind == schema.Table || o.Kind == schema.ForeignTable) && o.Parents == nil &&
		!slices.ContainsFunc(o.Children, func(child *schema.Object) bool { return !child.Partition })
}

func (c *converter) convertTable(o *schema.Object, m matches) {
	needs := func(a action) []anyOf {
		return slices.Concat(c.orDefault(c.requiredByAll(m.exact, a), a, o), c.requiredByAll(m.alike, a))
	}
	c.grant(c.holders(needs(read)), o, "SELECT", m.first())
	c.grant(c.holders(needs(create)), o, "INSERT", m.first())
	for i, a := range []action{update, drop} {
		both := slices.Concat(needs(a), needs(read))
		c.grant(c.holders(both), o, []string{"UPDATE", "DELETE"}[i], m.first())
		if e := m.first(); e != nil && e.lists[a] != nil {
			c.noteUnread(e, a, both)
		}
	}
	c.grant(c.holders(needs(describe)), o, "DESCRIBE", m.first())
}

func (c *converter) noteUnread(e *entry, a action, both []anyOf) {
	for _, p := range c.required(e, a)[0] {
		if !c.meets(p, both) {
			c.note(e.place, "%s on %s also needs read, which %s lacks: only a role or privilege that holds both gets it", a, e.applyTo, p.code)
		}
	}
}

func (c *converter) convertAttributes(o *schema.Object) {
	for _, e := range c.file.entries {
		if e.level != attribute || !resembles(e.class, o.Name) {
			continue
		}
		for _, column := range o.Columns {
			if !resembles(e.member, column.Name) {
				continue
			}
			if c.matched[e] = true; !strings.EqualFold(e.applyTo, o.Name+"."+column.Name) {
				c.note(e.place, "%s may mean the column %s of %s, so it guards that", e.applyTo, column.Name, o)
			}
			c.convertAttribute(e, o, column.Name)
		}
	}
}

func (c *converter) convertAttribute(e *entry, o *schema.Object, column string) {
	guard := func(action string, needs ...action) {
		var all []anyOf
		for _, a := range needs {
			all = append(all, c.required(e, a)...)
		}
		if all == nil {
			return
		}
		values := modelrow.Values{modelrow.Object: o.String(), modelrow.ColumnName: column, modelrow.Action: action}
		holders := c.holders(all)
		if len(holders) == 0 {
			c.add(modelrow.Guards, e.place, values)
		}
		for _, p := range holders {
			values[modelrow.Profile] = p.code
			c.add(modelrow.Guards, e.place, values)
		}
	}
	guard("SELECT", read)
	guard("INSERT", create)
	guard("UPDATE", update, drop, read)
	guard("DESCRIBE", describe)
	if e.lists[drop] != nil {
		c.note(e.place, "drop on the attribute %s has no counterpart; since UPDATE can set a column to NULL, it guards UPDATE", e.applyTo)
	}
}
