// Package diff works out who gains and who loses what, between two resolved models or between what is
// in force and the model.
//
// It never looks at each user on each object. Users who hold the same profiles form a group, and objects
// on which the rules give the same form a class. A class is then judged once for each combination of the
// profiles that matter to it.
package diff

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// The two sides of a comparison, as the indexes of a pair.
const (
	before = iota
	after
)

// pair holds something as it is before and after.
type pair[T any] [2]T

// comparison is the two sides of one datastore.
type comparison struct {
	db     pair[*resolve.Datastore]
	groups []*group
	// holders finds the groups that hold a profile of either side, and changedHolders only those of them
	// whose profiles or values change.
	holders, changedHolders map[*resolve.Profile][]*group
	report                  *report
}

// Models compares two models that were resolved against the same catalogs.
func Models(old, proposed *resolve.Target, mostNames int) *accessdiff.Diff {
	r := newReport(mostNames)
	var codes []string
	for _, d := range slices.Concat(old.Datastores, proposed.Datastores) {
		if !d.Retired && !slices.Contains(codes, d.Code) {
			codes = append(codes, d.Code)
		}
	}
	for _, code := range codes {
		c := &comparison{db: pair[*resolve.Datastore]{old.Datastore(code), proposed.Datastore(code)}, report: r}
		if !c.isReadable() {
			r.unread = append(r.unread, code)
			continue
		}
		r.datastore = code
		c.groupSubjects(mostNames)
		c.compareLogins()
		for _, class := range slices.Concat(c.objectClasses(), c.namedClasses()) {
			c.compare(class)
		}
	}
	return r.finish()
}

func (c *comparison) isReadable() bool {
	isUsable := func(db *resolve.Datastore) bool { return db != nil && db.IsLive() && db.Catalog != nil }
	return isUsable(c.db[before]) && isUsable(c.db[after]) && c.db[before].Catalog == c.db[after].Catalog
}

// class is some objects on which each profile has the same.
type class struct {
	objects []string
	changed bool // the rules give something else on them afterwards
	// matter lists the profiles that judge may ask about, of both sides. Nil stands for PUBLIC, which all hold.
	matter []*resolve.Profile
	judge  func(*group) []verdict
}

// verdict is an effect whose way is yet to be traced from a group's own profiles.
type verdict struct {
	accessdiff.Effect
	side    int
	profile *resolve.Profile // of that side; nil if the way is no profile
}

// compare judges a class for each group that it can concern.
func (c *comparison) compare(class class) {
	holders := c.holders
	if !class.changed {
		holders = c.changedHolders
	}
	effects := c.report.on(class.objects)
	for g, verdicts := range judgeAlike(class.matter, holders, func(g *group) string { return g.traits }, class.judge) {
		for _, v := range verdicts {
			if v.profile != nil {
				v.Through = g.wayTo(v.side, v.profile)
			}
			effects.add(&g.members, v.Effect)
		}
	}
}

// judgeAlike yields the verdicts for each group that holds something that matters. It judges only one of
// the groups that agree on what they hold of it, and on their traits.
func judgeAlike[Held, Group comparable](matter []Held, holders map[Held][]Group, traits func(Group) string,
	judge func(Group) []verdict,
) iter.Seq2[Group, []verdict] {
	return func(yield func(Group, []verdict) bool) {
		keys := map[Group][]byte{}
		for i, held := range matter {
			for _, g := range holders[held] {
				keys[g] = binary.AppendUvarint(keys[g], uint64(i))
			}
		}
		type likeness struct{ held, traits string }
		known := map[likeness][]verdict{}
		for g, key := range keys {
			like := likeness{string(key), traits(g)}
			if _, judged := known[like]; !judged {
				known[like] = judge(g)
			}
			if !yield(g, known[like]) {
				return
			}
		}
	}
}
