package oracle

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/sqlgen"
)

// question is one for can, with the oracle's answer.
type question struct {
	action, object, column string
	want                   bool
}

func (r *run) questions(subject string, a actor) (all []question) {
	for _, o := range where(r.w.objects, func(o object) bool { return o.isInSchema() || o.kind == outsideRole }) {
		actions := privileges(o)
		if o.isRelation() && !o.offLimits {
			actions = append(actions, "MENU", "DESCRIBE")
		}
		for _, action := range actions {
			whole := cell{object: o.id, action: action}
			isBrought := r.wanted[subject].may[whole] && r.seen[subject][whole]
			all = append(all, question{action, o.id, "", r.w.can(a, o, action) || isBrought})
			reached := r.w.columns(a, o, action)
			for _, column := range where(o.columns, func(string) bool { return takesColumns(action) }) {
				all = append(all, question{action, o.id, o.nameOf(column), slices.Contains(reached, column)})
			}
		}
		for _, action := range where([]string{"getStores", "importXlsx"}, func(string) bool { return o.isRelation() && !o.offLimits || o.isFunction() }) {
			all = append(all, question{action, o.id, "", r.w.canCustom(a, o, action)})
		}
	}
	return all
}

// checkCan asks in Go every question whose answer has just changed, and every other one in turn. In SQL,
// which is slower, it asks a few of each.
func (r *run) checkCan(target *sqlgen.Target, subject string) {
	if _, isUser := r.w.user(subject); !isUser && subject != visitor {
		return
	}
	a, getsIn := r.w.actorOf(subject)
	var changed, others []question
	var filtered []sqlgen.Answer
	asked := map[question]bool{}
	for i, q := range r.questions(subject, a) {
		asked[q] = true
		hasFilter := q.want && q.column == "" && takesFilter(q.action)
		if !r.asked[subject][q] {
			changed = append(changed, q)
		} else if others = append(others, q); !hasFilter && (i+r.number)%5 != 0 {
			continue
		}
		answer, err := target.Can(sqlgen.Question{User: subject, Action: q.action, Object: q.object, Column: q.column})
		isRight := answer.Allowed == (q.want && getsIn)
		if q.want && getsIn && r.isRefusedBelow(a, q) {
			r.reached["answers about a view whose table refuses"]++
			isRight = !answer.Allowed || len(answer.Caveats) > 0
		}
		if err != nil || !isRight {
			r.fail("in Go, can %s %+v gives %+v, %v", subject, q, answer, err)
		}
		if r.reached["answers in Go"]++; hasFilter && answer.Allowed {
			filtered = append(filtered, answer)
		}
	}
	r.asked[subject] = asked
	session := r.sessionOf(subject)
	if session == nil {
		return
	}
	r.checkFilters(session, subject, filtered)
	if len(changed) > 0 || r.number%6 == 0 {
		questions := slices.Concat(share(changed, 8, r.rounds), share(others, 4, r.rounds))
		r.checkCanInSQL(session, subject, without(questions, func(q question) bool { return r.isUnknownToSQL(a, q) }))
	}
}

// isRefusedBelow reports whether a question is about an invoker view, and the user lacks what that takes
// of its table. In SQL, can looks at the view's privileges alone. In Go it must not say a plain yes.
func (r *run) isRefusedBelow(a actor, q question) bool {
	o, _ := r.w.object(q.object)
	table, _ := r.w.object(o.base)
	return o.kind == invokerView && slices.ContainsFunc(with(r.w.brings[q.action], q.action), func(privilege string) bool {
		// A write to one closed column is left out: can does not know which column of the table it goes to.
		lacksColumn := privilege == "SELECT" && !object{columns: r.w.columns(a, table, privilege)}.has(o.columns...)
		return takesFilter(privilege) && (lacksColumn || !r.w.can(a, table, privilege))
	})
}

// isUnknownToSQL marks a gap in permsync.can: it says yes to a super user's MENU, DESCRIBE and custom
// actions although a broken rule with fsuper has withdrawn them. No privilege depends on that answer.
func (r *run) isUnknownToSQL(a actor, q question) bool {
	o, _ := r.w.object(q.object)
	return r.w.isSuper(a) && !slices.Contains(privileges(o), q.action) && r.w.isBrokenForSupers(o, q.action)
}

// share picks about n questions, evenly spread.
func share(from []question, n, turn int) (picked []question) {
	stride := len(from)/n + 1
	for i := turn * 7 % stride; i < len(from); i += stride {
		picked = append(picked, from[i])
	}
	return picked
}

func (r *run) checkCanInSQL(session *pgtest.Session, subject string, questions []question) {
	answers := session.Rows("SELECT permsync.can(a, o, nullif(c, '')) FROM unnest($1::text[], $2::text[], $3::text[]) q(a, o, c)",
		each(questions, func(q question) string { return q.action }),
		each(questions, func(q question) string { return q.object }),
		each(questions, func(q question) string { return q.column }))
	for i, q := range questions {
		if (answers[i] == "t") != q.want {
			r.fail("in SQL, can %s %+v gives %s", subject, q, answers[i])
		}
	}
	r.reached["answers in SQL"] += len(questions)
}

// checkFilters checks that the filter of each answer keeps just the rows that the subject reaches.
// The subject runs it on a copy of the table's rows, which no policy hides.
func (r *run) checkFilters(session *pgtest.Session, subject string, answers []sqlgen.Answer) {
	a, _ := r.w.actorOf(subject)
	kept := map[[2]string]string{}
	for _, answer := range answers {
		o, _ := r.w.object(answer.Object)
		if !o.isRelation() || o.kind == invokerView && answer.Filter == "" {
			continue
		}
		key := [2]string{o.id, answer.Filter}
		if _, known := kept[key]; !known {
			kept[key] = keptBy(session, o, answer.Filter)
		}
		want := where(o.rows, func(x row) bool { return r.w.reaches(a, o, answer.Action, x) })
		if kept[key] != idsOf(want) {
			r.fail("the filter of %+v keeps the rows %q, and the user reaches %q", answer, kept[key], idsOf(want))
		}
		if len(want) > 0 && len(want) < len(o.rows) {
			r.reached["filters of can that hide some rows"]++
		}
	}
}

func keptBy(session *pgtest.Session, o object, filter string) string {
	if filter == "" {
		return idsOf(o.rows)
	}
	filter = strings.ReplaceAll(filter, "util.among(", "information_schema.among(")
	columns := where(o.columns, func(c string) bool { return c == "id" || strings.Contains(filter, strings.Trim(o.columnSQL(c), `"`)) })
	return strings.Join(session.Rows(fmt.Sprintf("SELECT id FROM (VALUES %s) %s (%s) WHERE %s ORDER BY id",
		tuples(columns, o.rows), quoted(o.name), strings.Join(each(columns, o.columnSQL), ", "), filter)), ",")
}
