package resolve

import (
	"fmt"
	"strings"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// onlyAnswered are the actions that can and describe answer for, and that change nothing in the catalog.
const onlyAnswered = objects.Menu | objects.Describe | objects.Custom

func (db *Datastore) resolvePermissions() {
	exclusions, promoted := map[string]exclusions{}, map[*schema.Object]bool{}
	for _, m := range db.Matches {
		if m.Kind == ExclusionRule {
			exclusions[m.Profile] = exclusions[m.Profile].with(m.Rule, m.Objects...)
		}
		promotes := m.Kind == PermissionRule && m.Action.Privileges == objects.Promote
		if promotes && !m.IsPattern() && len(m.Objects) == 1 {
			promoted[m.Objects[0]] = true
		}
	}
	for _, o := range db.Objects {
		for _, r := range db.escapedRules(o) {
			if r.Kind == ExclusionRule {
				exclusions[r.Profile] = exclusions[r.Profile].with(r, o)
			}
		}
	}
	db.reserveGrants()
	skipper := skipper{db: db, promoted: promoted, exposed: map[*schema.Object]*schema.Object{}}
	for _, m := range db.Matches {
		p := db.ProfileByCode[m.Profile]
		switch {
		case m.Kind != PermissionRule:
		case !db.Target.profiles[m.Profile]:
			db.Target.report(missingProfile(m.table, m.Row, m.Profile, ""))
		case p == nil: // its role's name is taken, which is reported
		case m.Action.Privileges == objects.Promote && (m.IsPattern() || len(m.Objects) > 1):
			db.report(m.Rule, problem.Errorf("name one function, with its argument types", "PROMOTE takes one function"), "the row grants nothing")
		case m.IsPattern():
			db.grantPattern(m, p, skipper, exclusions[m.Profile])
		case m.err == nil:
			db.grantExact(m, p)
		case m.Action.IsLabel():
			db.grantLabel(m.Rule, p)
		}
	}
}

// reserveGrants makes room for all grants at once; growing each list would take most of the time of resolving.
func (db *Datastore) reserveGrants() {
	counts, total := make([]int, len(db.access)), 0
	for _, m := range db.Matches {
		for _, o := range m.Objects {
			counts[o.Index]++
		}
		total += len(m.Objects)
	}
	room := make([]Grant, total)
	for i, n := range counts {
		db.access[i].Grants, room = room[:0:n], room[n:]
	}
}

func missingProfile(table, subject, code, user string) problem.Problem {
	return problem.Problem{
		Table: table, Subject: subject, User: user,
		Message: fmt.Sprintf("there is no profile %q, so the row grants nothing", code), Fix: "add the profile or delete the row",
	}
}

func (db *Datastore) grantPattern(m Match, p *Profile, skipper skipper, excluded exclusions) {
	orphan := db.orphanCoveredBy(m.Rule)
	for _, o := range m.Objects {
		g := Grant{Rule: m.Rule, Profile: p, Privileges: m.Action.On(objects.PrivilegesOf(o.Kind))}
		if g.Privileges == 0 {
			continue
		}
		a := db.AccessTo(o)
		a.Matched = a.Matched || g.Privileges&^objects.Virtual != 0
		for _, r := range skipper.skips(g, o, excluded) {
			g.lose(r.Privileges)
			a.Refusals = append(a.Refusals, r)
		}
		if g.Privileges != 0 {
			db.grant(o, g, orphan)
		}
	}
}

func (db *Datastore) grantExact(m Match, p *Profile) {
	var err error
	granted := false
	for _, o := range m.Objects {
		allowed, refused := objects.Grantable(o)
		g := Grant{Rule: m.Rule, Profile: p, Privileges: m.Action.On(allowed)}
		if err = refused; g.Privileges == 0 {
			if err == nil {
				err = problem.Errorf("choose an action that applies", "%s does not apply to %s %s", m.Action.Name, o.Kind, o)
			}
			continue
		}
		granted = true
		a := db.AccessTo(o)
		// Giving a schema to one profile does not take it from PUBLIC.
		if g.Privileges&^onlyAnswered != 0 && o.Kind != schema.Schema {
			a.Matched = true
		}
		if g.Privileges&schema.Truncate != 0 && db.filteredRelative(o) != nil {
			db.refuse(o, &g, schema.Truncate, problem.Errorf("grant DELETE", "TRUNCATE would go round the filter on %s", db.filteredRelative(o)))
		}
		db.grant(o, g, nil)
	}
	if !granted {
		db.report(m.Rule, err, "the row grants nothing")
	}
}

func (db *Datastore) grantLabel(r *Rule, p *Profile) {
	switch label := strings.TrimSpace(r.Object); {
	case len(label) > objects.LongestLabel:
		db.report(r, problem.Errorf("shorten it", "the name is longer than %d bytes", objects.LongestLabel), "the row grants nothing")
	case r.isLimited():
		db.report(r, problem.Errorf("name a table, or clear fcolumnas and ffiltro", "%s is no table, and has no columns or rows", label), "the row grants nothing")
	default:
		db.Labels[label] = append(db.Labels[label], Grant{Rule: r, Profile: p, Privileges: r.Action.Privileges})
	}
}

// grant adds a grant with its columns and filters. An orphan is a rule that should limit it but has lost
// its table; while there is one, the grant keeps only what the profile already has.
func (db *Datastore) grant(o *schema.Object, g Grant, orphan *Rule) {
	a := db.AccessTo(o)
	if g.Rule.isLimited() {
		db.limit(o, &g)
	}
	if !o.Reachable {
		db.refuse(o, &g, ^onlyAnswered, db.Unreachable(o))
	}
	if orphan != nil {
		a.Refusals = append(a.Refusals, Refusal{Rule: g.Rule, Privileges: g.Privileges, Why: "it grants nothing new while " + orphan.Row + " finds no object"})
		a.Grants = append(a.Grants, db.alreadyHeld(o, g)...)
	} else if g.Privileges != 0 {
		a.Grants = append(a.Grants, g)
	}
}

// limit gives a grant its row's columns and filters, or refuses what they cannot limit.
func (db *Datastore) limit(o *schema.Object, g *Grant) {
	r := g.Rule
	takesColumns := g.Privileges&(objects.Columnar&^objects.Virtual|objects.Promote) != 0 || r.Action.IsLabel()
	var err error
	switch g.limits, err = db.resolveLimits(r, o); {
	case err != nil:
		db.refuse(o, g, g.Privileges, err)
	case r.columns != nil && !takesColumns:
		db.refuse(o, g, g.Privileges, problem.Errorf("clear fcolumnas", "%s cannot be limited to columns", r.Action.Name))
	case r.IsFiltered():
		db.refuse(o, g, schema.Truncate|schema.References, problem.Errorf("clear ffiltro", "%s cannot have a filter", r.Action.Name))
	}
	if r.columns != nil {
		g.Privileges &= objects.Columnar | objects.Custom // DELETE takes the whole row
	}
}

func (db *Datastore) resolveLimits(r *Rule, o *schema.Object) (l *limits, err error) {
	l = &limits{}
	if !o.Kind.HasColumns() {
		return nil, problem.Errorf("clear fcolumnas and ffiltro", "%s is a %s, which has no rows or columns", o, o.Kind)
	}
	if r.columns != nil && len(r.columns) == 0 {
		return nil, problem.Errorf("name a column, or set fcolumnas to NULL", "the list of columns is empty")
	}
	var missing error
	for _, name := range r.columns {
		c, err := db.findColumn(r, o, name)
		switch {
		case err == nil:
			l.columns = append(l.columns, c.Name)
		case db.wasDropped(r, o, name):
			db.reportAs(droppedColumn, r, o, problem.Errorf("take it out of fcolumnas", "column %q of %s has been dropped", name, o),
				"the row gives only its other columns")
			missing = err
		default:
			return nil, err
		}
	}
	if missing != nil && l.columns == nil {
		return nil, missing
	}
	l.filters, err = db.compile(r, o)
	return l, err
}
