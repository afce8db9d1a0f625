package sqlgen

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

// checkWrites compares what each permission may change with what its holders can see.
func (c *checker) checkWrites(o *schema.Object) {
	for _, g := range c.of(o).grants {
		if !g.isGiven(schema.Insert | schema.Update | schema.Delete) {
			continue
		}
		blind := func(held *profileSet) bool { return len(c.reaching(held, o, schema.Select, "")) == 0 }
		if g.privileges&(schema.Update|schema.Delete) != 0 && blind(&g.profile.closure) {
			if _, found := c.affected(g.profile, blind); found {
				c.add(Finding{
					Code: "write-without-read", Severity: Warning, Subject: g.rule.row, Details: []string{o.String()},
					Reason: "its holders have no SELECT, so a statement with a WHERE is refused and one without it changes every row in reach",
					Fix:    "add a SELECT permission",
				})
			}
		}
		for command := range (g.privileges & rowWise &^ schema.Select).Each {
			if c.protectionOf(o).filtered {
				c.checkWrite(o, g, command)
			}
		}
	}
}

func (c *checker) checkWrite(o *schema.Object, g grant, command schema.Privileges) {
	written := c.rowsOf(o, g, command)
	further := func(held *profileSet) bool {
		reads := c.reaching(held, o, schema.Select, "")
		return len(reads) > 0 && !c.isWithin(written, reads, o, schema.Select)
	}
	if own := c.reaching(&g.profile.closure, o, schema.Select, ""); c.isWithin(written, own, o, schema.Select) {
		return
	}
	if _, found := c.affected(g.profile, further); found {
		c.add(Finding{
			Code: "write-beyond-read", Severity: Warning, Subject: g.rule.row, Details: []string{fmt.Sprintf("%s on %s", command, o)},
			Reason: "its holders can write rows that their SELECT filter hides", Fix: "give the write the filter that SELECT has",
		})
	}
}

// checkCombinations finds a column of one permission that shows on the rows of another: PostgreSQL
// adds up column privileges and policies separately.
func (c *checker) checkCombinations(o *schema.Object) {
	if !c.protectionOf(o).filtered {
		return
	}
	for command := range (schema.Select | schema.Insert | schema.Update).Each {
		for _, narrow := range c.of(o).grants {
			if !narrow.isGiven(command) || narrow.filter() == nil {
				continue
			}
			for _, wide := range c.of(o).grants {
				if wide.isGiven(command) && (wide.columns() != nil || len(c.protectionOf(o).guards) > 0) {
					c.checkPair(o, command, narrow, wide)
				}
			}
		}
	}
}

func (c *checker) checkPair(o *schema.Object, command schema.Privileges, narrow, wide grant) {
	shows := func(g grant, column string) bool {
		guard := c.guardOn(o, column, command)
		return g.privileges&command != 0 && g.covers(column) && (guard == nil || !guard.stops(g))
	}
	// Of each column that only narrow has, the profiles that show it on the rows of wide anyway.
	var columns []string
	var excused [][]*profile
	rows := c.rowsOf(o, wide, command)
	for _, column := range o.Columns {
		if shows(narrow, column.Name) && !shows(wide, column.Name) {
			var profiles []*profile
			for _, g := range c.of(o).grants {
				if shows(g, column.Name) && c.isWithin(rows, []grant{g}, o, command) {
					profiles = append(profiles, g.profile)
				}
			}
			columns, excused = append(columns, column.Name), append(excused, profiles)
		}
	}
	if len(columns) == 0 {
		return
	}
	users, found := c.affected(narrow.profile, func(held *profileSet) bool {
		return held.has(wide.profile) && slices.ContainsFunc(excused, func(profiles []*profile) bool { return !held.hasAny(profiles) })
	})
	if found {
		c.add(Finding{
			Code: "profiles-combine", Severity: Warning, Subject: o.String(), Details: users,
			Reason: fmt.Sprintf("whoever holds both can %s the columns of %s (%s) on the rows of %s, which neither allows alone",
				command, narrow.profile.Code, some(columns, 5), wide.profile.Code),
			Fix: "give nobody both, or move those columns to a table of their own",
		})
	}
}

// rowSet is the rows that pass all of some conditions, each one entry of a filter.
type rowSet []rowTerm

type rowTerm struct {
	text   string
	either []rowSet // of an $or
}

func (c *checker) rowsOf(o *schema.Object, g grant, command schema.Privileges) (rows rowSet) {
	if g.rule.kind == superRule {
		return nil
	}
	rows = parseRowSet(g.rule.filter)
	for _, r := range c.protectionOf(o).restrictions {
		if r.privileges&command != 0 {
			rows = append(rows, parseRowSet(r.rule.filter)...)
		}
	}
	return rows
}

func parseRowSet(source json.RawMessage) (rows rowSet) {
	o, _ := asObject(source)
	for key, value := range o {
		term := rowTerm{text: key + ":" + compact(value)}
		list, _ := asList(value)
		switch key {
		case "$and":
			for _, item := range list {
				rows = append(rows, parseRowSet(item)...)
			}
			continue
		case "$or":
			for _, item := range list {
				term.either = append(term.either, parseRowSet(item))
			}
		case "$fn":
			term.text += compact(o["args"])
		}
		rows = append(rows, term)
	}
	return rows
}

// implies goes by the filters' form, so it misses what only their values show, as that < 5 implies < 9.
func (rows rowSet) implies(other rowSet) bool {
	return !slices.ContainsFunc(other, func(wanted rowTerm) bool {
		return !slices.ContainsFunc(wanted.either, rows.implies) && !slices.ContainsFunc(rows, func(t rowTerm) bool {
			return t.text == wanted.text ||
				t.either != nil && !slices.ContainsFunc(t.either, func(branch rowSet) bool { return !branch.implies(rowSet{wanted}) })
		})
	})
}

// isWithin reports whether some rows are among those that one of the grants reaches.
func (c *checker) isWithin(rows rowSet, grants []grant, o *schema.Object, command schema.Privileges) bool {
	return slices.ContainsFunc(grants, func(g grant) bool { return rows.implies(c.rowsOf(o, g, command)) })
}

// checkIndexes looks at the columns by which filters find a user's rows.
func (c *checker) checkIndexes(o *schema.Object) {
	check := func(table *schema.Object, column *schema.Column) {
		if !column.Indexed && table.Kind == schema.Table && table.Origin == schema.Application {
			c.add(Finding{
				Code: "filter-without-index", Severity: Info, Subject: table.String() + "." + ident(column.Name),
				Reason: "a filter finds each user's rows by this column, and no index starts with it",
				Fix:    fmt.Sprintf("CREATE INDEX ON %s (%s)", table, ident(column.Name)),
			})
		}
	}
	for _, g := range c.of(o).grants {
		for _, f := range c.filtersOf(o, g, rowWise&^schema.Insert) {
			for _, name := range f.columns {
				check(o, o.Column(name))
			}
			for _, l := range f.links {
				check(l.table, l.user.column)
			}
		}
	}
}
