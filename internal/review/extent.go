package review

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// extent is how far some privileges reach on one object.
type extent struct {
	whole    schema.Privileges
	columns  []schema.Privileges
	someRows schema.Privileges
	policies []Policy // those that bind someRows
}

func granted(c *Class, side *Side, held []bool) (e extent) {
	for _, g := range side.Grants {
		if !held[g.Role] {
			continue
		}
		e.whole |= g.Whole
		if g.Columns != nil && e.columns == nil {
			e.columns = make([]schema.Privileges, len(c.Columns))
		}
		for i, privileges := range g.Columns {
			e.columns[i] |= privileges
		}
	}
	if e.columns != nil {
		everywhere := e.columns[0]
		for _, privileges := range e.columns {
			everywhere &= privileges
		}
		e.whole |= everywhere
	}
	return e
}

func (e extent) any() schema.Privileges {
	all := e.whole
	for _, privileges := range e.columns {
		all |= privileges
	}
	return all
}

// limitRows applies row security. A command that no permissive policy allows reaches nothing.
func (e *extent) limitRows(policies []Policy, held []bool, outsider bool) {
	var some, every, restricted schema.Privileges
	for _, p := range policies {
		if !held[p.Role] || p.ForOutsiders && !outsider || p.Restrictive && p.EveryRow {
			continue
		}
		e.policies = append(e.policies, p)
		switch {
		case p.Restrictive:
			restricted |= p.Commands
		case p.EveryRow:
			every |= p.Commands
		default:
			some |= p.Commands
		}
	}
	none := rowWise &^ (some | every)
	e.whole &^= none
	for i := range e.columns {
		e.columns[i] &^= none
	}
	e.someRows = e.any() & (some&^every | restricted)
}

// beyond lists the privileges with which e may reach a column or a row that the other does not.
func (e extent) beyond(other extent) schema.Privileges {
	more := e.whole &^ other.whole
	for i, privileges := range e.columns {
		if privileges &^= other.whole; other.columns != nil {
			privileges &^= other.columns[i]
		}
		more |= privileges
	}
	more |= e.any() & other.someRows &^ e.someRows
	for _, p := range e.policies {
		if !p.Restrictive {
			more |= p.Commands & e.someRows & other.someRows &^ other.passes(p)
		}
	}
	for _, p := range other.policies {
		if p.Restrictive {
			more |= p.Commands & e.any() & other.someRows
		}
	}
	return more
}

// passes lists the commands for which e is sure to pass the rows of a permissive policy.
func (e extent) passes(p Policy) (commands schema.Privileges) {
	if slices.ContainsFunc(e.policies, func(q Policy) bool { return q.Name == p.Name && !q.Edited && !p.Edited }) {
		return p.Commands
	}
	for _, q := range e.policies {
		if q.EveryRow {
			commands |= q.Commands
		}
	}
	return commands
}
