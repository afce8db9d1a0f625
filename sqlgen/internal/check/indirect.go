package check

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/catalog/needs"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// checkGenerated finds a generated column that shows what a guard hides.
func (c *checker) checkGenerated(o *schema.Object) {
	for _, generated := range o.Details().Generated {
		for _, source := range generated.Sources {
			if c.db.GuardOn(o, source, schema.Select) == nil {
				continue
			}
			leaks := func(held *resolve.ProfileSet) bool {
				return len(c.db.Reaching(held, o, schema.Select, generated.Column)) > 0 && len(c.db.Reaching(held, o, schema.Select, source)) == 0
			}
			if profiles := c.profilesFor(o, schema.Select, leaks); profiles != nil {
				c.add(Finding{
					Code: "generated-goes-round", Severity: Warning, Subject: o.String() + "." + sqltext.Ident(generated.Column), Details: profiles,
					Reason: fmt.Sprintf("this generated column is computed from %s, which a guard hides from these profiles", sqltext.Ident(source)),
					Fix:    "give it the same guard in objeto_columnas",
				})
			}
		}
	}
}

// profilesFor lists the profiles with a privilege on an object that have a holder for whom something is amiss.
func (c *checker) profilesFor(o *schema.Object, privilege schema.Privileges, amiss func(*resolve.ProfileSet) bool) (codes []string) {
	for _, g := range c.db.AccessTo(o).Grants {
		if g.Privileges&privilege == 0 || g.NeededBy() != nil || slices.Contains(codes, g.Profile.Code) {
			continue
		}
		if _, found := c.affected(g.Profile, amiss); found {
			codes = append(codes, g.Profile.Code)
		}
	}
	return codes
}

// checkKeyActions finds the rows that a foreign key changes for someone who may not. Its action runs as the table's owner.
func (c *checker) checkKeyActions(parent *schema.Object) {
	for command := range (schema.Update | schema.Delete).Each {
		for _, action := range c.code.KeyActions(parent, command) {
			if action.Table.Origin != schema.Application {
				continue
			}
			profiles := c.profilesFor(parent, command, func(held *resolve.ProfileSet) bool { return c.goesBeyond(held, parent, command, action) })
			for _, code := range profiles {
				c.add(Finding{
					Code: "cascade-goes-round", Severity: Warning, Subject: parent.String(),
					Details: []string{fmt.Sprintf("%s: %s here does %s on %s, by %s", code, command, action.Command, action.Table, sqltext.Ident(action.Key.Name))},
					Reason:  "its foreign keys cascade or set values in rows that these profiles may not change themselves",
					Fix:     "make the key NO ACTION, guard the key's column or take the permission away; or if that is meant, give the permission on the other table",
				})
			}
		}
	}
}

func (c *checker) goesBeyond(held *resolve.ProfileSet, parent *schema.Object, command schema.Privileges, action *needs.KeyAction) bool {
	starts := c.db.Reaching(held, parent, command, "")
	if command == schema.Update {
		starts = nil
		for _, column := range action.First().Key.ParentColumns {
			starts = append(starts, c.db.Reaching(held, parent, command, column)...)
		}
	}
	column := ""
	if action.Command == schema.Update {
		column = action.Key.Columns[len(action.Key.Columns)-1]
	}
	allowed := c.db.Reaching(held, action.Table, action.Command, column)
	return slices.ContainsFunc(starts, func(start resolve.Grant) bool {
		rows := c.rowsOf(parent, start, command)
		return !slices.ContainsFunc(allowed, func(g resolve.Grant) bool {
			return rows.Within(c.rowsOf(action.Table, g, action.Command)) || c.followsParent(action, g)
		})
	})
}

// followsParent is true if all that limits a grant on the key's table is a $visible of the key's parent.
func (c *checker) followsParent(action *needs.KeyAction, g resolve.Grant) bool {
	terms, filters := c.rowsOf(action.Table, g, action.Command), c.db.FiltersOf(action.Table, g, action.Command)
	isOther := func(t rowset.Term) bool { return !t.FollowsParent || t.Negated }
	leadsElsewhere := func(f *filter.Filter) bool {
		return slices.ContainsFunc(f.Parents, func(p filter.Parent) bool { return p.Table != action.Key.Parent })
	}
	return !slices.ContainsFunc(terms, isOther) && !slices.ContainsFunc(filters, leadsElsewhere)
}

// checkTriggers finds a trigger that runs as the user and so works on only some rows of a table.
func (c *checker) checkTriggers(o *schema.Object) {
	for _, trigger := range o.Uses {
		if trigger.Takes != 0 {
			continue
		}
		reach := c.code.From(trigger.Object, schema.Execute)
		uses := slices.Clip(reach.Uses)
		if len(reach.Unknown) > 0 { // dynamic SQL most often reads the trigger's own table
			uses = append(uses, needs.Use{Object: o, Takes: reach.Unknown[0].Routine.Unknown})
		}
		for _, u := range uses {
			for command := range (u.Takes & objects.RowWise &^ schema.Insert).Each {
				if c.db.ProtectionOf(u.Object).Filtered && c.profilesFor(o, trigger.For, c.isFilteredOn(u.Object, command)) != nil {
					c.add(Finding{
						Code: "trigger-sees-filtered", Severity: Warning, Subject: trigger.Object.String(),
						Details: []string{fmt.Sprintf("on %s, it uses %s", o, u.Object)},
						Reason:  "this trigger runs as the user, so it sees only the user's rows: a total, a count or a check of uniqueness comes out wrong",
						Fix:     "if it must see every row, review it, and make it SECURITY DEFINER with a fixed search_path and no EXECUTE for PUBLIC",
					})
				}
			}
		}
	}
}

// isFilteredOn tells the holders who have a command on a table, but only on some rows.
func (c *checker) isFilteredOn(o *schema.Object, command schema.Privileges) func(*resolve.ProfileSet) bool {
	return func(held *resolve.ProfileSet) bool {
		grants := c.db.Reaching(held, o, command, "")
		return len(grants) > 0 && !c.isWithin(nil, grants, o, command)
	}
}
