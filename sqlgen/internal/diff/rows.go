package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// heldGrants lists the grants whose policies reach the holder of some profiles, whatever their columns.
func heldGrants(db *resolve.Datastore, held *resolve.ProfileSet, o *schema.Object, command schema.Privileges) (grants []resolve.Grant) {
	for _, g := range db.AccessTo(o).Grants {
		if g.Privileges&command != 0 && held.Has(g.Profile) {
			grants = append(grants, g)
		}
	}
	return grants
}

func hasForeignPolicy(o *schema.Object) bool {
	return slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return p.Permissive && !resolve.IsOurPolicy(p) })
}

// seesNoRow reports that row security leaves nothing of a privilege that comes from PUBLIC.
func seesNoRow(db *resolve.Datastore, held *resolve.ProfileSet, o *schema.Object, privilege schema.Privileges) bool {
	secured, _ := db.WantsRowSecurity(o)
	bound := secured && privilege&objects.RowWise != 0
	return bound && !hasForeignPolicy(o) && len(heldGrants(db, held, o, privilege)) == 0
}

const foreignRows = "those that policies outside permsync allow"

// rows is what a group reaches with one command.
type rows struct {
	set    rowset.Set
	text   string // empty for every row
	grants []resolve.Grant
	texts  []string // of each grant
}

// parsedKey names the rows of a grant. A rule belongs to one side.
type parsedKey struct {
	object  *schema.Object
	rule    *resolve.Rule
	needed  bool
	command schema.Privileges
	stage   rowset.Stage
}

func (j *judge) rowsOf(g *group, side int, o *schema.Object, command schema.Privileges, at rowset.Stage) (r rows) {
	db := j.db[side]
	r.grants = heldGrants(db, g.held[side], o, command)
	if secured, _ := db.WantsRowSecurity(o); !secured {
		r.texts = make([]string, len(r.grants))
		return r
	} else if len(r.grants) == 0 && hasForeignPolicy(o) {
		return rows{set: rowset.Opaque(foreignRows), text: foreignRows}
	}
	var branches []rowset.Set
	for _, grant := range r.grants {
		filters := rowset.FiltersOn(db, o, grant, command, at)
		text := strings.Join(collect.Map(filters, func(f rowset.Filter) string { return filter.Compact(f.Source) }), " and ")
		key := parsedKey{o, grant.Rule, grant.NeededBy() != nil, command, at}
		if _, known := j.parsed[key]; !known {
			j.parsed[key] = rowset.OfGrant(db, o, grant, command, at)
		}
		r.texts, branches = append(r.texts, text), append(branches, j.parsed[key])
	}
	if !slices.Contains(r.texts, "") {
		r.set, r.text = rowset.Union(branches...), strings.Join(slices.Compact(slices.Sorted(slices.Values(r.texts))), ", or ")
	}
	return r
}

// describeRows spells the rows of a gain or a loss.
func (j *judge) describeRows(g *group, side int, privilege schema.Privileges) string {
	if privilege&objects.RowWise == 0 {
		return ""
	}
	stages := rowset.StagesOf(privilege)
	first := j.rowsOf(g, side, j.object, privilege, stages[0]).text
	if last := j.rowsOf(g, side, j.object, privilege, stages[len(stages)-1]).text; last != first {
		return cmp.Or(first, "every row") + "; new rows: " + cmp.Or(last, "any")
	}
	return first
}

// judgeRows compares the rows of a command that the group has on both sides.
func (j *judge) judgeRows(g *group, command schema.Privileges) (verdicts []verdict) {
	for i, at := range rowset.StagesOf(command) {
		c := j.compareRows(g, j.object, command, at)
		if c.kind() == "" || len(verdicts) > 0 && verdicts[0].Kind == c.kind() {
			continue
		}
		v := verdict{Effect: accessdiff.Effect{
			Kind: c.kind(), Actions: []string{objects.Spell(command)}, NewRows: i > 0, Before: c.rows[before].text, After: c.rows[after].text,
		}}
		if v.Before == v.After {
			v.Because = strings.Join(distinct(c.reasons), ", and ")
		} else {
			v.side, v.profile = c.cause()
		}
		verdicts = append(verdicts, v)
	}
	return verdicts
}

// rowComparison is how the rows of the two sides relate.
type rowComparison struct {
	rows    pair[rows]
	within  pair[bool] // the side's rows are all among the other's
	reasons []string   // for which a test that both sides have does not mean the same
}

func (j *judge) compareRows(g *group, o *schema.Object, command schema.Privileges, at rowset.Stage) (c rowComparison) {
	var parents []*schema.Object
	for side, db := range j.db {
		c.rows[side] = j.rowsOf(g, side, o, command, at)
		parents = distinct(append(parents, parentsOf(db, o, command, c.rows[side].grants)...))
	}
	for side := range c.rows {
		c.within[side] = c.rows[side].set.WithinWhen(c.rows[other(side)].set, func(t rowset.Term) bool {
			why := j.whyChanged(g, t, side, o, parents)
			if why != "" {
				c.reasons = append(c.reasons, why)
			}
			return why == ""
		})
	}
	return c
}

// whyChanged says why a test may pass rows on one side that it does not pass on the other, or nothing.
func (j *judge) whyChanged(g *group, t rowset.Term, side int, child *schema.Object, parents []*schema.Object) string {
	for _, name := range g.changedValues {
		if slices.Contains(t.UserValues, name) {
			return "the filter reads $user " + name + ", which changes"
		}
	}
	if !t.FollowsParent {
		return ""
	}
	j.following = append(j.following, child)
	defer func() { j.following = j.following[:len(j.following)-1] }()
	for _, parent := range parents {
		why := "the filter follows " + parent.String() + ", whose rows change"
		// Neither side has a cycle, but the two together can.
		if slices.Contains(j.following[1:], parent) {
			return why
		}
		if c := j.compareRows(g, parent, schema.Select, rowset.OldRow); !c.within[side] || t.Negated && !c.within[other(side)] {
			return why
		}
	}
	return ""
}

func (c rowComparison) kind() accessdiff.Kind { return rowKind(c.within) }

// rowKind takes, for each side, whether its rows are all among the other's. It is empty if they are the same.
func rowKind(within pair[bool]) accessdiff.Kind {
	switch {
	case within[before] && within[after]:
		return ""
	case within[before]:
		return accessdiff.Wider
	case within[after]:
		return accessdiff.Narrower
	}
	return accessdiff.Different
}

// cause finds a profile whose filters only one side has, looking first on the side with more rows.
func (c rowComparison) cause() (side int, profile *resolve.Profile) {
	sides := []int{after, before}
	if c.kind() == accessdiff.Narrower {
		slices.Reverse(sides)
	}
	for _, side := range sides {
		for i, text := range c.rows[side].texts {
			if !slices.Contains(c.rows[other(side)].texts, text) {
				return side, c.rows[side].grants[i].Profile
			}
		}
	}
	return after, nil
}
