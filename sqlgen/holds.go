package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// mark identifies a guard, restriction or exclusion: by what it does, and by what it names.
type mark struct{ does, names string }

func (r *rule) mark() mark {
	return mark{hash(append([]string{r.table, r.profile, r.action.name}, r.columns...)...)[:8], hash(r.object)[:8]}
}

func parseMarks(text string) (marks []mark) {
	for word := range strings.FieldsSeq(text) {
		does, names, _ := strings.Cut(word, "/")
		marks = append(marks, mark{does, names})
	}
	return marks
}

// followTables keeps a rename or a typing mistake from opening a table: a guard, restriction or
// exclusion that no longer finds a table that it bound goes on binding it.
func (s *store) followTables() {
	watched := s.Catalog.Stored.Watched
	if len(watched) == 0 {
		return
	}
	var restricting []*match
	bound := map[*schema.Object][]mark{}
	for i := range s.matches {
		if m := &s.matches[i]; m.restricts() {
			m.marked, restricting = m.mark(), append(restricting, m)
			for _, o := range m.objects {
				bound[o] = append(bound[o], m.marked)
			}
		}
	}
	for _, o := range s.Catalog.Objects {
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
		m.objects = slices.Concat(m.objects, m.followed)
	}
}

// successors finds what has become of a rule: itself if it is still there, or else any like it that
// finds nothing. With neither, it was deleted.
func successors(lost mark, rules []*match) (found []*match) {
	for _, m := range rules {
		if m.marked == lost {
			found = append(found, m)
		}
	}
	if found != nil {
		return found
	}
	for _, m := range rules {
		if m.marked.does == lost.does && (!m.found || m.isPattern() && len(m.objects) == 0) {
			found = append(found, m)
		}
	}
	return found
}

// reportFollowed reports the tables that a rule binds without naming them, where that matters and
// the rule has no problem of its own.
func (s *store) reportFollowed() {
	for _, m := range s.matches {
		for _, o := range m.followed {
			a := s.of(o)
			granted := slices.ContainsFunc(a.grants, func(g grant) bool { return g.rule.kind != superRule })
			if m.err == nil && (granted || a.matched && m.kind == exclusionRule) {
				s.report(m.rule, faultf("correct the name, give that table a rule of its own, or release it with "+
					"DELETE FROM permsync.watched_table WHERE relation = "+sqltext.Literal(sqltext.Regclass(o.Schema, o.Name))+"::regclass",
					"it no longer names %s, which may have been renamed", o), "it goes on binding that table")
			}
		}
	}
}

// keepLostFilters keeps closed the views of a table whose filtered permission has lost sight of it.
func (s *store) keepLostFilters() {
	for _, m := range s.matches {
		if m.err == nil || m.nameErr != nil || m.kind != permissionRule || m.filter == nil {
			continue
		}
		for _, o := range s.Catalog.Objects {
			was, watched := s.Catalog.Stored.Watched[o.OID]
			if watched && o.Kind == schema.Table && m.name.schema.matches(was.Schema, true) && m.name.name.matches(was.Name, true) {
				s.protect(o).filtered, s.protect(o).lost = true, true
			}
		}
	}
}

// orphanCoveredBy finds a rule without an object that would have limited a pattern.
func (s *store) orphanCoveredBy(pattern *rule) *rule {
	if !pattern.isPattern() {
		return nil
	}
	for _, r := range s.orphans {
		if (r.kind != exclusionRule || r.profile == pattern.profile) && (r.nameErr != nil || pattern.name.covers(r.name)) {
			return r
		}
	}
	return nil
}

// alreadyHeld narrows a grant to what the profile's role has now.
func (s *store) alreadyHeld(o *schema.Object, g grant) []grant {
	var narrowed []grant
	for one := range (g.privileges &^ virtual).Each {
		if s.wouldWidenRows(o, g, one) {
			g.lose(one)
		} else if o.ACL.Of(g.profile.role)&one == 0 {
			columns := []string{}
			for _, c := range o.Columns {
				if c.ACL.Of(g.profile.role)&one != 0 && g.covers(c.Name) {
					columns = append(columns, c.Name)
				}
			}
			if len(columns) > 0 {
				narrowed = append(narrowed, grant{g.rule, g.profile, one, &limits{columns: columns, filter: g.filter()}})
			}
			g.lose(one)
		}
	}
	return append(narrowed, g)
}

// wouldWidenRows is true if the role has the privilege under a filter that this grant lacks.
func (s *store) wouldWidenRows(o *schema.Object, g grant, privilege schema.Privileges) bool {
	if !o.RowSecurity || privilege&rowWise == 0 || g.filter() != nil || s.protectionOf(o).followed {
		return false
	}
	name := newPolicy(g.profile.Code, privilege, s.condition(o, privilege, []grant{g})).name
	return !slices.ContainsFunc(o.Policies, func(p schema.Policy) bool { return p.Name == name })
}

// wantedWatches is what followTables and keepLostFilters will know next time.
func (s *store) wantedWatches() map[uint32]schema.Watch {
	watches := map[uint32]schema.Watch{}
	for _, o := range s.objects {
		p := s.of(o).protection
		if p == nil || !o.Kind.HasColumns() {
			continue
		}
		watch := schema.Watch{Schema: o.Schema, Name: o.Name}
		if p.lost {
			watch = s.Catalog.Stored.Watched[o.OID]
		}
		var marks []string
		for _, m := range p.marks {
			marks = append(marks, m.does+"/"+m.names)
		}
		slices.Sort(marks)
		watch.Rules = strings.Join(slices.Compact(marks), " ")
		watches[o.OID] = watch
	}
	return watches
}
