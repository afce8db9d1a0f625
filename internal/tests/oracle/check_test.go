package oracle

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/google/go-cmp/cmp"

	"github.com/permsync/permsync/sqlgen"
)

// checkSettled checks all that must hold once a pass has ended.
func (r *run) checkSettled(problems []sqlgen.Problem) {
	r.countPaths()
	state := r.read()
	target := sqlgen.Resolve(state)
	second := target.Plan(sqlgen.Options{})
	if second.Len() > 0 {
		r.fail("the second plan is not empty:\n%s", second)
	}
	if diff := cmp.Diff(each(second.Problems, sqlgen.Problem.String), each(problems, sqlgen.Problem.String)); diff != "" {
		r.fail("a fresh plan (-) and the pass (+) report different problems:\n%s", diff)
	}
	r.watch()
	for _, subject := range r.subjects {
		b, seen := r.wanted[subject], r.seen[subject]
		if diff := describe(seen, func(c cell) bool { return !b.allows(c) }, b.must, func(c cell) bool { return !seen[c] }); diff != "" {
			r.fail("%s differs from the model:\n%s\nproblems:\n%s", subject, diff, strings.Join(each(problems, sqlgen.Problem.String), "\n"))
		}
		r.checkCan(target, subject)
	}
	r.countCases()
	now := moment{r.w, state, target, r.seen}
	if r.settled.state != nil && !r.isDirect {
		r.checkDiff(r.settled, now)
	}
	r.settled, r.isDirect = now, false
}

// passage is the way from what the subjects had before an edit to what they are to have.
type passage struct {
	before map[string]access
	// models are those that a pass may put in force on the way. The last one is its goal.
	models []map[string]bounds
	// mayInterrupt is set where a lock forces a choice, and closed wins.
	mayInterrupt bool
}

// checkBetween checks a moment in the middle of a pass: nobody has what they neither had nor will
// have, and nobody lacks what they had and will have.
func (r *run) checkBetween(p passage) {
	r.reached["stops"]++
	r.watch()
	for _, subject := range r.subjects {
		had, seen := p.before[subject], r.seen[subject]
		gained := func(c cell) bool {
			return !had[c] && !seen[r.w.directly(c)] && !slices.ContainsFunc(p.models, func(m map[string]bounds) bool { return m[subject].allows(c) })
		}
		lost := func(c cell) bool {
			return !seen[c] && !p.mayInterrupt && !slices.ContainsFunc(p.models, func(m map[string]bounds) bool { return !m[subject].must[c] })
		}
		if diff := describe(seen, gained, had, lost); diff != "" {
			r.fail("%s is between neither model:\n%s", subject, diff)
		}
	}
}

// checkClosed checks the instant after DDL, before any pass: it has let nobody round a filter or guard.
func (r *run) checkClosed(s step) {
	r.reached["instants after DDL"]++
	before := r.seen
	r.watch()
	for _, subject := range without(r.subjects, func(subject string) bool { return subject == auditor }) {
		had, seen := before[subject], r.seen[subject]
		opened := func(c cell) bool {
			isOld := had[c] && !slices.Contains(s.replaced, c.object)
			return !isOld && !r.wanted[subject].allows(c) && r.w.protects(c)
		}
		if diff := describe(seen, opened, nil, nil); diff != "" {
			r.fail("the DDL has let %s round a rule:\n%s", subject, diff)
		}
		if describe(nil, nil, had, func(c cell) bool { return !seen[c] && r.wanted[subject].must[c] }) != "" {
			r.reached["users who were shut out until the next pass"]++
		}
	}
}

// describe lists the cells that someone has too many and too few, or returns "" if there are none.
func describe(seen access, isExtra func(cell) bool, must access, isMissing func(cell) bool) string {
	rows := map[string][]string{}
	add := func(label string, cells access, picks func(cell) bool) {
		for c := range cells {
			if picks(c) {
				key := fmt.Sprintf("  %s %s %q %s", label, c.action, c.object, c.column)
				rows[key] = append(rows[key], string(c.row))
			}
		}
	}
	add("too much:", seen, isExtra)
	add("missing:", must, isMissing)
	return strings.Join(each(slices.Sorted(maps.Keys(rows)), func(key string) string {
		return fmt.Sprintf("%s, rows %q", key, slices.Sorted(slices.Values(rows[key])))
	}), "\n")
}
