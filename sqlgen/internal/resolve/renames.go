package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// mark identifies a rule across passes, and across a reload of the tables, by two hashes: of what it
// does, and of the object that it names. Editing its filter changes neither.
type mark struct{ does, names string }

// keyLength is how much of a hash is stored.
const keyLength = 8

func markOf(r *Rule) mark {
	does := append([]string{r.table, r.Profile, r.Action.Name}, r.columns...)
	if r.Kind == PermissionRule { // an exclusion is a row of the same table
		does = append(does, "filtered")
	}
	return mark{sqltext.Hash(does...)[:keyLength], sqltext.Hash(r.Object)[:keyLength]}
}

func spellMarks(marks []mark) string {
	words := collect.Map(marks, func(m mark) string { return m.does + "/" + m.names })
	slices.Sort(words)
	return strings.Join(slices.Compact(words), " ")
}

func parseMarks(text string) (marks []mark) {
	for word := range strings.FieldsSeq(text) {
		does, names, _ := strings.Cut(word, "/")
		marks = append(marks, mark{does, names})
	}
	return marks
}

// followTables keeps a rename or a typing mistake from opening a table: a guard, fixed filter or
// exclusion that no longer finds a table that it bound goes on binding it.
func (db *Datastore) followTables() {
	watched := db.Catalog.Stored.Watched
	if len(watched) == 0 {
		return
	}
	var restricting []*Match
	bound := map[*schema.Object][]mark{}
	for i := range db.Matches {
		if m := &db.Matches[i]; m.restricts() {
			restricting = append(restricting, m)
			for _, o := range m.Objects {
				bound[o] = append(bound[o], m.mark)
			}
		}
	}
	for _, o := range db.Catalog.Objects {
		was := parseMarks(watched[o.OID].Rules)
		for _, lost := range was {
			// A rule that does the same and is new on this table is the lost one, with its name corrected.
			replaces := func(m mark) bool { return m.does == lost.does && !slices.Contains(was, m) }
			if !o.Kind.HasColumns() || slices.Contains(bound[o], lost) || slices.ContainsFunc(bound[o], replaces) {
				continue
			}
			for _, m := range successors(lost, restricting) {
				if !slices.Contains(m.Followed, o) {
					m.Followed = append(m.Followed, o)
				}
			}
		}
	}
	for _, m := range restricting {
		m.Objects = slices.Concat(m.Objects, m.Followed)
	}
}

// successors finds the rule with a mark. If there is none, someone may have mistyped its object, so it
// finds the rules that do the same and match nothing. With neither, the rule was deleted.
func successors(lost mark, rules []*Match) (found []*Match) {
	for _, m := range rules {
		if m.mark == lost {
			found = append(found, m)
		}
	}
	if found != nil {
		return found
	}
	for _, m := range rules {
		matchesNothing := !m.found || m.IsPattern() && len(m.Objects) == 0
		if m.mark.does == lost.does && matchesNothing {
			found = append(found, m)
		}
	}
	return found
}

// reportFollowed reports the tables that a rule binds without naming them, where that matters and
// the rule has no problem of its own.
func (db *Datastore) reportFollowed() {
	for _, m := range db.Matches {
		for _, o := range m.Followed {
			a := db.AccessTo(o)
			granted := slices.ContainsFunc(a.Grants, func(g Grant) bool { return g.Rule.Kind != SuperRule })
			matters := granted || a.Matched && m.Kind == ExclusionRule
			if m.err != nil || !matters {
				continue
			}
			cause := "may have been renamed"
			if m.name.HasWith() && m.name.With.Columns(o) == nil {
				cause = "lacks the column after WITH"
			}
			err := problem.Errorf("correct the name, give that table a rule of its own, or release it with "+
				"DELETE FROM permsync.watched_table WHERE relation = "+regclassSQL(o), "it no longer names %s, which %s", o, cause)
			db.reportAs(renamedTable, m.Rule, o, err, "it goes on binding that table")
		}
	}
}

func regclassSQL(o *schema.Object) string {
	return sqltext.Literal(sqltext.Regclass(o.Schema, o.Name)) + "::regclass"
}

// keepLostFilters deals with a renamed table that a permission with a filter names. The permission
// grants nothing now, but the table still counts as filtered, so patterns go on skipping its views.
func (db *Datastore) keepLostFilters() {
	for _, m := range db.Matches {
		isMissing := m.err != nil && m.nameErr == nil
		if !isMissing || m.Kind != PermissionRule || !m.IsFiltered() {
			continue
		}
		for _, o := range db.Catalog.Objects {
			was, watched := db.Catalog.Stored.Watched[o.OID]
			hadTheName := watched && m.name.Schema.Matches(was.Schema, true) && m.name.Name.Matches(was.Name, true)
			if hadTheName && o.Kind == schema.Table {
				p := db.protect(o)
				p.Filtered, p.lost, p.rules = true, true, append(p.rules, m.Rule)
			}
		}
	}
}

// orphanCoveredBy finds a rule without an object that would have limited a pattern.
func (db *Datastore) orphanCoveredBy(pattern *Rule) *Rule {
	if !pattern.IsPattern() {
		return nil
	}
	for _, r := range db.orphans {
		bindsProfile := r.Kind != ExclusionRule || r.Profile == pattern.Profile
		if bindsProfile && (r.nameErr != nil || pattern.name.Covers(r.name)) {
			return r
		}
	}
	return nil
}

// alreadyHeld narrows a grant to what the profile's role has now.
func (db *Datastore) alreadyHeld(o *schema.Object, g Grant) []Grant {
	var narrowed []Grant
	for one := range (g.Privileges &^ objects.Virtual).Each {
		if db.wouldWidenRows(o, g, one) {
			g.lose(one)
		} else if o.ACL.Of(g.Profile.Role)&one == 0 {
			columns := []string{}
			for _, c := range o.Columns {
				if c.ACL.Of(g.Profile.Role)&one != 0 && g.Covers(c.Name) {
					columns = append(columns, c.Name)
				}
			}
			if len(columns) > 0 {
				narrowed = append(narrowed, Grant{g.Rule, g.Profile, one, &limits{columns: columns, filters: g.filters()}})
			}
			g.lose(one)
		}
	}
	return append(narrowed, g)
}

// wouldWidenRows is true if the role has the privilege under a filter that this grant lacks.
func (db *Datastore) wouldWidenRows(o *schema.Object, g Grant, privilege schema.Privileges) bool {
	hasPolicies := o.RowSecurity && privilege&objects.RowWise != 0
	if !hasPolicies || g.Filtered()&privilege != 0 || db.ProtectionOf(o).followed {
		return false
	}
	return !db.isInForce(o, g, privilege)
}

// WantedWatches lists the rows that watched_table should have. From them the next pass learns that a
// table or a column was renamed, or that a table left its parent.
func (db *Datastore) WantedWatches() map[uint32]schema.Watch {
	watches, notes := map[uint32]schema.Watch{}, db.wantedNotes()
	for _, o := range db.Catalog.Objects {
		if db.AccessTo(o).Protection == nil && notes[o] == "" || !o.Kind.HasColumns() {
			continue
		}
		p := db.ProtectionOf(o)
		watch := schema.Watch{Schema: o.Schema, Name: o.Name, Rules: spellMarks(p.Marks), Columns: notes[o]}
		if was := db.Catalog.Stored.Watched[o.OID]; p.lost {
			watch.Schema, watch.Name = was.Schema, was.Name
		}
		if watch.Columns != "" {
			watch.NumberedIn = o.OID
		}
		if p.lineage != nil {
			watch.Ancestors, watch.Inherited = p.lineage.spell()
		}
		watches[o.OID] = watch
	}
	return watches
}
