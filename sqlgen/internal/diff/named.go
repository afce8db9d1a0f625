package diff

import (
	"slices"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// right is an action on something that is only a name, with no columns or rows: a label, an outside
// role, or nothing at all.
type right struct{ action, name string }

// namedRights lists the profiles that have each right.
func namedRights(db *resolve.Datastore) map[right][]*resolve.Profile {
	rights := map[right][]*resolve.Profile{{action: accessdiff.Super}: db.Supers}
	for label, grants := range db.Labels {
		for _, g := range grants {
			r := right{g.Rule.Action.Name, label}
			rights[r] = append(rights[r], g.Profile)
		}
	}
	for _, m := range db.Members {
		if r := (right{resolve.MemberAction, m.Role}); m.Refusal == "" {
			rights[r] = append(rights[r], m.Profile)
		}
	}
	return rights
}

// namedClasses makes a class of each right.
func (c *comparison) namedClasses() (classes []class) {
	givers := map[right]pair[[]*resolve.Profile]{}
	for side, db := range c.db {
		for r, profiles := range namedRights(db) {
			both := givers[r]
			both[side] = profiles
			givers[r] = both
		}
	}
	for r, profiles := range givers {
		one := class{
			changed: !slices.Equal(resolve.Codes(profiles[before]), resolve.Codes(profiles[after])),
			matter:  slices.Concat(profiles[before], profiles[after]),
			judge:   func(g *group) []verdict { return judgeRight(g, r.action, profiles) },
		}
		if r.name != "" {
			one.objects = []string{r.name}
		}
		classes = append(classes, one)
	}
	return classes
}

func judgeRight(g *group, action string, givers pair[[]*resolve.Profile]) []verdict {
	for side, profiles := range givers {
		if i := slices.IndexFunc(profiles, g.held[side].Has); i >= 0 && !g.held[other(side)].HasAny(givers[other(side)]) {
			return []verdict{{accessdiff.Effect{Kind: gainOrLoss(side == after), Actions: []string{action}}, side, profiles[i]}}
		}
	}
	return nil
}

func other(side int) int { return after - side }
