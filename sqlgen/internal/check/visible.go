package check

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// By the planner's estimates: below these sizes, either form of $visible takes a few milliseconds.
const (
	manyChildren = 50_000
	manyParents  = 5_000
)

// checkVisible looks at the key that each $visible on a table follows, and at whether its form suits its users.
func (c *checker) checkVisible(o *schema.Object) {
	var grantsUnder collect.Batches[*filter.Filter, resolve.Grant]
	for _, g := range c.db.AccessTo(o).Grants {
		for _, f := range c.db.FiltersOf(o, g, objects.RowWise) {
			if len(f.Parents) > 0 {
				grantsUnder.Add(f, g)
			}
		}
	}
	for f, grants := range grantsUnder.All {
		bindsSelect := func(g resolve.Grant) bool { return slices.Contains(c.db.FiltersOf(o, g, schema.Select), f) }
		for _, p := range f.Parents {
			c.checkParentKey(o, p)
			if p.Few {
				c.checkFewParents(o, grants, p)
			} else if !p.Negated && slices.ContainsFunc(grants, bindsSelect) {
				c.suggestFew(o, grants, p)
			}
		}
	}
}

func parentColumn(p filter.Parent) string { return p.Table.String() + "." + sqltext.Ident(p.Named) }

func (c *checker) checkParentKey(o *schema.Object, p filter.Parent) {
	if !p.Unique {
		c.add(Finding{
			Code: "visible-key-not-unique", Severity: Warning, Subject: o.String() + "." + sqltext.Ident(p.Child[0]),
			Reason: fmt.Sprintf("$visible follows %s, which is not unique, so a row counts as visible if any parent with the same value is", parentColumn(p)),
			Fix:    "add the foreign key, with all its columns, and $visible will follow it; or make the parent's column unique",
		})
	}
}

// checkFewParents finds the users for whom "few" lists most rows of a large table at each query.
func (c *checker) checkFewParents(o *schema.Object, grants []resolve.Grant, p filter.Parent) {
	if p.Table.Rows < manyParents {
		return
	}
	for _, g := range grants {
		users, found := c.affected(g.Profile, c.slowedByFew(o, p))
		if found {
			c.add(Finding{
				Code: "visible-form", Severity: Warning, Subject: o.String(), Details: users,
				Reason: fmt.Sprintf(`$visible has "few", but some of its users see more of %s than their own rows, and each of their queries lists them all`, p.Table),
				Fix:    `take "few" out, or keep it only in the permissions of profiles that those users do not hold`,
			})
		}
	}
}

// suggestFew is silent if one of the filter's users sees most parents, since "few" would slow that user down.
func (c *checker) suggestFew(o *schema.Object, grants []resolve.Grant, p filter.Parent) {
	if o.Rows < manyChildren {
		return
	}
	var profiles []*resolve.Profile
	for _, g := range grants {
		if _, found := c.affected(g.Profile, c.slowedByFew(o, p)); found {
			return
		}
		profiles = append(profiles, g.Profile)
	}
	parent, _ := json.Marshal(parentColumn(p)) // a string always marshals
	c.add(Finding{
		Code: "visible-form", Severity: Info, Subject: o.String(), Details: resolve.Codes(profiles),
		Reason: fmt.Sprintf("these profiles see only their own rows of %s, but a query with no selective WHERE tests every row here", p.Table),
		Fix:    fmt.Sprintf(`if each user sees at most a few thousand of those, write "$visible": {"parent": %s, "few": true}`, parent),
	})
}

// slowedByFew tells the sets of profiles that see most parents, and for which the filter on o counts at all.
func (c *checker) slowedByFew(o *schema.Object, p filter.Parent) func(held *resolve.ProfileSet) bool {
	return func(held *resolve.ProfileSet) bool { return c.seesMost(held, p.Table) && !c.seesEveryRow(held, o) }
}

// seesMost is true if some permission gives rows of a table with no filter that depends on the user.
func (c *checker) seesMost(held *resolve.ProfileSet, o *schema.Object) bool {
	return slices.ContainsFunc(c.db.Reaching(held, o, schema.Select, ""), func(g resolve.Grant) bool {
		return !slices.ContainsFunc(c.db.FiltersOf(o, g, schema.Select), func(f *filter.Filter) bool { return f.Personal })
	})
}

// seesEveryRow is true if some permission has no filter. PostgreSQL then evaluates none of the others.
func (c *checker) seesEveryRow(held *resolve.ProfileSet, o *schema.Object) bool {
	return slices.ContainsFunc(c.db.Reaching(held, o, schema.Select, ""), func(g resolve.Grant) bool {
		return len(c.db.FiltersOf(o, g, schema.Select)) == 0
	})
}
