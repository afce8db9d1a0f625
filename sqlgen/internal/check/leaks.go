package check

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// checkPolicies looks at the policies that are not permsync's.
func (c *checker) checkPolicies(o *schema.Object) {
	secured, _ := c.db.WantsRowSecurity(o)
	for _, p := range o.Policies {
		if resolve.IsOurPolicy(p) || !slices.ContainsFunc(p.Roles, c.db.Cluster.ReachesUsers) {
			continue
		}
		f := Finding{Subject: fmt.Sprintf("policy %s on %s", sqltext.Ident(p.Name), o)}
		given := c.profilesWith(o, p.Commands)
		switch cancelled := p.Commands & c.filteredCommands(o); {
		case p.Permissive && cancelled != 0:
			f.Code, f.Severity = "foreign-policy", Error
			f.Reason = fmt.Sprintf("permissive policies add up, so it would cancel the filters on %s; permsync withholds those permissions", cancelled)
			f.Fix = fmt.Sprintf("DROP POLICY %s ON %s, or aim it at outside roles only", sqltext.Ident(p.Name), o)
		case !secured || len(given) == 0 || p.EveryRow:
			continue
		case p.Permissive:
			f.Code, f.Severity, f.Details = "policy-overridden", Warning, given
			f.Reason = "it no longer limits these profiles: a permission without a filter reaches every row"
			f.Fix = "put its condition in ffiltro and drop it, or create it AS RESTRICTIVE"
		default:
			f.Code, f.Severity, f.Details = "restrictive-policy", Info, given
			f.Reason = "it is restrictive, so these profiles reach fewer rows than the model says"
			f.Fix = "move its condition to objeto_restricciones and drop it, so that `can` and the report show it"
		}
		c.add(f)
	}
}

func (c *checker) profilesWith(o *schema.Object, privileges schema.Privileges) (profiles []string) {
	for _, g := range c.db.AccessTo(o).Grants {
		if g.IsGiven(privileges) {
			profiles = append(profiles, g.Profile.Code)
		}
	}
	return profiles
}

// filteredCommands lists those that the model means to filter, whether or not that came about.
func (c *checker) filteredCommands(o *schema.Object) (commands schema.Privileges) {
	for _, r := range c.db.ProtectionOf(o).FixedFilters {
		commands |= r.Privileges
	}
	for _, g := range c.db.AccessTo(o).Grants {
		if g.Filter() != nil || g.Check() != nil {
			commands |= g.Rule.Action.Privileges
		}
	}
	for _, r := range c.db.AccessTo(o).Refusals {
		if r.Rule.IsFiltered() {
			commands |= r.Privileges
		}
	}
	return commands & objects.RowWise
}

// checkSkips lists what patterns pass over.
func (c *checker) checkSkips() {
	for _, o := range c.db.Catalog.Objects {
		for _, r := range c.db.AccessTo(o).Refusals {
			p := c.db.ProfileByCode[r.Rule.Profile]
			if !r.Skipped || o.Kind == schema.Sequence || c.isSettled(o, p, r) {
				continue
			}
			c.add(Finding{
				Code: "pattern-skips", Severity: Info, Subject: fmt.Sprintf("%s of profile %s", r.Rule.Object, p.Code),
				Reason: "the pattern passes over some objects", Details: []string{o.String() + ": " + r.Why},
				Fix: "name an object exactly to grant it, exclude it to say that this is meant, or make a view security_invoker",
			})
		}
	}
}

// isSettled is true of a skipped object that the profile excludes, or has in some other way.
func (c *checker) isSettled(o *schema.Object, p *resolve.Profile, skip resolve.Refusal) bool {
	return slices.ContainsFunc(c.db.AccessTo(o).Refusals, func(r resolve.Refusal) bool { return !r.Skipped && r.Rule == skip.Rule }) ||
		slices.ContainsFunc(c.db.AccessTo(o).Grants, func(g resolve.Grant) bool { return p.Closure.Has(g.Profile) && g.Privileges&skip.Privileges != 0 })
}

// checkWaysRound lists the objects that patterns would skip and a row names exactly, or brings.
func (c *checker) checkWaysRound(o *schema.Object) {
	for _, g := range c.db.AccessTo(o).Grants {
		switch {
		case g.Privileges&^objects.Virtual == 0 || g.Rule.Kind != resolve.PermissionRule:
		case o.Routine != nil:
			c.checkDefiner(o, g)
		case g.Rule.IsPattern() || g.NeededBy() != nil:
		case !o.Invoker && len(o.Reads)+len(o.Parents)+len(o.Children) > 0:
			for _, table := range resolve.SharesRowsWith(o) {
				if c.db.IsProtected(table) || c.excludes(g, table) {
					c.addWayRound(o, g, table)
				}
			}
		}
	}
}

func (c *checker) excludes(g resolve.Grant, table *schema.Object) bool {
	return len(c.db.ProtectionOf(table).Marks) > 0 && slices.ContainsFunc(c.db.Matches, func(m resolve.Match) bool {
		return m.Kind == resolve.ExclusionRule && m.Profile == g.Profile.Code && resolve.Excluded(m.Rule, g) != 0 && slices.Contains(m.Objects, table)
	})
}

func (c *checker) addWayRound(o *schema.Object, g resolve.Grant, table *schema.Object) {
	gains := c.gainsThrough(o, g, table)
	if !gains && o.Kind == schema.Table && c.db.IsProtected(o) { // it has the same limits, as the fix advises
		return
	}
	f := Finding{
		Code: "view-goes-round", Severity: graveIf(gains, Info, Warning), Subject: o.String(), Details: []string{g.Profile.Code},
		Reason: fmt.Sprintf("the %s shows these profiles rows of %s without that table's filters, guards and exclusions", o.Kind, table),
		Fix:    "delete the permission, unless it is meant to show that",
	}
	switch {
	case o.Kind == schema.View && c.db.Cluster.Major >= 15:
		f.Fix = fmt.Sprintf("ALTER VIEW %s SET (security_invoker) and grant the tables under it, unless it is meant to show that", o)
	case o.Kind != schema.View && o.Kind != schema.MaterializedView:
		f.Code, f.Fix = "partition-goes-round", fmt.Sprintf("grant %s in its place, or give it the same filters and guards", table)
		f.Reason = fmt.Sprintf("it shares rows with %s, and shows them to these profiles without that table's filters, guards and exclusions", table)
	}
	if !gains {
		f.Reason = fmt.Sprintf("it is not bound by the limits on %s, though today it shows these profiles no more than they see there", table)
	}
	c.add(f)
}

// gainsThrough is false if a grant on o is limited at least as much as the profile is on the table behind it.
func (c *checker) gainsThrough(o *schema.Object, g resolve.Grant, table *schema.Object) bool {
	held := c.alone(g.Profile)
	for command := range (g.Privileges & objects.RowWise).Each {
		if !c.isWithin(c.rowsOf(o, g, command), c.db.Reaching(held, table, command, ""), table, command) {
			return true
		}
		for _, column := range table.Columns {
			hidden := o.Kind == schema.Table && len(c.db.Reaching(held, o, command, column.Name)) == 0
			if !hidden && !objects.IsSystemColumn(column) && len(c.db.Reaching(held, table, command, column.Name)) == 0 {
				return true
			}
		}
	}
	return false
}

// checkDefiner cannot know what a routine reads, since PostgreSQL does not look into most bodies.
func (c *checker) checkDefiner(o *schema.Object, g resolve.Grant) {
	f := Finding{Code: "definer-goes-round", Severity: Info, Subject: o.String(), Details: []string{g.Profile.Code}}
	if i := slices.IndexFunc(c.db.Promotions, func(p *resolve.Promotion) bool { return p.Function == o }); i >= 0 {
		f.Reason = "it is promoted, so these profiles run it with the permissions of " + problem.Some(resolve.Codes(c.db.Promotions[i].Profiles), 5)
		f.Fix = "check that it does only what they may do, or delete the PROMOTE row"
		c.add(f)
	} else if o.Routine.Definer && !c.db.IsPromoted(o) {
		f.Severity = graveIf(slices.ContainsFunc(c.db.Catalog.Objects, c.db.IsProtected), Info, Warning)
		f.Reason = fmt.Sprintf("it is SECURITY DEFINER, so these profiles run it as %s, whom no filter or guard binds", sqltext.Ident(o.Owner))
		f.Fix = fmt.Sprintf("ALTER ROUTINE %s SECURITY INVOKER, and PROMOTE it to a profile with just what it needs", o)
		if by := g.NeededBy(); by != nil { // a view shows its result; a default, constraint or filter seldom returns data
			f.Severity, f.Details = graveIf(by.Kind == schema.View, Info, f.Severity), []string{fmt.Sprintf("%s, since %s calls it", g.Profile.Code, by)}
		}
		c.add(f)
	}
}

// checkPermissionTable lists the profiles that can change the model.
func (c *checker) checkPermissionTable(o *schema.Object) {
	const writes = schema.Insert | schema.Update | schema.Delete | schema.Truncate
	for _, g := range c.db.AccessTo(o).Grants {
		if o.Origin != schema.Permsync || !g.IsGiven(writes) {
			continue
		}
		f := Finding{
			Code: "edits-permissions", Severity: Warning, Subject: "profile " + g.Profile.Code, Details: []string{o.String()},
			Reason: "it can write permission tables, so its holders can give access to anyone, themselves included",
			Fix:    "keep it to administrators, and limit it with a filter",
		}
		if c.isLimited(o, g, writes) {
			f.Severity, f.Reason = Info, "it can write some rows or columns of permission tables"
			f.Fix = "check that its holders cannot give themselves more within those limits"
		}
		c.add(f)
	}
}

func (c *checker) isLimited(o *schema.Object, g resolve.Grant, privileges schema.Privileges) bool {
	for privilege := range (g.Privileges & privileges).Each {
		if g.Columns() == nil && len(c.db.FiltersOf(o, g, privilege)) == 0 {
			return false
		}
	}
	return true
}
