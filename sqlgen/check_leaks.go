package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/schema"
)

// checkPolicies looks at the policies that are not permsync's.
func (c *checker) checkPolicies(o *schema.Object) {
	secured, _ := c.wantsRowSecurity(o)
	for _, p := range o.Policies {
		if isOurs(p) || !slices.ContainsFunc(p.Roles, c.cluster.reachesUsers) {
			continue
		}
		f := Finding{Subject: fmt.Sprintf("policy %s on %s", ident(p.Name), o)}
		given := c.profilesWith(o, p.Commands)
		switch cancelled := p.Commands & c.filteredCommands(o); {
		case p.Permissive && cancelled != 0:
			f.Code, f.Severity = "foreign-policy", Error
			f.Reason = fmt.Sprintf("permissive policies add up, so it would cancel the filters on %s; permsync withholds those permissions", cancelled)
			f.Fix = fmt.Sprintf("DROP POLICY %s ON %s, or aim it at outside roles only", ident(p.Name), o)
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
	for _, g := range c.of(o).grants {
		if g.isGiven(privileges) {
			profiles = append(profiles, g.profile.Code)
		}
	}
	return profiles
}

// filteredCommands lists those that the model means to filter, whether or not that came about.
func (c *checker) filteredCommands(o *schema.Object) (commands schema.Privileges) {
	for _, r := range c.protectionOf(o).restrictions {
		commands |= r.privileges
	}
	for _, g := range c.of(o).grants {
		if g.filter() != nil {
			commands |= g.rule.action.privileges
		}
	}
	for _, r := range c.of(o).refusals {
		if r.rule.filter != nil {
			commands |= r.privileges
		}
	}
	return commands & rowWise
}

// checkSkips lists what patterns pass over.
func (c *checker) checkSkips() {
	for _, o := range c.Catalog.Objects {
		for _, r := range c.of(o).refusals {
			p := c.profileByCode[r.rule.profile]
			if !r.skipped || o.Kind == schema.Sequence || c.isSettled(o, p, r) {
				continue
			}
			c.add(Finding{
				Code: "pattern-skips", Severity: Info, Subject: fmt.Sprintf("%s of profile %s", r.rule.object, p.Code),
				Reason: "the pattern passes over some objects", Details: []string{o.String() + ": " + r.why},
				Fix: "name an object exactly to grant it, exclude it to say that this is meant, or make a view security_invoker",
			})
		}
	}
}

// isSettled is true of a skipped object that the profile excludes, or has in some other way.
func (c *checker) isSettled(o *schema.Object, p *profile, skip refusal) bool {
	return slices.ContainsFunc(c.of(o).refusals, func(r refusal) bool { return !r.skipped && r.rule == skip.rule }) ||
		slices.ContainsFunc(c.of(o).grants, func(g grant) bool { return p.closure.has(g.profile) && g.privileges&skip.privileges != 0 })
}

// checkWaysRound lists the objects that patterns would skip and a row names exactly, or brings.
func (c *checker) checkWaysRound(o *schema.Object) {
	for _, g := range c.of(o).grants {
		switch {
		case g.privileges&^virtual == 0 || g.rule.kind != permissionRule:
		case o.Routine != nil:
			c.checkDefiner(o, g)
		case g.rule.isPattern() || g.neededBy() != nil:
		case !o.Invoker && len(o.Reads)+len(o.Parents)+len(o.Children) > 0:
			for _, table := range sharesRowsWith(o) {
				if c.isProtected(table) || c.excludes(g, table) {
					c.addWayRound(o, g, table)
				}
			}
		}
	}
}

func (c *checker) excludes(g grant, table *schema.Object) bool {
	return len(c.protectionOf(table).marks) > 0 && slices.ContainsFunc(c.matches, func(m match) bool {
		return m.kind == exclusionRule && m.profile == g.profile.Code && excludes(m.rule, g) != 0 && slices.Contains(m.objects, table)
	})
}

func (c *checker) addWayRound(o *schema.Object, g grant, table *schema.Object) {
	gains := c.gainsThrough(o, g, table)
	if !gains && o.Kind == schema.Table && c.isProtected(o) { // it has the same limits, as the fix advises
		return
	}
	f := Finding{
		Code: "view-goes-round", Severity: graveIf(gains, Info, Warning), Subject: o.String(), Details: []string{g.profile.Code},
		Reason: fmt.Sprintf("the %s shows these profiles rows of %s without that table's filters, guards and exclusions", o.Kind, table),
		Fix:    "delete the permission, unless it is meant to show that",
	}
	switch {
	case o.Kind == schema.View && c.cluster.Major >= 15:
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
func (c *checker) gainsThrough(o *schema.Object, g grant, table *schema.Object) bool {
	held := c.alone(g.profile)
	for command := range (g.privileges & rowWise).Each {
		if !c.isWithin(c.rowsOf(o, g, command), c.reaching(held, table, command, ""), table, command) {
			return true
		}
		for _, column := range table.Columns {
			hidden := o.Kind == schema.Table && len(c.reaching(held, o, command, column.Name)) == 0
			if !hidden && len(c.reaching(held, table, command, column.Name)) == 0 {
				return true
			}
		}
	}
	return false
}

// checkDefiner cannot know what a routine reads, since PostgreSQL does not look into most bodies.
func (c *checker) checkDefiner(o *schema.Object, g grant) {
	f := Finding{Code: "definer-goes-round", Severity: Info, Subject: o.String(), Details: []string{g.profile.Code}}
	if i := slices.IndexFunc(c.promotions, func(p *promotion) bool { return p.function == o }); i >= 0 {
		f.Reason = "it is promoted, so these profiles run it with the permissions of " + some(codes(c.promotions[i].profiles), 5)
		f.Fix = "check that it does only what they may do, or delete the PROMOTE row"
		c.add(f)
	} else if o.Routine.Definer && !c.isPromoted(o) {
		f.Severity = graveIf(slices.ContainsFunc(c.Catalog.Objects, c.isProtected), Info, Warning)
		f.Reason = fmt.Sprintf("it is SECURITY DEFINER, so these profiles run it as %s, whom no filter or guard binds", ident(o.Owner))
		f.Fix = fmt.Sprintf("ALTER ROUTINE %s SECURITY INVOKER, and PROMOTE it to a profile with just what it needs", o)
		if by := g.neededBy(); by != nil { // a view shows its result; a default, constraint or filter seldom returns data
			f.Severity, f.Details = graveIf(by.Kind == schema.View, Info, f.Severity), []string{fmt.Sprintf("%s, since %s calls it", g.profile.Code, by)}
		}
		c.add(f)
	}
}

// checkPermissionTable lists the profiles that can change the model.
func (c *checker) checkPermissionTable(o *schema.Object) {
	const writes = schema.Insert | schema.Update | schema.Delete | schema.Truncate
	for _, g := range c.of(o).grants {
		if o.Origin != schema.Permsync || !g.isGiven(writes) {
			continue
		}
		f := Finding{
			Code: "edits-permissions", Severity: Warning, Subject: "profile " + g.profile.Code, Details: []string{o.String()},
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

func (c *checker) isLimited(o *schema.Object, g grant, privileges schema.Privileges) bool {
	for privilege := range (g.privileges & privileges).Each {
		if g.columns() == nil && len(c.filtersOf(o, g, privilege)) == 0 {
			return false
		}
	}
	return true
}
