package check

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// checkWrites compares what each permission may change with what its holders can see.
func (c *checker) checkWrites(o *schema.Object) {
	for _, g := range c.db.AccessTo(o).Grants {
		if !g.IsGiven(schema.Insert | schema.Update | schema.Delete) {
			continue
		}
		blind := func(held *resolve.ProfileSet) bool { return len(c.db.Reaching(held, o, schema.Select, "")) == 0 }
		if g.Privileges&(schema.Update|schema.Delete) != 0 && blind(&g.Profile.Closure) {
			if _, found := c.affected(g.Profile, blind); found {
				c.add(Finding{
					Code: "write-without-read", Severity: Warning, Subject: g.Rule.Row, Details: []string{o.String()},
					Reason: "its holders have no SELECT, so a statement with a WHERE is refused and one without it changes every row in reach",
					Fix:    "add a SELECT permission",
				})
			}
		}
		for command := range (g.Privileges & objects.RowWise &^ schema.Select).Each {
			if c.db.ProtectionOf(o).Filtered {
				c.checkWrite(o, g, command)
			}
		}
	}
}

func (c *checker) checkWrite(o *schema.Object, g resolve.Grant, command schema.Privileges) {
	written := c.rowsOf(o, g, command)
	further := func(held *resolve.ProfileSet) bool {
		reads := c.db.Reaching(held, o, schema.Select, "")
		return len(reads) > 0 && !c.isWithin(written, reads, o, schema.Select)
	}
	if own := c.db.Reaching(&g.Profile.Closure, o, schema.Select, ""); c.isWithin(written, own, o, schema.Select) {
		return
	}
	if _, found := c.affected(g.Profile, further); found {
		c.add(Finding{
			Code: "write-beyond-read", Severity: Warning, Subject: g.Rule.Row, Details: []string{fmt.Sprintf("%s on %s", command, o)},
			Reason: "its holders can write rows that their SELECT filter hides", Fix: "give the write the filter that SELECT has",
		})
	}
}

// checkCombinations finds a column of one permission that shows on the rows of another: PostgreSQL
// adds up column privileges and policies separately.
func (c *checker) checkCombinations(o *schema.Object) {
	if !c.db.ProtectionOf(o).Filtered {
		return
	}
	for command := range (schema.Select | schema.Insert | schema.Update).Each {
		for _, narrow := range c.db.AccessTo(o).Grants {
			if !narrow.IsGiven(command) || narrow.Filter() == nil {
				continue
			}
			for _, wide := range c.db.AccessTo(o).Grants {
				if wide.IsGiven(command) && (wide.Columns() != nil || len(c.db.ProtectionOf(o).Guards) > 0) {
					c.checkPair(o, command, narrow, wide)
				}
			}
		}
	}
}

func (c *checker) checkPair(o *schema.Object, command schema.Privileges, narrow, wide resolve.Grant) {
	shows := func(g resolve.Grant, column string) bool {
		guard := c.db.GuardOn(o, column, command)
		return g.Privileges&command != 0 && g.Covers(column) && (guard == nil || !guard.Stops(g))
	}
	// Of each column that only narrow has, the profiles that show it on the rows of wide anyway.
	var columns []string
	var excused [][]*resolve.Profile
	rows := c.rowsOf(o, wide, command)
	for _, column := range o.Columns {
		if !objects.IsSystemColumn(column) && shows(narrow, column.Name) && !shows(wide, column.Name) {
			var profiles []*resolve.Profile
			for _, g := range c.db.AccessTo(o).Grants {
				if shows(g, column.Name) && c.isWithin(rows, []resolve.Grant{g}, o, command) {
					profiles = append(profiles, g.Profile)
				}
			}
			columns, excused = append(columns, column.Name), append(excused, profiles)
		}
	}
	if len(columns) == 0 {
		return
	}
	users, found := c.affected(narrow.Profile, func(held *resolve.ProfileSet) bool {
		return held.Has(wide.Profile) && slices.ContainsFunc(excused, func(profiles []*resolve.Profile) bool { return !held.HasAny(profiles) })
	})
	if found {
		c.add(Finding{
			Code: "profiles-combine", Severity: Warning, Subject: o.String(), Details: users,
			Reason: fmt.Sprintf("whoever holds both can %s the columns of %s (%s) on the rows of %s, which neither allows alone",
				command, narrow.Profile.Code, problem.Some(columns, 5), wide.Profile.Code),
			Fix: "give nobody both, or move those columns to a table of their own",
		})
	}
}

// rowsOf returns the rows that a grant finds, or for INSERT those that it may write.
func (c *checker) rowsOf(o *schema.Object, g resolve.Grant, command schema.Privileges) rowset.Set {
	return rowset.OfGrant(c.db, o, g, command, rowset.StagesOf(command)[0])
}

// isWithin reports whether some rows are among those that one of the grants reaches.
func (c *checker) isWithin(rows rowset.Set, grants []resolve.Grant, o *schema.Object, command schema.Privileges) bool {
	return slices.ContainsFunc(grants, func(g resolve.Grant) bool { return rows.Within(c.rowsOf(o, g, command)) })
}

// checkIndexes looks at the columns by which filters find a user's rows.
func (c *checker) checkIndexes(o *schema.Object) {
	check := func(table *schema.Object, column *schema.Column) {
		if !column.Indexed && table.Kind == schema.Table && table.Origin == schema.Application {
			c.add(Finding{
				Code: "filter-without-index", Severity: Info, Subject: table.String() + "." + sqltext.Ident(column.Name),
				Reason: "a filter finds each user's rows by this column, and no index starts with it",
				Fix:    fmt.Sprintf("CREATE INDEX ON %s (%s)", table, sqltext.Ident(column.Name)),
			})
		}
	}
	for _, g := range c.db.AccessTo(o).Grants {
		for _, f := range c.db.FiltersOf(o, g, objects.RowWise&^schema.Insert) {
			for _, name := range f.Columns {
				check(o, o.Column(name))
			}
			for _, l := range f.Links {
				check(l.Table, l.User.Column)
			}
		}
	}
}
