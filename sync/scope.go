package sync

import (
	"slices"

	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
)

// scope is what a pass looks at. The zero value is everything.
type scope struct {
	users   []string // if not nil, no other roles
	objects bool     // with some users: privileges too
}

func (sc scope) isWhole() bool    { return sc.users == nil }
func (sc scope) hasObjects() bool { return sc.isWhole() || sc.objects }

// covers reports whether a plan of this scope would have reported a problem.
func (sc scope) covers(p sqlgen.Problem) bool {
	if p.User == "" {
		return sc.hasObjects()
	}
	return sc.isWhole() || slices.Contains(sc.users, p.User)
}

// isTooNarrowFor reports whether a plan for some users and all objects may be wrongly ordered. The order
// of policy changes depends on everyone's memberships, unless it is one table's and nobody's roles change.
func (sc scope) isTooNarrowFor(plan *sqlgen.Plan) bool {
	if !sc.objects || !plan.Footprint().Structural {
		return false
	}
	tables := map[*schema.Object]bool{}
	for _, tx := range plan.Transactions {
		for _, s := range tx.Statements {
			if !slices.Contains([]string{rowSection, privilegeSection, bookkeepingSection}, s.Section) {
				return true
			}
		}
		tx.Statements = slices.DeleteFunc(slices.Clone(tx.Statements), func(s sqlgen.Statement) bool { return s.Section != rowSection })
		for _, o := range sqlgen.FootprintOf(tx).Objects[tx.Site] {
			tables[o] = true
		}
	}
	return len(sc.users) > 0 || len(tables) > 1
}

func (s *session) plan(sc scope) *sqlgen.Plan {
	s.lane.beforePlanning(s.state.Model)
	plan := s.target.Plan(sqlgen.Options{AllowDrops: s.options.AllowDrops, Users: sc.users, Objects: sc.objects, Obstacles: &s.obstacles})
	plan.Transactions = slices.Insert(plan.Transactions, 0, s.upgradesDue...)
	return plan
}
