package oracle

import (
	"slices"
	"time"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// interrupt takes access from a user in the middle of the pass that applies an edit.
func (r *run) interrupt(s step) {
	revoked := r.w // the revocation without the edit
	s.revocation.apply(&revoked)
	p, stops, gone := r.setOut(s), 0, map[string]access{}
	revoke := func() {
		s.sql = s.revocation.sql
		s.revocation.apply(&s.after)
		r.edit(s)
		p.models = append(p.models, r.boundsIn(revoked), r.wanted)
	}
	look := func(at pause) {
		if at.result != nil {
			return
		}
		r.checkBetween(p)
		if stops++; len(p.models) > 1 {
			r.checkStaysGone(p.models[1:], gone)
		} else if stops == s.revocation.at {
			r.reached["revocations in the middle of a pass"]++
			roles := r.readRoles()
			revoke()
			r.awaitLane(roles, s.revocation)
			r.checkStaysGone(p.models[1:], gone)
			r.checkBetween(p)
			r.checkStaysGone(p.models[1:], gone)
		}
	}
	r.await(look)
	if len(p.models) == 1 {
		revoke()
	}
	r.await(look)
}

// awaitLane lets a revocation overtake the pass, which stands still. Disabling a user must do so. An
// unassignment may wait for the pass, if that gives the user something else.
func (r *run) awaitLane(rolesBefore string, revocation revocation) {
	if isManagedLogin(revocation.disables) {
		pgtest.Eventually(r.t, "the lane has disabled "+revocation.disables, func() bool {
			r.readRoles()
			return !slices.Contains(r.admitted, revocation.disables)
		})
	}
	for range 15 {
		if r.readRoles() != rolesBefore {
			r.reached["revocations that overtook a pass"]++
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// checkStaysGone checks that the rest of a pass does not give back what a revocation has taken. The map
// gone has each cell that a subject was seen to have although the revocation denies it. The value
// turns true when the subject loses the cell.
func (r *run) checkStaysGone(models []map[string]bounds, gone map[string]access) {
	for subject, seen := range r.seen {
		if diff := describe(seen, func(c cell) bool { return gone[subject][c] }, nil, nil); diff != "" {
			r.fail("the pass gives %s back what was revoked:\n%s", subject, diff)
		}
		if gone[subject] == nil {
			gone[subject] = access{}
		}
		for c := range gone[subject] {
			gone[subject][c] = !seen[c]
		}
		for c := range seen {
			if !slices.ContainsFunc(models, func(m map[string]bounds) bool { return m[subject].allows(c) }) {
				gone[subject][c] = false
			}
		}
	}
}
