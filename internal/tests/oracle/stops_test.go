package oracle

import (
	"maps"

	"github.com/permsync/permsync/sqlgen"
)

// stopAndGo runs a plan's transactions by itself and looks around after each.
func (r *run) stopAndGo(s step) {
	if s.direct && !s.isClosedAtOnce || r.seen == nil {
		r.watch()
	}
	p := passage{before: r.seen, models: []map[string]bounds{r.wanted}}
	plan := sqlgen.Resolve(r.read()).Plan(sqlgen.Options{})
	if s.crashAt > 0 && len(plan.Transactions) > 1 {
		r.reached["crashes"]++
		r.stepThrough(p, plan.Transactions[:1+s.crashAt%(len(plan.Transactions)-1)])
		r.checkBetween(p)
		if s.unfinished {
			r.forgetClosings()
			r.settled.state = nil // no model is in force to compare the next with
			return
		}
		plan = r.Plan()
	}
	r.stepThrough(p, plan.Transactions)
	r.checkSettled(plan.Problems)
}

// stepThrough leaves the moment after the last transaction for its caller to check.
func (r *run) stepThrough(p passage, transactions []sqlgen.Transaction) {
	for i, tx := range transactions {
		if i > 0 {
			r.checkBetween(p)
		}
		r.ran = append(r.ran, tx)
		r.check(r.applier.Try(asOneMessage(tx)))
	}
}

func asOneMessage(tx sqlgen.Transaction) string {
	settings := each(tx.Settings(), func(setting string) string { return "SET LOCAL " + setting })
	return join(append(settings, each(tx.Statements, func(s sqlgen.Statement) string { return s.SQL })...)...)
}

// forgetClosings notes which functions PUBLIC kept because a plan never got to them.
func (r *run) forgetClosings() {
	maps.DeleteFunc(r.w.closed, func(id string, _ bool) bool {
		return r.admin.Rows("SELECT has_function_privilege('public', $1, 'EXECUTE')", id)[0] == "t"
	})
}
