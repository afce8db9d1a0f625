package oracle

import (
	"context"
	"fmt"
	"maps"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// run is a script at work on a cluster of its own.
type run struct {
	*scenario.Scenario
	t       *rapid.T
	reached tally
	admin   *pgtest.Session
	// subjects are all who are watched, users or not. Their sessions stay open from step to step.
	subjects []string
	sessions map[string]*pgtest.Session

	w      world
	number int // of the step
	// seen is what each subject could do when last watched.
	seen map[string]access

	stopWorker func()
	passes     chan sync.Result
}

func start(t *rapid.T, s script, reached tally) *run {
	r := &run{Scenario: scenario.New(t), t: t, reached: reached, subjects: logins(), sessions: map[string]*pgtest.Session{}, w: s.start}
	r.w.closed, r.admin = map[string]bool{}, r.Admin()
	r.admin.Exec(probeSQL)
	r.App(s.schema)
	r.Edit("UPDATE setting SET value = $1 WHERE name = 'public'", r.w.public)
	if s.gateway {
		r.admin.Exec("CREATE ROLE pool LOGIN; UPDATE permsync.setting SET value = 'pool' WHERE name = 'gateway'")
		r.subjects = append(r.subjects, visitor)
	}
	if s.auditor {
		r.admin.Exec(fmt.Sprintf(`CREATE ROLE auditor LOGIN; GRANT CONNECT ON DATABASE app TO auditor; GRANT USAGE ON SCHEMA %[1]s TO auditor;
			GRANT SELECT ON ALL TABLES IN SCHEMA %[1]s TO auditor; GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA %[1]s TO auditor`, "public, "+quoted(oddSchema)))
		r.subjects = append(r.subjects, auditor)
	}
	return r
}

func (r *run) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("case %d, step %d: %s", r.reached["cases"], r.number, fmt.Sprintf(format, args...))
}

func (r *run) run(number int, s step) {
	r.number = number
	r.reached["edits"]++
	r.reached["edits applied by "+string(s.way)]++
	r.setWorker(s.way == byWorker)
	r.admin.Exec(s.sql)
	s.after.closed = r.w.closed
	r.w = s.after
	r.w.closePublic()
	switch s.way {
	case byReconcile:
		result := r.Pass()
		r.count(result.Transactions)
		r.checkSettled(result.Transactions, result.Problems)
	case byWorker:
		r.awaitWorker()
	case byStops:
		r.stopAndGo(s)
	}
}

// setWorker starts the worker before an edit, so that its first, full pass cannot be what applies it.
func (r *run) setWorker(running bool) {
	if running && r.stopWorker == nil {
		r.passes = make(chan sync.Result, 1000)
		r.Options.OnPass = func(result sync.Result) { r.passes <- result }
		_, r.stopWorker = r.Serve()
	} else if !running && r.stopWorker != nil {
		r.stopWorker()
		r.stopWorker = nil
	}
}

func (r *run) awaitWorker() {
	r.admin.Sees("SELECT permsync.wait('1 minute')", "t")
	problems, err := sync.Wait(context.Background(), r.Pool, time.Minute)
	if err != nil {
		r.fail("reading the problems: %v", err)
	}
	var ran []sqlgen.Transaction
	for len(r.passes) > 0 {
		result := <-r.passes
		if ran = append(ran, result.Transactions...); !result.Full && result.Statements() > 0 {
			r.reached["incremental passes"]++
		}
	}
	r.count(ran)
	r.checkSettled(ran, problems)
}

// stopAndGo runs a dry-run's transactions by itself and looks around after each.
func (r *run) stopAndGo(s step) {
	if s.direct || r.seen == nil {
		r.watch()
	}
	before, plan := r.seen, r.Plan()
	ran := plan.Transactions
	if s.crashAt > 0 && len(ran) > 1 {
		r.reached["crashes"]++
		ran = ran[:1+s.crashAt%(len(ran)-1)]
		r.stepThrough(before, nil, ran)
		if s.unfinished {
			r.forgetClosings()
			return
		}
		plan = r.Plan()
		ran = r.stepThrough(before, ran, plan.Transactions)
	} else {
		r.stepThrough(before, nil, ran)
	}
	r.checkSettled(ran, plan.Problems)
}

func (r *run) stepThrough(before map[string]access, ran, transactions []sqlgen.Transaction) []sqlgen.Transaction {
	r.count(transactions)
	worker := r.Login(pgtest.Worker)
	defer worker.Close()
	for _, tx := range transactions {
		ran = with(ran, tx)
		if err := worker.Try(asOneMessage(tx)); err != nil {
			r.fail("%v in the last of:\n%s", err, printed(ran))
		}
		r.reached["stops"]++
		r.watch()
		r.checkBetween(before, ran)
	}
	return ran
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

// checkSettled checks all that must hold once a pass has ended.
func (r *run) checkSettled(ran []sqlgen.Transaction, problems []sqlgen.Problem) {
	target := r.Target()
	second := target.Plan(sqlgen.Options{})
	if second.Len() > 0 {
		r.fail("after:\n%s\nthe second plan is not empty:\n%s", printed(ran), second)
	}
	if diff := cmp.Diff(each(second.Problems, sqlgen.Problem.String), each(problems, sqlgen.Problem.String)); diff != "" {
		r.fail("a fresh plan (-) and the pass (+) report different problems:\n%s", diff)
	}
	r.watch()
	r.checkExact(ran, problems)
	for _, subject := range r.subjects {
		r.checkCan(target, subject)
	}
}

func (r *run) count(transactions []sqlgen.Transaction) {
	sql := printed(transactions)
	for path, sign := range hardPaths() {
		if strings.Contains(sql, sign) {
			r.reached[path]++
		}
	}
}

func printed(transactions []sqlgen.Transaction) string {
	return strings.Join(each(transactions, func(tx sqlgen.Transaction) string {
		return "BEGIN;\n" + join(each(tx.Statements, func(s sqlgen.Statement) string { return s.SQL })...) + ";\nCOMMIT;"
	}), "\n")
}
