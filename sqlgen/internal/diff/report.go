package diff

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/audit/accessdiff"
)

// members counts some subjects of one kind, and names the first of them.
type members struct {
	id      int // unique within a datastore
	subject accessdiff.Subject
	count   int
	names   []string
}

// add takes the names in order.
func (m *members) add(name string, mostNames int) {
	if m.count++; mostNames == 0 || len(m.names) < mostNames {
		m.names = append(m.names, name)
	}
}

// report gathers effects, and joins those that are alike.
type report struct {
	mostNames int
	datastore string // the one that is being compared
	sheets    []*effects
	unread    []string
}

// effects is what happens on some objects, and to whom.
type effects struct {
	datastore string
	objects   []string
	byKey     map[effectKey]*affected
}

// effectKey is an effect in a form that can be compared.
type effectKey struct {
	subject                                     accessdiff.Subject
	kind                                        accessdiff.Kind
	actions, columns, through, old, now, reason string
	newRows, needed                             bool
}

type affected struct {
	accessdiff.Effect
	groups []*members
}

func newReport(mostNames int) *report { return &report{mostNames: mostNames} }

func (r *report) on(objects []string) *effects {
	e := &effects{datastore: r.datastore, objects: objects, byKey: map[effectKey]*affected{}}
	r.sheets = append(r.sheets, e)
	return e
}

func keyOf(subject accessdiff.Subject, e accessdiff.Effect) effectKey {
	join := func(items []string) string { return strings.Join(items, "\x00") }
	return effectKey{subject, e.Kind, join(e.Actions), join(e.Columns), join(e.Through), e.Before, e.After, e.Because, e.NewRows, e.Needed}
}

func (e *effects) add(who *members, effect accessdiff.Effect) {
	key := keyOf(who.subject, effect)
	if e.byKey[key] == nil {
		e.byKey[key] = &affected{Effect: effect}
	}
	e.byKey[key].groups = append(e.byKey[key].groups, who)
}

// joinActions makes one verdict of those that differ only in their action.
func joinActions(verdicts []verdict) (joined []verdict) {
	for _, v := range verdicts {
		actions := v.Actions
		v.Actions = nil
		i := slices.IndexFunc(joined, func(other verdict) bool {
			other.Actions = nil
			return other.profile == v.profile && keyOf("", other.Effect) == keyOf("", v.Effect)
		})
		if i < 0 {
			i, joined = len(joined), append(joined, v)
		}
		joined[i].Actions = append(joined[i].Actions, actions...)
	}
	return joined
}

// finish joins the objects on which the same happens to the same people.
func (r *report) finish() *accessdiff.Diff {
	type likeness struct {
		effectKey
		datastore, groups string
	}
	d := &accessdiff.Diff{Changes: []accessdiff.Change{}, Unread: r.unread}
	positions := map[likeness]int{}
	for _, sheet := range r.sheets {
		for key, a := range sheet.byKey {
			like := likeness{key, sheet.datastore, a.groupIDs()}
			i, known := positions[like]
			if !known {
				i, positions[like] = len(d.Changes), len(d.Changes)
				d.Changes = append(d.Changes, r.change(sheet.datastore, a))
			}
			d.Changes[i].Objects = append(d.Changes[i].Objects, sheet.objects...)
		}
	}
	for _, c := range d.Changes {
		slices.Sort(c.Objects)
	}
	slices.SortFunc(d.Changes, compareChanges)
	return d
}

func (a *affected) groupIDs() string {
	slices.SortFunc(a.groups, func(x, y *members) int { return x.id - y.id })
	var ids []byte
	for _, g := range a.groups {
		ids = binary.AppendUvarint(ids, uint64(g.id))
	}
	return string(ids)
}

func (r *report) change(datastore string, a *affected) accessdiff.Change {
	c := accessdiff.Change{Effect: a.Effect, Subject: a.groups[0].subject, Datastore: datastore, Objects: []string{}}
	for _, g := range a.groups {
		c.Count, c.Names = c.Count+g.count, append(c.Names, g.names...)
	}
	if slices.Sort(c.Names); r.mostNames > 0 && len(c.Names) > r.mostNames {
		c.Names = slices.Clone(c.Names[:r.mostNames])
	}
	return c
}

// compareChanges puts people before unheld profiles, and what rules name before what is only needed.
func compareChanges(a, b accessdiff.Change) int {
	rank := func(c accessdiff.Change) int {
		kinds := []accessdiff.Kind{accessdiff.Gain, accessdiff.Wider, accessdiff.Different, accessdiff.Lose, accessdiff.Narrower}
		switch n := slices.Index(kinds, c.Kind); {
		case c.Subject == accessdiff.Profiles:
			return 2*len(kinds) + n
		case c.Needed:
			return len(kinds) + n
		default:
			return n
		}
	}
	order := cmp.Or(rank(a)-rank(b), b.Count-a.Count, slices.Compare(a.Objects, b.Objects), slices.Compare(a.Names, b.Names))
	if order != 0 {
		return order
	}
	return strings.Compare(fmt.Sprint(a), fmt.Sprint(b))
}
