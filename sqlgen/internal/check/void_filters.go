package check

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// checkCancelled finds a filter that limits nobody, because its own profile also has the table without one.
func (c *checker) checkCancelled(o *schema.Object) {
	for _, g := range c.db.AccessTo(o).Grants {
		if g.Filtered() == 0 {
			continue
		}
		held := c.alone(g.Profile)
		for _, wide := range c.db.AccessTo(o).Grants {
			cancelled := g.Filtered() & wide.Privileges &^ wide.Filtered()
			if wide.IsGiven(cancelled) && wide.Columns() == nil && held.Has(wide.Profile) {
				c.add(Finding{
					Code: "filter-cancelled", Severity: Warning, Subject: wide.Rule.Row, Details: []string{fmt.Sprintf("%s on %s", g.Rule.Row, o)},
					Reason: "permissions add up, and this one has no filter, so it cancels the filters of these rows for all their holders",
					Fix:    "exclude the table from the pattern or delete the permission, or move the filter to objeto_restricciones",
				})
			}
		}
	}
}

// checkLinkTables finds the users who can write the links that decide which rows they get.
func (c *checker) checkLinkTables() {
	type reader struct {
		profile *resolve.Profile
		link    string
	}
	seen := map[reader]bool{}
	for _, o := range c.db.Catalog.Objects {
		for _, g := range c.db.AccessTo(o).Grants {
			for _, f := range c.db.FiltersOf(o, g, objects.RowWise) {
				for _, l := range f.Links {
					if key := (reader{g.Profile, l.Name}); !seen[key] {
						seen[key] = true
						c.checkLink(g.Profile, l)
					}
				}
			}
		}
	}
}

func (c *checker) checkLink(p *resolve.Profile, l *filter.Link) {
	for _, table := range append([]*schema.Object{l.Table}, resolve.SharesRowsWith(l.Table)...) {
		columns := []string{""} // which columns a view reads of the tables under it does not matter much
		if table == l.Table {
			columns = linkColumns(l)
		}
		unlimited := false
		_, found := c.affected(p, func(held *resolve.ProfileSet) (writes bool) {
			has := c.holding(held)
			for command := range (schema.Insert | schema.Update).Each {
				if slices.ContainsFunc(columns, func(column string) bool { return has(table, command, column) }) && !c.isSuper(held) {
					writes, unlimited = true, unlimited || !c.staysWithinLink(held, table, command, l)
				}
			}
			return writes
		})
		if found {
			f := Finding{
				Code: "link-writable", Severity: Warning, Subject: table.String(), Details: []string{p.Code},
				Reason: "$linked reads it to filter these profiles, and their holders can write it, so they can link themselves to any row",
				Fix:    "take INSERT and UPDATE on it from them, with an exclusion if a pattern gives them",
			}
			if !unlimited {
				f.Severity, f.Reason = Info, "$linked reads it to filter these profiles, and their holders can change the links of the rows that they already have"
			}
			c.add(f)
		}
	}
}

// linkColumns lists the columns of a link table that its query names.
func linkColumns(l *filter.Link) (names []string) {
	for _, column := range l.Table.Columns {
		if strings.Contains(l.Query, "."+sqltext.Ident(column.Name)) {
			names = append(names, column.Name)
		}
	}
	return names
}

func (c *checker) isSuper(held *resolve.ProfileSet) bool { return held.HasAny(c.db.Supers) }

// staysWithinLink is true if every permission to write the links is itself filtered by those links.
func (c *checker) staysWithinLink(held *resolve.ProfileSet, table *schema.Object, command schema.Privileges, l *filter.Link) bool {
	byLink := func(f *filter.Filter) bool {
		return slices.ContainsFunc(f.Links, func(other *filter.Link) bool { return other.Table == l.Table })
	}
	grants := c.db.Reaching(held, table, command, "")
	return len(grants) > 0 && !slices.ContainsFunc(grants, func(g resolve.Grant) bool {
		return !slices.ContainsFunc(c.db.FiltersOf(table, g, command), byLink)
	})
}

// checkNeighbours finds a table that a pattern gives whole, although it has the column by which the
// same profile gets only the user's rows of other tables.
func (c *checker) checkNeighbours() {
	type filteredBy struct {
		profile *resolve.Profile
		column  string
	}
	var examples collect.Batches[string, filteredBy]
	example := map[filteredBy]*schema.Object{}
	for _, o := range c.db.Catalog.Objects {
		for _, g := range c.db.AccessTo(o).Grants {
			for _, f := range c.db.FiltersOf(o, g, objects.RowWise) {
				for _, column := range f.Columns {
					if key := (filteredBy{g.Profile, column}); f.Personal && example[key] == nil {
						example[key] = o
						examples.Add(column, key)
					}
				}
			}
		}
	}
	for column, keys := range examples.All {
		for _, o := range c.db.Catalog.Objects {
			if o.Kind != schema.Table || o.Column(column) == nil || c.db.ProtectionOf(o).Filtered {
				continue
			}
			for _, g := range c.db.AccessTo(o).Grants {
				filtersOthers := func(key filteredBy) bool {
					return g.Profile.Closure.Has(key.profile) && !isOwnKey(o, example[key], column)
				}
				if g.IsGiven(objects.RowWise) && g.Rule.IsPattern() && slices.ContainsFunc(keys, filtersOthers) {
					c.add(Finding{
						Code: "unfiltered-neighbour", Severity: Warning, Subject: "column " + sqltext.Ident(column), Details: []string{o.String()},
						Reason: "a pattern gives every row of these tables to a profile whose other tables are filtered by this column",
						Fix:    fmt.Sprintf("filter them too, with a fixed filter on * WITH %s; or name them exactly if every row is meant", sqltext.Ident(column)),
					})
				}
			}
		}
	}
}

// isOwnKey is true if a column is the key of each of two tables, and so means something else in each.
func isOwnKey(a, b *schema.Object, column string) bool {
	isKey := func(index schema.Index) bool { return index.Unique && slices.Equal(index.Columns, []string{column}) }
	return column == "id" || (slices.ContainsFunc(a.Indexes, isKey) && slices.ContainsFunc(b.Indexes, isKey))
}

// checkCrossings finds two UPDATE permissions that together allow a change that neither allows: PostgreSQL
// adds up the conditions on old rows and those on new rows separately.
func (c *checker) checkCrossings(o *schema.Object) {
	var updates []resolve.Grant
	for _, g := range c.db.AccessTo(o).Grants {
		if g.IsGiven(schema.Update) && g.Filtered()&schema.Update != 0 {
			updates = append(updates, g)
		}
	}
	for _, from := range updates {
		for _, to := range updates {
			if from.Rule != to.Rule && (from.Rule.Check != nil || to.Rule.Check != nil) {
				c.checkCrossing(o, from, to)
			}
		}
	}
}

func (c *checker) checkCrossing(o *schema.Object, from, to resolve.Grant) {
	rows := func(g resolve.Grant, stage rowset.Stage) rowset.Set {
		return rowset.OfGrant(c.db, o, g, schema.Update, stage)
	}
	before, after := rows(from, rowset.OldRow), rows(to, rowset.NewRow)
	allowsAlone := func(g resolve.Grant) bool {
		return before.Within(rows(g, rowset.OldRow)) && after.Within(rows(g, rowset.NewRow))
	}
	users, found := c.affected(from.Profile, func(held *resolve.ProfileSet) bool {
		return held.Has(to.Profile) && !slices.ContainsFunc(c.db.Reaching(held, o, schema.Update, ""), allowsAlone)
	})
	if found {
		pair := []string{from.Rule.Row, to.Rule.Row}
		slices.Sort(pair)
		c.add(Finding{
			Code: "filters-cross", Severity: Warning, Subject: o.String(), Details: users,
			Reason: fmt.Sprintf("whoever holds both %s and %s can turn an old row of one into a new row of the other, which neither allows alone", pair[0], pair[1]),
			Fix:    "give nobody both, or enforce the allowed changes with a trigger",
		})
	}
}
