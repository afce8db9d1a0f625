package sqlgen

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// match is a rule with the objects that it names in one datastore.
type match struct {
	*rule
	objects []*schema.Object
	err     error // why an exact name found nothing
	// followed are those of the objects that it no longer names; see followTables.
	followed []*schema.Object
	marked   mark
}

func (s *store) matchRules() {
	if s.Catalog == nil {
		return
	}
	type query struct {
		object  string
		loosely bool
	}
	patterns := map[query][]*schema.Object{}
	s.matches = make([]match, 0, len(s.t.rules))
	for _, r := range s.t.rules {
		if r.datastore != "" && s.t.store(r.datastore) != s {
			continue
		}
		m := match{rule: r, err: r.nameErr}
		if q := (query{r.object, r.restricts()}); r.isPattern() {
			if _, known := patterns[q]; !known {
				patterns[q] = s.lookup.pattern(r.name, q.loosely)
			}
			m.objects = patterns[q]
		} else if m.err == nil {
			m.objects, m.err = s.lookup.exact(r.name)
		}
		r.found = r.found || m.err == nil
		s.matches = append(s.matches, m)
	}
}

// reportMissing reports the rules whose object is nowhere, or was here and is gone.
func (s *store) reportMissing() {
	allAnswered := !slices.ContainsFunc(s.t.stores, func(other *store) bool { return other.Catalog == nil && !other.Retired })
	for _, m := range s.matches {
		where := m.datastore
		nowhere := !m.found && (allAnswered || where != "" || m.nameErr != nil)
		switch {
		case m.err == nil:
		case m.restricts() && (nowhere || len(m.followed) > 0):
			if m.found {
				where = s.Code
			}
			s.orphans = append(s.orphans, m.rule)
			s.t.report(m.problem(where, m.err, "what it bound stays bound and the patterns that cover the name grant nothing new"))
		case nowhere && !m.action.isLabel():
			s.t.report(m.problem(where, m.err, "the row grants nothing"))
		}
	}
}
