package oracle

import (
	"slices"

	"github.com/permsync/permsync/sqlgen"
)

// question is one for can, with the oracle's answer.
type question struct {
	action, object, column string
	want                   bool
}

func (r *run) questions(subject string, a actor) (all []question) {
	brought := r.w.mayBring(a)
	for _, o := range r.w.objects {
		actions := privileges(o)
		if o.isRelation() {
			actions = append(actions, "MENU", "DESCRIBE")
		}
		for _, action := range actions {
			whole := cell{object: o.id(), action: action}
			all = append(all, question{action, o.id(), "", r.w.can(a, o, action) || brought[whole] && r.seen[subject][whole]})
			reached := r.w.columns(a, o, action)
			for _, column := range where(o.columns, func(string) bool { return takesColumns(action) }) {
				all = append(all, question{action, o.id(), column, slices.Contains(reached, column)})
			}
		}
		for _, action := range where([]string{"getStores", "importXlsx"}, func(string) bool { return o.kind != sequence }) {
			all = append(all, question{action, o.id(), "", r.w.canCustom(a, o, action)})
		}
	}
	return all
}

// checkCan asks every question in Go, and in SQL a share that changes from step to step.
func (r *run) checkCan(target *sqlgen.Target, subject string) {
	if _, isUser := r.w.user(subject); !isUser && subject != visitor {
		return
	}
	a, getsIn := r.actorOf(subject)
	var share []question
	for i, q := range r.questions(subject, a) {
		answer, err := target.Can(sqlgen.Question{User: subject, Action: q.action, Object: q.object, Column: q.column})
		if err != nil || answer.Allowed != (q.want && getsIn) {
			r.fail("in Go, can %s %+v gives %+v, %v", subject, q, answer, err)
		}
		if (i+r.number)%7 == 0 {
			share = append(share, q)
		}
		r.reached["answers in Go"]++
	}
	session := r.sessionOf(subject)
	if session == nil {
		return
	}
	answers := session.Rows("SELECT permsync.can(a, o, nullif(c, '')) FROM unnest($1::text[], $2::text[], $3::text[]) q(a, o, c)",
		each(share, func(q question) string { return q.action }),
		each(share, func(q question) string { return q.object }),
		each(share, func(q question) string { return q.column }))
	for i, q := range share {
		if (answers[i] == "t") != q.want {
			r.fail("in SQL, can %s %+v gives %s", subject, q, answers[i])
		}
		r.reached["answers in SQL"]++
	}
}
