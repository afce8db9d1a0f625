package resolve

import (
	"slices"

	"github.com/permsync/permsync/schema"
)

// Match is a rule with the objects that it names in one datastore.
type Match struct {
	*Rule
	Objects []*schema.Object
	err     error // why an exact name found nothing
	// followed are those of the objects that it no longer names; see followTables.
	followed []*schema.Object
	marked   mark
}

func (db *Datastore) matchRules() {
	if db.Catalog == nil {
		return
	}
	type query struct {
		object  string
		loosely bool
	}
	patterns := map[query][]*schema.Object{}
	db.Matches = make([]Match, 0, len(db.Target.Rules))
	for _, r := range db.Target.Rules {
		if r.datastore != "" && db.Target.Datastore(r.datastore) != db {
			continue
		}
		m := Match{Rule: r, err: r.nameErr}
		if q := (query{r.Object, r.restricts()}); r.IsPattern() {
			if _, known := patterns[q]; !known {
				patterns[q] = db.Lookup.Pattern(r.name, q.loosely)
			}
			m.Objects = patterns[q]
		} else if m.err == nil {
			m.Objects, m.err = db.Lookup.Exact(r.name)
		}
		r.found = r.found || m.err == nil
		db.Matches = append(db.Matches, m)
	}
}

// reportMissing reports the rules whose object is nowhere, or was here and is gone.
func (db *Datastore) reportMissing() {
	allAnswered := !slices.ContainsFunc(db.Target.Datastores, func(other *Datastore) bool { return other.Catalog == nil && !other.Retired })
	for _, m := range db.Matches {
		where := m.datastore
		nowhere := !m.found && (allAnswered || where != "" || m.nameErr != nil)
		switch {
		case m.err == nil:
		case m.restricts() && (nowhere || len(m.followed) > 0):
			if m.found {
				where = db.Code
			}
			db.orphans = append(db.orphans, m.Rule)
			db.Target.report(m.problem(where, m.err, "what it bound stays bound and the patterns that cover the name grant nothing new"))
		case nowhere && !m.Action.IsLabel():
			db.Target.report(m.problem(where, m.err, "the row grants nothing"))
		}
	}
}
