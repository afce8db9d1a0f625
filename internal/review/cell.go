package review

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

const rowWise = schema.Select | schema.Insert | schema.Update | schema.Delete

// Cell is what a subject can really do with an object.
type Cell struct {
	Allowed     schema.Privileges `json:"allowed"`
	SomeColumns schema.Privileges `json:"some_columns"`
	SomeRows    schema.Privileges `json:"some_rows"`
	// Extra and Missing reach further or less far than the model says, in columns or rows or at all.
	Extra   schema.Privileges `json:"extra"`
	Missing schema.Privileges `json:"missing"`
	// Outside is extra, but comes from where permsync leaves things alone.
	Outside schema.Privileges `json:"outside"`
}

// Viewer works out the cells of one subject at a time.
type Viewer struct {
	d              *Datastore
	subject        *Subject
	actual, wanted []bool // by role
}

// Viewer returns a viewer, which must Look at a subject first.
func (d *Datastore) Viewer() *Viewer {
	return &Viewer{d: d, subject: &Subject{}, actual: make([]bool, len(d.Roles)), wanted: make([]bool, len(d.Roles))}
}

// Look turns to a subject.
func (v *Viewer) Look(s *Subject) {
	mark := func(held []bool, roles []int, is bool) {
		for _, role := range roles {
			held[role] = is
		}
	}
	mark(v.actual, v.subject.Roles, false)
	mark(v.wanted, v.subject.Wanted, false)
	mark(v.actual, s.Roles, true)
	mark(v.wanted, s.Wanted, true)
	v.subject = s
}

// Cell compares what the subject has with what the model gives it.
func (v *Viewer) Cell(c *Class) Cell {
	has, wants := v.reallyHas(c), extent{}
	if holdsAny(v.wanted, c.Wanted.Enter) || v.enters(c) {
		wants = v.shouldHave(c)
	}
	cell := Cell{Allowed: has.any(), SomeColumns: has.any() &^ has.whole, SomeRows: has.someRows, Extra: has.beyond(wants), Missing: wants.beyond(has)}
	if cell.Extra != 0 {
		cell.Outside = cell.Extra & v.leftAlone(c)
		cell.Extra &^= cell.Outside
	}
	return cell
}

// Columns lists those on which the subject has a privilege that it lacks on the whole.
func (v *Viewer) Columns(c *Class, privilege schema.Privileges) (names []string) {
	for i, held := range v.reallyHas(c).columns {
		if held&privilege != 0 {
			names = append(names, c.Columns[i])
		}
	}
	return names
}

// Through lists the roles from which the subject has its privileges.
func (v *Viewer) Through(c *Class) (roles []int) {
	if v.actual[c.Owner] {
		roles = append(roles, c.Owner)
	}
	for _, g := range c.Actual.Grants {
		if v.actual[g.Role] {
			roles = append(roles, g.Role)
		}
	}
	return roles
}

func holdsAny(held []bool, roles []int) bool {
	return slices.ContainsFunc(roles, func(role int) bool { return held[role] })
}

func (v *Viewer) enters(c *Class) bool { return holdsAny(v.actual, c.Actual.Enter) }

func (v *Viewer) reallyHas(c *Class) extent {
	if v.subject.Superuser {
		return extent{whole: c.Applies}
	} else if !v.enters(c) {
		return extent{}
	}
	e, owns := granted(c, &c.Actual, v.actual), v.actual[c.Owner]
	if owns {
		e.whole |= c.Applies
	}
	if c.Actual.RowSecurity && !v.subject.BypassRLS && (!owns || c.Forced) {
		e.limitRows(c.Actual.Policies, v.actual, v.subject.Kind == Login)
	}
	return e
}

func (v *Viewer) shouldHave(c *Class) extent {
	e := granted(c, &c.Wanted, v.wanted)
	if c.Wanted.RowSecurity {
		e.limitRows(c.Wanted.Policies, v.wanted, false)
	}
	return e
}

// leftAlone lists what the subject has from PUBLIC and from outside roles, which no pass will take away.
func (v *Viewer) leftAlone(c *Class) schema.Privileges {
	if v.subject.Kind == Login {
		return ^schema.Privileges(0)
	}
	own := func(role int) bool {
		stays := v.subject.Kind == External || v.wanted[role] // the second by a MEMBER permission
		return stays && v.actual[role] && v.d.Roles[role].Foreign
	}
	left := c.LeftOpen
	if own(c.Owner) || c.Owner == v.subject.Role {
		left |= c.Applies
	}
	for _, g := range c.Actual.Grants {
		if own(g.Role) {
			left |= extent{whole: g.Whole, columns: g.Columns}.any()
		}
	}
	return left
}
