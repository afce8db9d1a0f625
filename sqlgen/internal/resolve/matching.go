package resolve

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// Match is a rule with the objects that it names in one datastore.
type Match struct {
	*Rule
	Objects []*schema.Object
	err     error // why an exact name found nothing
	// Followed are those of the objects that it no longer names; see followTables.
	Followed []*schema.Object
}

func (db *Datastore) matchRules() {
	if db.Catalog == nil {
		return
	}
	type query struct {
		object  string
		loosely bool
	}
	patterns := map[query]patternMatch{}
	db.Matches = make([]Match, 0, len(db.Target.Rules))
	for _, r := range db.Target.Rules {
		if r.datastore != "" && db.Target.Datastore(r.datastore) != db {
			continue
		}
		m := Match{Rule: r, err: r.nameErr}
		if q := (query{r.Object, r.restricts()}); r.IsPattern() {
			if _, known := patterns[q]; !known {
				patterns[q] = db.matchPattern(r)
			}
			m.Objects = patterns[q].objects
			for _, renamed := range patterns[q].renamed {
				db.noteRenamed(r, renamed.Table, renamed.Written, renamed.Column)
			}
		} else if m.err == nil {
			m.Objects, m.err = db.Lookup.Exact(r.name)
		}
		r.found = r.found || m.err == nil
		db.Matches = append(db.Matches, m)
	}
}

type patternMatch struct {
	objects []*schema.Object
	renamed []RenamedColumn // where it matches only because the column after WITH has been renamed
}

func (db *Datastore) matchPattern(r *Rule) (m patternMatch) {
	named := db.Lookup.Pattern(r.name, r.restricts())
	if !r.name.HasWith() {
		return patternMatch{objects: named}
	}
	// All the rows with this pattern share one note for each table.
	use := columnUse{key: sqltext.Hash(r.Object)[:keyLength], written: strings.Join(r.name.With.Pieces, "*")}
	for _, o := range named {
		columns := r.name.With.Columns(o)
		if columns == nil {
			if columns, _ = db.recall(o, use, false); columns == nil {
				continue
			}
			m.renamed = append(m.renamed, RenamedColumn{Table: o, Written: use.written, Column: columns[0].Name})
		}
		db.remember(o, use, columns[0])
		m.objects = append(m.objects, o)
	}
	return m
}

// reportMissing reports the rules whose object is nowhere, or was here and is gone.
func (db *Datastore) reportMissing() {
	allAnswered := !slices.ContainsFunc(db.Target.Datastores, func(other *Datastore) bool { return other.Catalog == nil && !other.Retired })
	for _, m := range db.Matches {
		where := m.datastore
		mayBeElsewhere := !allAnswered && where == "" && m.nameErr == nil // in a datastore that did not answer
		nowhere := !m.found && !mayBeElsewhere
		switch {
		case m.err == nil:
		case m.restricts() && (nowhere || len(m.Followed) > 0):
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
