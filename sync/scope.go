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
	plan := s.target.Plan(sqlgen.Options{AllowDrops: s.options.AllowDrops, Users: sc.users, Objects: sc.objects, Obstacles: &s.obstacles})
	plan.Transactions = slices.Insert(plan.Transactions, 0, s.upgradesDue...)
	return plan
}

// scopeOf is the least that the changes in the queue can affect, given the target from before them.
func (s *session) scopeOf(q queue, before *sqlgen.Target) scope {
	// What is safe to grant beside an obstacle depends on everyone's memberships.
	if blocked, _ := s.obstacles.Count(); blocked > 0 || q.rules && !s.target.HasRolesOf(before) {
		return scope{}
	}
	return scope{users: append([]string{}, q.users...), objects: q.rules}
}

// trusts reports whether a plan made from remembered catalogs may run. Policies, PUBLIC and new
// problems turn on what outside roles hold, which may have changed unheard.
func (s *session) trusts(plan *sqlgen.Plan, sc scope) bool {
	general := func(problems []sqlgen.Problem) []sqlgen.Problem {
		return slices.DeleteFunc(slices.Clone(problems), func(p sqlgen.Problem) bool { return p.User != "" })
	}
	if sc.hasObjects() {
		return !plan.Footprint().Structural && slices.Equal(general(plan.Problems), general(s.problems))
	}
	// The hold on drops is a problem that is counted over all users.
	return len(general(plan.Problems)) == 0 &&
		!slices.ContainsFunc(s.problems, func(p sqlgen.Problem) bool { return p.User == "" && p.Table == "usuario" })
}
