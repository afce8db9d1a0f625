package check

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// checkGaps finds a permission that fails because its view, trigger or routine uses what its holders lack.
func (c *checker) checkGaps(o *schema.Object) {
	for command := range o.Kind.Privileges().Each {
		uses := c.code.From(o, command).Uses
		for _, g := range c.db.AccessTo(o).Grants {
			// A pattern gives all of a schema's routines, also those that the profile is never meant to call.
			isIncidental := o.Routine != nil && g.Rule.IsPattern()
			if len(uses) == 0 || !g.IsGiven(command) || isIncidental || c.db.Gaps(uses, c.holding(&g.Profile.Closure)) == nil {
				continue
			}
			c.affected(g.Profile, func(held *resolve.ProfileSet) bool {
				gaps := c.db.Gaps(uses, c.holding(held))
				for _, gap := range gaps {
					c.add(Finding{
						Code: "missing-privilege", Severity: Warning, Subject: gap.By.String(), Details: []string{g.Profile.Code + ": " + gap.String()},
						Reason: "it runs with the user's rights and uses what these profiles lack, so statements that they are allowed can fail",
						Fix:    "give them those permissions",
					})
				}
				return gaps != nil
			})
		}
	}
}

func (c *checker) holding(held *resolve.ProfileSet) resolve.Holding {
	return c.db.HoldingOf(held, resolve.Outsider{Roles: c.db.OutsideRolesOf(held)})
}

// checkMappings finds the users of a foreign table whom its server does not know.
func (c *checker) checkMappings(o *schema.Object) {
	for _, table := range resolve.Unmapped(o, nil, schema.Public) {
		server := table.Details().Server
		for _, g := range c.db.AccessTo(o).Grants {
			if !g.IsGiven(objects.RowWise) {
				continue
			}
			users, _ := c.affected(g.Profile, func(*resolve.ProfileSet) bool { return true })
			users = slices.DeleteFunc(users, func(user string) bool { return slices.Contains(server.Mapped, user) })
			if name := sqltext.Ident(server.Name); len(users) > 0 {
				c.add(Finding{
					Code: "no-user-mapping", Severity: Warning, Subject: "server " + name, Details: users,
					Reason: "these users have permissions on its foreign tables and no user mapping, so their queries fail",
					Fix:    "give each a user mapping for server " + name + ", or grant a view over the table, which uses its owner's mapping",
				})
			}
		}
	}
}

// checkSubscriptions finds logical replication that PostgreSQL halts once its table has row security.
func (c *checker) checkSubscriptions(o *schema.Object) {
	for _, s := range o.Details().Subscriptions {
		r := c.db.Cluster.Roles[s.ActsAs]
		passesAsOwner := c.db.Cluster.Inherited(s.ActsAs)[o.Owner] && !o.ForceRowSecurity
		if r == nil || r.Has(schema.Superuser|schema.BypassRLS) || passesAsOwner {
			continue
		}
		f := Finding{
			Code: "subscription-halts", Severity: Warning, Subject: "subscription " + sqltext.Ident(s.Name), Details: []string{o.String()},
			Reason: fmt.Sprintf("it writes as %s, whom row security binds, so the first filter on one of these tables would halt it", sqltext.Ident(s.ActsAs)),
			Fix:    "keep filters off these tables, or have it write as their owner, with row security not forced",
		}
		if secured, _ := c.db.WantsRowSecurity(o); secured {
			f.Severity = graveIf(s.Enabled, Warning, Error)
			f.Reason = fmt.Sprintf("it writes as %s, whom row security binds, so it halts at the first change to one of these filtered tables", sqltext.Ident(s.ActsAs))
		}
		c.add(f)
	}
}

// checkLeakyIndexes finds the indexes that a filter makes useless. PostgreSQL runs a condition that is
// not leakproof only after the filter, and so never in an index scan.
func (c *checker) checkLeakyIndexes(o *schema.Object) {
	const manyRows = 10_000
	var filters []*filter.Filter
	for _, g := range c.db.AccessTo(o).Grants {
		if len(o.Details().LeakyIndexes) > 0 {
			filters = append(filters, c.db.FiltersOf(o, g, objects.RowWise&^schema.Insert)...)
		}
	}
	for _, index := range o.Details().LeakyIndexes {
		servesFilter := slices.ContainsFunc(filters, func(f *filter.Filter) bool { return slices.Contains(f.Columns, index.Column) })
		if len(filters) > 0 && !servesFilter {
			c.add(Finding{
				Code: "index-not-leakproof", Severity: graveIf(o.Rows >= manyRows, Info, Warning), Subject: "indexes of filtered tables",
				Details: []string{fmt.Sprintf("%s on %s", sqltext.Ident(index.Name), o)},
				Reason:  "their operators or expressions are not leakproof, so under row security a query's own conditions cannot use them",
				Fix:     "see that the filter's column has an index; for an expression, store it in a generated column and index that",
			})
		}
	}
}

// checkLoginLimits finds what keeps an enabled user out although the model lets them in.
func (c *checker) checkLoginLimits(u *schema.User, r *schema.Role) {
	f := Finding{Code: "user-cannot-log-in", Severity: Warning, Subject: "user " + u.Code}
	if u.Enabled && r.NoConnections {
		f.Reason, f.Fix = "its role has CONNECTION LIMIT 0", fmt.Sprintf("ALTER ROLE %s CONNECTION LIMIT -1", sqltext.Ident(r.Name))
		c.found.add(f)
	}
	if u.Enabled && r.PasswordExpired {
		f.Reason, f.Fix = "its role's VALID UNTIL has passed, so its password is refused", fmt.Sprintf("ALTER ROLE %s VALID UNTIL 'infinity'", sqltext.Ident(r.Name))
		c.found.add(f)
	}
}
