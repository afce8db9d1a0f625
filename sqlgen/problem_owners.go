package sqlgen

import (
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/collect"
	"github.com/permsync/permsync/sqlgen/internal/objects"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// addOwners notes on each problem who owns the objects that it concerns, so that permsync.problems can
// show it to them. Only main's cluster counts: elsewhere a role of the same name may be someone else.
func addOwners(t *resolve.Target, problems []Problem) {
	concerned := map[*resolve.Datastore]map[string][]*schema.Object{}
	for i, p := range problems {
		if p.User != "" {
			continue
		}
		owners := map[string]bool{}
		for _, db := range t.Clusters[0].Datastores {
			if !db.IsUsable() || p.Datastore != "" && p.Datastore != db.Code {
				continue
			}
			if concerned[db] == nil {
				concerned[db] = objectsBySubject(db)
			}
			for _, o := range namedIn(p.Message, concerned[db][strings.TrimPrefix(p.Subject, "policies of ")]) {
				owners[o.Owner] = true
			}
		}
		if len(owners) > 0 {
			problems[i].Owners = sqltext.Array(collect.SortedKeys(owners))
		}
	}
}

// objectsBySubject lists the objects behind each text that can be the subject of a problem.
func objectsBySubject(db *resolve.Datastore) map[string][]*schema.Object {
	subjects := map[string][]*schema.Object{}
	for _, o := range db.Catalog.Objects {
		if o.Origin == schema.Application {
			subjects[o.String()] = append(subjects[o.String()], o)
		}
	}
	for _, m := range db.Matches {
		if len(m.Objects) > 0 {
			subjects[m.Row] = m.Objects
		} else if name, err := objects.ParseName(m.Object); err == nil && !name.Schema.IsPattern() {
			// The table is gone, so the problem goes to the owner of its schema.
			subjects[m.Row] = subjects[sqltext.Ident(name.Schema.Text())]
		}
	}
	return subjects
}

// namedIn narrows the objects of a pattern to those that a message names, unless it names none.
func namedIn(message string, all []*schema.Object) []*schema.Object {
	if !slices.ContainsFunc(all, func(o *schema.Object) bool { return o.Owner != all[0].Owner }) {
		return all[:min(1, len(all))]
	}
	words := " " + strings.NewReplacer(", ", " ", ": ", " ", "; ", " ").Replace(message) + " "
	named := slices.DeleteFunc(slices.Clone(all), func(o *schema.Object) bool { return !strings.Contains(words, " "+o.String()+" ") })
	if len(named) == 0 {
		return all
	}
	return named
}
