package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/review"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
)

// extent is how far some roles reach with one privilege.
type extent struct {
	// columns has the role that gives each, by its position in the class. Where the class does not go by
	// column, position 0 is the whole object.
	columns    map[int]int
	everyRow   bool
	conditions []string
}

func extentOf(c *review.Class, side review.Side, roles []int, privilege schema.Privileges) extent {
	holds := func(role int) bool { return slices.Contains(roles, role) }
	e := extent{everyRow: !side.RowSecurity || privilege&objects.RowWise == 0}
	for _, p := range side.Policies {
		if holds(p.Role) && p.Commands&privilege != 0 && !p.Restrictive && !p.ForOutsiders {
			e.everyRow, e.conditions = e.everyRow || p.EveryRow, append(e.conditions, conditionOf(p, privilege))
		}
	}
	if !slices.ContainsFunc(side.Enter, holds) || !e.everyRow && e.conditions == nil {
		return extent{}
	}
	for _, g := range side.Grants {
		for i := 0; holds(g.Role) && i < max(len(c.Columns), 1); i++ {
			_, known := e.columns[i]
			if !known && (g.Whole&privilege != 0 || g.Columns != nil && g.Columns[i]&privilege != 0) {
				if e.columns == nil {
					e.columns = map[int]int{}
				}
				e.columns[i] = g.Role
			}
		}
	}
	return e
}

// conditionOf is equal for two policies that give a command the same rows. The name of one of permsync's
// ends in the hash of its condition, then that of its condition on new rows if it has another.
func conditionOf(p review.Policy, command schema.Privileges) string {
	if p.Foreign || p.Edited {
		return "?" + p.Name
	}
	hashes := p.Name[strings.LastIndex(p.Name, ":")+1:]
	using, check, _ := strings.Cut(hashes, "/")
	switch command {
	case schema.Update:
		return hashes
	case schema.Insert:
		return cmp.Or(check, using)
	}
	return using
}

func (e extent) rowsWithin(other extent) bool {
	isMissing := func(condition string) bool { return !slices.Contains(other.conditions, condition) }
	return other.everyRow || !e.everyRow && !slices.ContainsFunc(e.conditions, isMissing)
}

func (e extent) describeRows() string {
	if e.everyRow {
		return ""
	}
	return "those that pass a filter"
}

func (p *pending) judge(c *review.Class, sides pair[review.Side], g *roleGroup) (verdicts []verdict) {
	for privilege := range c.Applies.Each {
		var e pair[extent]
		for side := range e {
			e[side] = extentOf(c, sides[side], g.roles[side], privilege)
		}
		rows := pair[string]{e[before].describeRows(), e[after].describeRows()}
		actions := []string{privilege.String()}
		for side := range e {
			effect, found := p.onlyOn(side, c, e)
			if effect.Actions = actions; side == after {
				effect.After = rows[after]
			} else {
				effect.Before = rows[before]
			}
			if found {
				verdicts = append(verdicts, verdict{Effect: effect})
			}
		}
		kind := rowKind(pair[bool]{e[before].rowsWithin(e[after]), e[after].rowsWithin(e[before])})
		if len(e[before].columns) > 0 && len(e[after].columns) > 0 && kind != "" {
			verdicts = append(verdicts, verdict{Effect: accessdiff.Effect{Kind: kind, Actions: actions, Before: rows[before], After: rows[after]}})
		}
	}
	return joinActions(verdicts)
}

// onlyOn finds the columns that only one side has.
func (p *pending) onlyOn(side int, c *review.Class, e pair[extent]) (effect accessdiff.Effect, found bool) {
	effect.Kind = gainOrLoss(side == after)
	for i := range max(len(c.Columns), 1) {
		role, here := e[side].columns[i]
		if _, there := e[other(side)].columns[i]; !here || there {
			continue
		}
		if found = true; effect.Through == nil && !p.Roles[role].Helper {
			effect.Through = []string{cmp.Or(p.Roles[role].Profile, p.Roles[role].Name)}
		}
		if c.Columns != nil {
			effect.Columns = append(effect.Columns, c.Columns[i])
		}
	}
	if len(effect.Columns) == len(c.Columns) {
		effect.Columns = nil
	}
	return effect, found
}
