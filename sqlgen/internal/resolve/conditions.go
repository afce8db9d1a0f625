package resolve

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// EveryRow is the condition that filters nothing.
const EveryRow = "true"

// The commands that look at existing rows, and those that write new ones.
const (
	findsRows  = schema.Select | schema.Update | schema.Delete
	writesRows = schema.Insert | schema.Update
)

// rowFilters are the filters of one row of the model, compiled for one table. Either may be nil.
type rowFilters struct{ existing, written *filter.Filter }

// commands lists those that the filters bind.
func (f rowFilters) commands() (bound schema.Privileges) {
	if f.existing != nil {
		bound |= findsRows
	}
	if f.written != nil {
		bound |= writesRows
	}
	return bound
}

// appendFor adds to a list the filters that some commands evaluate.
func (f rowFilters) appendFor(list []*filter.Filter, commands schema.Privileges) []*filter.Filter {
	finds := f.existing != nil && commands&findsRows != 0
	if finds {
		list = append(list, f.existing)
	}
	if isListed := finds && f.written == f.existing; f.written != nil && commands&writesRows != 0 && !isListed {
		list = append(list, f.written)
	}
	return list
}

// compile compiles a row's ffiltro and ffiltro_nuevo. The first serves for new rows too, unless the second is set.
func (db *Datastore) compile(r *Rule, o *schema.Object) (f rowFilters, err error) {
	if f.existing, err = db.compileOne(r, r.Filter, o); err != nil || r.Check == nil {
		return rowFilters{f.existing, f.existing}, err
	}
	if r.Action.Privileges&writesRows == 0 {
		return f, problem.Errorf("clear ffiltro_nuevo, or use it with INSERT, UPDATE or ALL", "%s writes no row for ffiltro_nuevo to check", r.Action.Name)
	}
	if f.written, err = db.compileOne(r, r.Check, o); err != nil {
		err = problem.Errorf(strings.ReplaceAll(problem.FixFor(err), "ffiltro", "ffiltro_nuevo"), "in ffiltro_nuevo, %v", err)
	}
	return f, err
}

func (db *Datastore) compileOne(r *Rule, source json.RawMessage, o *schema.Object) (f *filter.Filter, err error) {
	env := filter.Env{Lookup: db.Lookup, Names: db.Target.Names, Worker: db.Cluster.Worker, Memo: &db.compiled}
	env.FindColumn = func(table *schema.Object, name string) (*schema.Column, error) {
		c, err := db.findColumn(r, table, name)
		switch {
		case err != nil && table == o && r.IsPattern() && !r.name.HasWith():
			return nil, problem.Errorf("correct the column's name, or match only the tables that have it: "+r.Object+" WITH "+sqltext.Ident(name), "%v", err)
		case err == nil && objects.IsSystemColumn(*c):
			return nil, problem.Errorf("filter by an ordinary column", "%s is a system column, which a filter cannot read", c.Name)
		}
		return c, err
	}
	if source != nil {
		f, err = env.Compile(source, o)
	}
	return f, err
}

// Condition is the rows on which some grants allow a command: the existing rows, or for INSERT the new ones.
func (db *Datastore) Condition(o *schema.Object, command schema.Privileges, grants []Grant) string {
	if command == schema.Insert {
		return db.NewRowCondition(o, command, grants)
	}
	return db.combine(o, command, grants, func(f rowFilters) *filter.Filter { return f.existing })
}

// NewRowCondition is the rows that some grants allow INSERT or UPDATE to write.
func (db *Datastore) NewRowCondition(o *schema.Object, command schema.Privileges, grants []Grant) string {
	return db.combine(o, command, grants, func(f rowFilters) *filter.Filter { return f.written })
}

// combine ORs the grants' own filters, and ANDs the result with each fixed filter that binds all the grants.
func (db *Datastore) combine(o *schema.Object, command schema.Privileges, grants []Grant, side func(rowFilters) *filter.Filter) string {
	var either, all []string
	for _, g := range grants {
		if f := side(g.filters()); f == nil {
			either = append(either, EveryRow)
		} else {
			either = append(either, f.SQL)
		}
	}
	if !slices.Contains(either, EveryRow) {
		slices.Sort(either)
		all = append(all, filter.Combine(slices.Compact(either), " OR "))
	}
	for _, fixed := range db.ProtectionOf(o).FixedFilters {
		isPassed := slices.ContainsFunc(grants, func(g Grant) bool { return !fixed.Rule.Binds(g) })
		if f := side(fixed.filters); f != nil && fixed.Privileges&command != 0 && !isPassed {
			all = append(all, f.SQL)
		}
	}
	if len(all) == 0 {
		return EveryRow
	}
	slices.Sort(all)
	return filter.Combine(slices.Compact(all), " AND ")
}
