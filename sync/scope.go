package sync

import (
	"slices"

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

func (s *session) plan(sc scope) *sqlgen.Plan {
	s.lane.beforePlanning(s.state.Model)
	plan := s.target.Plan(sqlgen.Options{AllowDrops: s.options.AllowDrops, Users: sc.users, Objects: sc.objects, Obstacles: &s.obstacles})
	plan.Transactions = slices.Insert(plan.Transactions, 0, s.upgradesDue...)
	return plan
}
