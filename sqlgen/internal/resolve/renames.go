package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/problem"
)

// mark identifies a guard, fixed filter or exclusion: by what it does, and by what it names.
type mark struct{ does, names string }

func (r *Rule) mark() mark {
	return mark{sqltext.Hash(append([]string{r.table, r.Profile, r.Action.Name}, r.columns...)...)[:8], sqltext.Hash(r.Object)[:8]}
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
			m.marked, restricting = m.mark(), append(restricting, m)
			for _, o := range m.Objects {
				bound[o] = append(bound[o], m.marked)
			}
		}
	}
	for _, o := range db.Catalog.Objects {
		was := parseMarks(watched[o.OID].Rules)
		for _, lost := range was {
			// Still bound, or bound anew by a like rule: someone has put the name right.
			if !o.Kind.HasColumns() || slices.ContainsFunc(bound[o], func(m mark) bool { return m == lost || m.does == lost.does && !slices.Contains(was, m) }) {
				continue
			}
			for _, m := range successors(lost, restricting) {
				if !slices.Contains(m.followed, o) {
					m.followed = append(m.followed, o)
				}
			}
		}
	}
	for _, m := range restricting {
		m.Objects = slices.Concat(m.Objects, m.followed)
	}
}

// successors finds what has become of a rule: itself if it is still there, or else any like it that
// finds nothing. With neither, it was deleted.
func successors(lost mark, rules []*Match) (found []*Match) {
	for _, m := range rules {
		if m.marked == lost {
			found = append(found, m)
		}
	}
	if found != nil {
		return found
	}
	for _, m := range rules {
		if m.marked.does == lost.does && (!m.found || m.IsPattern() && len(m.Objects) == 0) {
			found = append(found, m)
		}
	}
	return found
}

// reportFollowed reports the tables that a rule binds without naming them, where that matters and
// the rule has no problem of its own.
func (db *Datastore) reportFollowed() {
	for _, m := range db.Matches {
		for _, o := range m.followed {
			a := db.AccessTo(o)
			granted := slices.ContainsFunc(a.Grants, func(g Grant) bool { return g.Rule.Kind != SuperRule })
			if m.err == nil && (granted || a.Matched && m.Kind == ExclusionRule) {
				db.report(m.Rule, problem.Errorf("correct the name, give that table a rule of its own, or release it with "+
					"DELETE FROM permsync.watched_table WHERE relation = "+sqltext.Literal(sqltext.Regclass(o.Schema, o.Name))+"::regclass",
					"it no longer names %s, which may have been renamed", o), "it goes on binding that table")
			}
		}
	}
}

// keepLostFilters keeps closed the views of a table whose filtered permission has lost sight of it.
func (db *Datastore) keepLostFilters() {
	for _, m := range db.Matches {
		if m.err == nil || m.nameErr != nil || m.Kind != PermissionRule || m.Filter == nil {
			continue
		}
		for _, o := range db.Catalog.Objects {
			was, watched := db.Catalog.Stored.Watched[o.OID]
			if watched && o.Kind == schema.Table && m.name.Schema.Matches(was.Schema, true) && m.name.Name.Matches(was.Name, true) {
				db.protect(o).Filtered, db.protect(o).lost = true, true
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
		if (r.Kind != ExclusionRule || r.Profile == pattern.Profile) && (r.nameErr != nil || pattern.name.Covers(r.name)) {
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
				narrowed = append(narrowed, Grant{g.Rule, g.Profile, one, &limits{columns: columns, filter: g.Filter()}})
			}
			g.lose(one)
		}
	}
	return append(narrowed, g)
}

// wouldWidenRows is true if the role has the privilege under a filter that this grant lacks.
func (db *Datastore) wouldWidenRows(o *schema.Object, g Grant, privilege schema.Privileges) bool {
	if !o.RowSecurity || privilege&objects.RowWise == 0 || g.Filter() != nil || db.ProtectionOf(o).followed {
		return false
	}
	return !db.isInForce(o, g, privilege)
}

// WantedWatches is what followTables and keepLostFilters will know next time.
func (db *Datastore) WantedWatches() map[uint32]schema.Watch {
	watches := map[uint32]schema.Watch{}
	for _, o := range db.Objects {
		p := db.AccessTo(o).Protection
		if p == nil || !o.Kind.HasColumns() {
			continue
		}
		watch := schema.Watch{Schema: o.Schema, Name: o.Name}
		if p.lost {
			watch = db.Catalog.Stored.Watched[o.OID]
		}
		var marks []string
		for _, m := range p.Marks {
			marks = append(marks, m.does+"/"+m.names)
		}
		slices.Sort(marks)
		watch.Rules = strings.Join(slices.Compact(marks), " ")
		watches[o.OID] = watch
	}
	return watches
}
