package oracle

import (
	"cmp"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen"
)

// moment is a world whose model is in force, with what was read and seen then.
type moment struct {
	world
	state  *sqlgen.State
	target *sqlgen.Target
	seen   map[string]access
}

// prediction is what an access diff says of one subject, object and action.
type prediction struct {
	gains, loses  []string // columns, or wholeObject
	rows, newRows accessdiff.Kind
}

// wholeObject stands for the columns of what has none, or of an action that takes none.
const wholeObject = "(whole)"

// checkDiff asks for the access diff of the last edit as a preview would, from the catalogs as they were
// before it. Both moments have been checked against PostgreSQL, so their worlds say what it allowed.
func (r *run) checkDiff(before, after moment) {
	next := *before.state
	next.Model, next.Now = after.state.Model, after.state.Now
	diff := before.target.Diff(sqlgen.Resolve(&next), 0)
	for _, subject := range where(r.subjects, func(s string) bool { return isManagedLogin(s) || s == visitor }) {
		changes := where(diff.Changes, func(c accessdiff.Change) bool {
			if subject == visitor {
				return c.Subject == accessdiff.Visitors
			}
			return c.Subject == accessdiff.Users && slices.Contains(c.Names, subject)
		})
		for _, o := range where(after.objects, isComparable) {
			for _, action := range privileges(o) {
				p := predict(changes, o, action)
				if fault := p.contradiction(before, after, subject, o, action); fault != "" {
					r.fail("for %s, %s on %s, the access diff %s:\n%+v\nits changes for them are:\n%+v", subject, action, o.id, fault, p, changes)
				}
				for _, kind := range where([]accessdiff.Kind{p.rows, p.newRows}, func(k accessdiff.Kind) bool { return k != "" }) {
					r.reached["rows that the access diff calls "+string(kind)]++
				}
				r.reached["gains and losses that the access diff predicts"] += min(1, len(p.gains)+len(p.loses))
			}
		}
	}
}

// isComparable leaves out what a user may hold and yet not reach, for want of USAGE on its schema.
func isComparable(o object) bool {
	needsNoSchema := o.schema == "public" && len(o.needs) == 0
	return o.isRelation() || o.kind == outsideRole || needsNoSchema
}

func predict(changes []accessdiff.Change, o object, action string) (p prediction) {
	name := o.name
	if o.isInSchema() {
		name = sqltext.Ident(o.schema) + "." + sqltext.Ident(o.name) + strings.ReplaceAll(o.args, ",", ", ")
	}
	for _, c := range changes {
		if !slices.Contains(c.Objects, name) || !slices.Contains(c.Actions, action) {
			continue
		}
		columns := c.Columns
		if len(columns) == 0 {
			columns = allColumns(o, action)
		}
		switch {
		case c.Kind == accessdiff.Gain:
			p.gains = append(p.gains, columns...)
		case c.Kind == accessdiff.Lose:
			p.loses = append(p.loses, columns...)
		case c.NewRows:
			p.newRows = c.Kind
		default:
			p.rows = c.Kind
		}
	}
	return p
}

func allColumns(o object, action string) []string {
	if !o.isRelation() || !takesColumns(action) {
		return []string{wholeObject}
	}
	return each(o.columns, o.nameOf)
}

func (m moment) held(subject string, o object, action string) []string {
	a, getsIn := m.actorOf(subject)
	o, _ = m.object(o.id)
	switch {
	case !getsIn:
		return nil
	case o.isRelation() && takesColumns(action):
		return each(m.columns(a, o, action), o.nameOf)
	case o.isRelation() && m.can(a, o, action), m.seen[subject][cell{object: o.id, action: action}]:
		return []string{wholeObject}
	}
	return nil
}

// contradiction says where a prediction was wrong, or returns "".
func (p prediction) contradiction(before, after moment, subject string, o object, action string) string {
	had, has := before.held(subject, o, action), after.held(subject, o, action)
	for _, column := range allColumns(o, action) {
		was, is := slices.Contains(had, column), slices.Contains(has, column)
		isGained, isLost := is && !was, was && !is
		if slices.Contains(p.gains, column) != isGained || slices.Contains(p.loses, column) != isLost {
			return "is wrong about " + column
		}
	}
	if isKept := len(had) > 0 && len(has) > 0; !isKept || !o.isTable() || !takesFilter(action) {
		return ""
	}
	verdicts := map[bool]accessdiff.Kind{action == "INSERT": p.rows}
	if action == "UPDATE" {
		verdicts[true] = cmp.Or(p.newRows, p.rows)
	}
	old, _ := before.object(o.id)
	then, _ := before.actorOf(subject)
	now, _ := after.actorOf(subject)
	for isNew, verdict := range verdicts {
		for _, x := range o.rows {
			was, is := before.allows(then, old, action, x, isNew), after.allows(now, o, action, x, isNew)
			if was == is || verdict == accessdiff.Different {
				continue
			}
			if is && verdict != accessdiff.Wider {
				return "hides that they gain row " + string(x["id"])
			} else if was && verdict != accessdiff.Narrower {
				return "hides that they lose row " + string(x["id"])
			}
		}
	}
	return ""
}
