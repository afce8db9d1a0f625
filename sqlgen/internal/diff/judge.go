package diff

import (
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
	"github.com/permsync/permsync/sqlgen/internal/rowset"
)

// judge compares what a group may do with one object.
type judge struct {
	db     pair[*resolve.Datastore]
	object *schema.Object
	// columns are the names to ask about: all of them, or only the empty one where no rule tells them apart.
	columns []string
	parsed  map[parsedKey]rowset.Set
	// following holds the tables whose $visible is being looked into.
	following []*schema.Object
}

func newJudge(db pair[*resolve.Datastore], o *schema.Object) *judge {
	j := &judge{db: db, object: o, columns: []string{""}, parsed: map[parsedKey]rowset.Set{}}
	if goesByColumn(db[before], o) || goesByColumn(db[after], o) {
		j.columns = nil
		for _, column := range o.Columns {
			if !objects.IsSystemColumn(column) {
				j.columns = append(j.columns, column.Name)
			}
		}
	}
	return j
}

// goesByColumn reports whether anyone can have a privilege on only some columns of an object.
func goesByColumn(db *resolve.Datastore, o *schema.Object) bool {
	return len(db.ProtectionOf(o).Guards) > 0 || db.LeftOpen(o) != db.StaysOpen(o, o.ACL) ||
		slices.ContainsFunc(db.AccessTo(o).Grants, func(g resolve.Grant) bool { return g.Columns() != nil })
}

func (j *judge) judge(g *group) (verdicts []verdict) {
	o := j.object
	for privilege := range (objects.PrivilegesOf(o.Kind) &^ (objects.Custom | objects.Promote)).Each {
		reach := pair[reach]{j.reachOf(g, before, privilege), j.reachOf(g, after, privilege)}
		for side := range reach {
			verdicts = append(verdicts, j.judgeColumns(g, privilege, reach, side)...)
		}
		if privilege&objects.RowWise != 0 && len(reach[before]) > 0 && len(reach[after]) > 0 {
			verdicts = append(verdicts, j.judgeRows(g, privilege)...)
		}
	}
	verdicts = append(verdicts, j.judgeCustomActions(g)...)
	if o.Kind == schema.Schema {
		verdicts = slices.DeleteFunc(verdicts, func(v verdict) bool { return v.Needed })
	}
	return joinActions(verdicts)
}

// reach has an entry for each column on which a group has a privilege: the grants that give it, or
// none if only PUBLIC does.
type reach map[string][]resolve.Grant

func (j *judge) columnsFor(privilege schema.Privileges) []string {
	if privilege&objects.Columnar == 0 {
		return []string{""}
	}
	return j.columns
}

func (j *judge) reachOf(g *group, side int, privilege schema.Privileges) (r reach) {
	db, o := j.db[side], j.object
	public := g.hasPublic[side] && db.LeftOpen(o)&privilege != 0 && entersSchema(db, g.held[side], o) &&
		!seesNoRow(db, g.held[side], o, privilege)
	for _, name := range j.columnsFor(privilege) {
		grants := db.Reaching(g.held[side], o, privilege, name)
		if len(grants) > 0 || public && isOpen(db, o, name, privilege) {
			if r == nil {
				r = reach{}
			}
			r[name] = grants
		}
	}
	return r
}

func isOpen(db *resolve.Datastore, o *schema.Object, column string, privilege schema.Privileges) bool {
	open := db.StaysOpen(o, o.ACL)
	if c := o.Column(column); c != nil {
		open |= db.StaysOpen(o, c.ACL)
	}
	return open&privilege != 0
}

// entersSchema matters only for what PUBLIC gives, since a permission brings its schema.
func entersSchema(db *resolve.Datastore, held *resolve.ProfileSet, o *schema.Object) bool {
	home := db.Lookup.Schemas[o.Schema]
	return home == nil || db.LeftOpen(home)&schema.Usage != 0 || len(db.Reaching(held, home, schema.Usage, "")) > 0
}

// judgeColumns finds the columns that only one side has: a gain if that is the side after, else a loss.
func (j *judge) judgeColumns(g *group, privilege schema.Privileges, reach pair[reach], side int) []verdict {
	var columns []string
	for _, name := range j.columnsFor(privilege) {
		_, here := reach[side][name]
		if _, there := reach[other(side)][name]; here && !there {
			columns = append(columns, name)
		}
	}
	if columns == nil {
		return nil
	}
	grants := reach[side][columns[0]]
	v := verdict{Effect: accessdiff.Effect{Kind: gainOrLoss(side == after), Actions: []string{objects.Spell(privilege)}}, side: side}
	if len(columns) < len(j.columnsFor(privilege)) {
		v.Columns = columns
	}
	if rows := j.describeRows(g, side, privilege); side == after {
		v.After = rows
	} else {
		v.Before = rows
	}
	if len(grants) == 0 {
		v.Through = []string{accessdiff.Public}
		return []verdict{v}
	}
	named := slices.DeleteFunc(slices.Clone(grants), func(g resolve.Grant) bool { return g.NeededBy() != nil })
	if v.Needed = len(named) == 0; !v.Needed {
		grants = named
	}
	v.profile = j.cause(g, side, grants, j.db[side].GuardOn(j.object, columns[0], privilege))
	return []verdict{v}
}

// cause picks the profile that best explains why a group has a column on one side only: one that it
// holds only there, else one that passes the guard only there, else the first that has the permission.
func (j *judge) cause(g *group, side int, grants []resolve.Grant, guard *resolve.Guard) *resolve.Profile {
	var suspects, passers []*resolve.Profile
	for _, grant := range grants {
		suspects = append(suspects, grant.Profile)
	}
	if guard != nil {
		passers = slices.DeleteFunc(slices.Clone(guard.Passes), func(p *resolve.Profile) bool { return !g.held[side].Has(p) })
	}
	for _, p := range slices.Concat(suspects, passers) {
		if twin := j.db[other(side)].ProfileByCode[p.Code]; twin == nil || !g.held[other(side)].Has(twin) {
			return p
		}
	}
	if len(passers) > 0 {
		twin := j.db[other(side)].GuardOn(j.object, guard.Column, guard.Privilege)
		if twin != nil && !g.held[other(side)].HasAny(twin.Passes) {
			return passers[0]
		}
	}
	return suspects[0]
}

func (j *judge) judgeCustomActions(g *group) (verdicts []verdict) {
	var names []string
	givers := map[string]pair[[]*resolve.Profile]{}
	for side, db := range j.db {
		for _, grant := range db.Reaching(g.held[side], j.object, objects.Custom, "") {
			name := grant.Rule.Action.Name
			both := givers[name]
			both[side] = append(both[side], grant.Profile)
			givers[name], names = both, append(names, name)
		}
	}
	for _, name := range distinct(names) {
		verdicts = append(verdicts, judgeRight(g, name, givers[name])...)
	}
	return verdicts
}
