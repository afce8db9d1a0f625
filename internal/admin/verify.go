package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/audit/accessdiff"
	"github.com/permsync/permsync/internal/suggest"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// Result is how one assertion came out.
type Result struct {
	Name    string   `json:"name"`
	File    string   `json:"file"`
	Line    int      `json:"line"`
	Status  Status   `json:"status"`
	Details []string `json:"details,omitempty"`
}

// Status is the outcome of an assertion.
type Status string

// The statuses.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Broken  Status = "error"   // it names something that does not exist, or could not be run
	Skipped Status = "skipped" // it counts rows under a change that is not made yet
)

// TestOptions say how to run assertions.
type TestOptions struct {
	// With is a change to test as if it were made.
	With *Files
	// Counter is the login that counts rows, by becoming each user. The default is the administrator's.
	Counter *pgxpool.Pool
}

// Test runs assertions. Those with can or cannot ask the model; those with rows ask PostgreSQL.
func (a Admin) Test(ctx context.Context, assertions []Assertion, opts TestOptions) ([]Result, error) {
	t := &tester{counter: Admin{cmp.Or(opts.Counter, a.Pool), a.Options}}
	err := t.read(ctx, a, opts.With)
	asksModel := opts.With != nil || slices.ContainsFunc(assertions, func(one Assertion) bool { return one.Rows == nil })
	if err != nil && (asksModel || !SeesTooLittle(err)) {
		return nil, err
	}
	var results []Result
	for _, one := range assertions {
		r := Result{Name: one.String(), File: one.Place.File, Line: one.Place.Line, Status: Passed}
		switch r.Details, err = t.run(ctx, one); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case errors.Is(err, errNotYet):
			r.Status, r.Details = Skipped, []string{err.Error()}
		case err != nil:
			r.Status, r.Details = Broken, []string{err.Error()}
		case r.Details != nil:
			r.Status = Failed
		}
		results = append(results, r)
	}
	return results, nil
}

var errNotYet = errors.New("the change affects this user, and PostgreSQL can count the rows only once it is made")

type tester struct {
	counter Admin
	// The rest is nil for a login that may not read the model, which can still count rows.
	state   *sqlgen.State
	target  *sqlgen.Target
	changes []accessdiff.Change // of the change that is tested
}

func (t *tester) read(ctx context.Context, a Admin, with *Files) (err error) {
	if with == nil {
		if t.state, err = sync.Read(ctx, a.Pool, a.Options); err == nil {
			t.target = sqlgen.Resolve(t.state)
		}
		return err
	}
	_, review, err := a.ReviewImport(ctx, *with)
	if err == nil {
		t.state, t.target, t.changes = review.state, review.After, review.Diff(0).Changes
	}
	return err
}

// run returns the reasons for which an assertion fails, if it does.
func (t *tester) run(ctx context.Context, one Assertion) (failures []string, err error) {
	q := sqlgen.Question{
		User: one.User, Profile: one.Profile, Action: cmp.Or(one.Can, one.Cannot, "SELECT"), Object: one.Object, Column: one.Column, Datastore: one.Datastore,
	}
	switch {
	case one.Only != nil:
		return t.only(q, one.Only)
	case t.target == nil:
		return t.count(ctx, one, q)
	}
	answer, err := t.ask(q)
	switch {
	case err != nil:
		return nil, err
	case one.Rows != nil:
		return t.count(ctx, one, answer.Question)
	case answer.Allowed == (one.Can != ""):
		return nil, nil
	}
	return reasons(answer), nil
}

// ask answers for a user, or for someone who is assigned only a profile. Unlike `can --profile`, that
// counts the public profiles too: they are part of what every real holder has.
func (t *tester) ask(q sqlgen.Question) (sqlgen.Answer, error) {
	answer, err := t.can(q)
	if err != nil || q.Profile == "" {
		return answer, err
	}
	holder := schema.User{
		Code: "(a holder of the profile)", Enabled: true, Datastore: answer.Datastore,
		Assignments: []schema.Assignment{{Profile: answer.Profile, Datastore: answer.Datastore}},
	}
	// A target follows changes to the users of its state.
	t.state.Model.ReplaceUsers(nil, []schema.User{holder})
	defer t.state.Model.ReplaceUsers([]string{holder.Code}, nil)
	held, err := t.target.Can(sqlgen.Question{User: holder.Code, Action: q.Action, Object: q.Object, Column: q.Column, Datastore: answer.Datastore})
	for i, chain := range held.Chains {
		held.Chains[i] = slices.DeleteFunc(chain, func(step string) bool { return step == "user "+holder.Code })
	}
	held.Question = answer.Question
	return held, err
}

// can fails for any name that does not exist.
func (t *tester) can(q sqlgen.Question) (sqlgen.Answer, error) {
	answer, err := t.target.Can(q)
	if err != nil {
		return answer, t.withHint(err, q)
	}
	return answer, t.target.Exists(answer.Question)
}

func (t *tester) withHint(err error, q sqlgen.Question) error {
	var codes []string
	for _, p := range t.state.Model.Profiles {
		codes = append(codes, p.Code)
	}
	if q.User != "" {
		codes = nil
		for _, u := range t.state.Model.Users {
			codes = append(codes, u.Code)
		}
	}
	typed := cmp.Or(q.User, q.Profile)
	if slices.ContainsFunc(codes, func(code string) bool { return strings.EqualFold(code, typed) }) {
		return err
	}
	return fmt.Errorf("%w%s", err, suggest.Hint(typed, slices.Values(codes)))
}

func reasons(answer sqlgen.Answer) []string {
	lines := append([]string{}, answer.Missing...)
	for _, chain := range answer.Chains {
		lines = append(lines, strings.Join(chain, " → "))
	}
	if len(lines) == 0 {
		return []string{"nothing gives it"}
	}
	return lines
}

// only checks that the listed profiles can, that no other can, and that no user can without one of them,
// as by adding up two other profiles.
func (t *tester) only(q sqlgen.Question, typed []string) (failures []string, err error) {
	q.Datastore = cmp.Or(q.Datastore, schema.Main)
	listed := map[string]sqlgen.Answer{}
	for _, q.Profile = range typed {
		answer, err := t.ask(q)
		if err != nil {
			return nil, err
		}
		listed[answer.Profile] = answer
	}
	if err := t.target.Exists(q); err != nil {
		return nil, err
	}
	for _, p := range t.state.Model.Profiles {
		q.Profile = p.Code
		// A profile whose role cannot be made gives nothing, and Can refuses to be asked about it.
		if answer, _ := t.target.Can(q); answer.Allowed && listed[p.Code].Profile == "" {
			failures = append(failures, fmt.Sprintf("profile %s can too: %s", p.Code, reasons(answer)[0]))
		}
	}
	q.Profile = ""
	allowed, err := t.target.Who(q)
	if err != nil {
		return nil, err
	}
	others := allowed
	for _, p := range t.state.Model.Profiles {
		answer, isListed := listed[p.Code]
		if !isListed {
			continue
		}
		holds := func(user sqlgen.Answer) bool { return t.holds(user, p) }
		// One that only passes a guard cannot by itself, but lets its holders.
		if !answer.Allowed && !slices.ContainsFunc(allowed, holds) {
			failures = append(failures, fmt.Sprintf("profile %s cannot: %s", p.Code, reasons(answer)[0]))
		}
		others = slices.DeleteFunc(slices.Clone(others), holds)
	}
	if len(others) > 0 {
		failures = append(failures, fmt.Sprintf("%s can without any of these profiles (%d in all): %s", others[0].User, len(others), reasons(others[0])[0]))
	}
	return failures, nil
}

// holds reports whether the user of an answer is assigned a profile, or has it as everyone does.
func (t *tester) holds(answer sqlgen.Answer, p schema.Profile) bool {
	user := t.state.Model.User(answer.User)
	if user == nil { // a visitor
		return p.Anonymous
	}
	isPublic := p.Anonymous || p.Public != nil && *p.Public
	return isPublic || slices.ContainsFunc(user.Assignments, func(a schema.Assignment) bool {
		return a.Profile == p.Code && a.Datastore == answer.Datastore && a.InForce(t.state.Now)
	})
}
