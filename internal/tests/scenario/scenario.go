// Package scenario is the harness for tests that read like a story: these tables, these rows; log in
// as this user; this works and that is refused.
package scenario

import (
	"context"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// Scenario is a cluster of its own with permsync installed by the worker.
type Scenario struct {
	*pgtest.Cluster
	T       pgtest.T
	Pool    *pgxpool.Pool // the worker's
	Options sync.Options

	owner, editor *pgtest.Session
	byPsql        bool
}

// Run tells a story twice: once with reconcile, and once with the dry-run's output fed to psql. Both
// must leave the databases in the same state.
func Run(t *testing.T, story func(t *testing.T, s *Scenario), options ...pgtest.Option) {
	t.Helper()
	t.Parallel()
	var states [2][]string
	for i, name := range []string{"reconcile", "psql"} {
		passed := t.Run(name, func(t *testing.T) {
			s := New(t, options...)
			s.byPsql = name == "psql"
			story(t, s)
			states[i] = s.State()
		})
		if !passed {
			return
		}
	}
	if diff := cmp.Diff(states[0], states[1]); diff != "" && states[0] != nil && states[1] != nil {
		t.Errorf("reconcile (-) and the dry-run fed to psql (+) end differently:\n%s", diff)
	}
}

// New starts a cluster on which the worker has run the migrations.
func New(t pgtest.T, options ...pgtest.Option) *Scenario {
	t.Helper()
	return On(t, pgtest.New(t, append([]pgtest.Option{migrated(t)}, options...)...))
}

// On uses a cluster as it is.
func On(t pgtest.T, c *pgtest.Cluster) *Scenario {
	return &Scenario{Cluster: c, T: t, Pool: c.Pool(pgtest.Worker, pgtest.Database)}
}

// App runs SQL as the owner of the application's objects.
func (s *Scenario) App(sql string, args ...any) {
	s.T.Helper()
	if s.owner == nil || s.owner.Conn.IsClosed() {
		s.owner = s.Owner()
	}
	s.owner.Exec(sql, args...)
}

// Editor is a session of the worker's role with the permission tables on its search_path.
func (s *Scenario) Editor() *pgtest.Session {
	s.T.Helper()
	if s.editor == nil || s.editor.Conn.IsClosed() {
		s.editor = s.Login(pgtest.Worker)
		s.editor.Exec("SET search_path = permsync, public")
	}
	return s.editor
}

// Edit runs SQL on the permission tables, which need no schema.
func (s *Scenario) Edit(sql string, args ...any) {
	s.T.Helper()
	s.Editor().Exec(sql, args...)
}

// Profile inserts a profile unless it exists.
func (s *Scenario) Profile(code string) {
	s.T.Helper()
	s.Edit(`INSERT INTO usuarioperfil (fcodigo, fdescripcion) VALUES ($1::text, $1::text) ON CONFLICT DO NOTHING`, code)
}

// Allow inserts a permission, and its profile if need be. It takes at most one filter.
func (s *Scenario) Allow(profile, action, object string, filter ...string) {
	s.T.Helper()
	s.Profile(profile)
	s.Edit(`INSERT INTO usuarioperfil_objetos (fperfil, faccion, fobjeto, ffiltro) VALUES ($1, $2, $3, nullif($4, '')::jsonb)`,
		profile, action, object, strings.Join(filter, ""))
}

// User inserts a user unless it exists, and assigns it profiles.
func (s *Scenario) User(code string, profiles ...string) {
	s.T.Helper()
	s.Edit(`INSERT INTO usuario (fcodigo) VALUES ($1) ON CONFLICT DO NOTHING`, code)
	for _, profile := range profiles {
		s.Profile(profile)
		s.Edit(`INSERT INTO usuario_perfiles (fusuario, fperfil) VALUES ($1, $2)`, code, profile)
	}
}

// Plan makes a dry-run.
func (s *Scenario) Plan() *sqlgen.Plan {
	s.T.Helper()
	plan, err := sync.DryRun(context.Background(), s.Pool, s.Options)
	if err != nil {
		s.T.Fatalf("dry-run: %v", err)
	}
	return plan
}

// Target reads and resolves the model.
func (s *Scenario) Target() *sqlgen.Target {
	s.T.Helper()
	state, err := sync.Read(context.Background(), s.Pool, s.Options)
	if err != nil {
		s.T.Fatalf("reading: %v", err)
	}
	return sqlgen.Resolve(state)
}

// Reconcile applies the model. What runs must be what the dry-run printed, the second plan must be
// empty, and the problems must be those given: each text is part of one, and each has one of the texts.
func (s *Scenario) Reconcile(problems ...string) {
	s.T.Helper()
	plan := s.Plan()
	want := plan.Hash()
	if s.byPsql {
		if _, err := s.Psql(pgtest.Worker, pgtest.Database, plan.String()); err != nil {
			s.T.Fatalf("feeding the dry-run to psql: %v", err)
		}
		want = new(sqlgen.Plan).Hash()
	}
	result := s.Pass()
	if ran := (&sqlgen.Plan{Transactions: result.Transactions}); ran.Hash() != want {
		s.T.Fatalf("reconcile ran something else than the dry-run (-) printed, with problems %v:\n%s",
			result.Problems, cmp.Diff(sqlOf(plan), sqlOf(ran)))
	}
	if !s.byPsql { // after psql, that pass was the second plan
		if second := s.Plan(); second.Len() > 0 {
			s.T.Fatalf("the second plan is not empty:\n%s", second)
		}
	}
	s.HasProblems(result.Problems, problems...)
}

// Pass runs reconcile and leaves judging the result to the caller. It is for passes that meet obstacles.
func (s *Scenario) Pass() sync.Result {
	s.T.Helper()
	result, err := sync.Reconcile(context.Background(), s.Pool, s.Options)
	if err != nil {
		s.T.Fatalf("reconcile: %v", err)
	}
	return result
}

// HasProblems checks problems as Reconcile does.
func (s *Scenario) HasProblems(problems []sqlgen.Problem, parts ...string) {
	s.T.Helper()
	found := map[string]bool{}
	for _, p := range problems {
		expected := false
		for _, part := range parts {
			if strings.Contains(p.String(), part) {
				expected, found[part] = true, true
			}
		}
		if !expected {
			s.T.Errorf("unexpected problem: %s", p)
		}
	}
	for _, part := range parts {
		if !found[part] {
			s.T.Errorf("no problem says %q among %v", part, problems)
		}
	}
}

// Serve runs a worker until the test ends or stop is called, and returns once it is ready.
func (s *Scenario) Serve() (worker *sync.Worker, stop func()) {
	s.T.Helper()
	worker = sync.NewWorker(s.Pool, s.Options)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := worker.Run(ctx); err != nil {
			s.T.Errorf("the worker stopped: %v", err)
		}
	}()
	stop = func() { cancel(); <-done }
	s.T.Cleanup(stop)
	pgtest.Eventually(s.T, "the worker is ready", func() bool { return worker.Health().Ready() || s.T.Failed() })
	return worker, stop
}

// Wait blocks until the worker has applied all changes, and checks its problems as Reconcile does.
func (s *Scenario) Wait(problems ...string) {
	s.T.Helper()
	open, err := sync.Wait(context.Background(), s.Pool, time.Minute)
	if err != nil {
		s.T.Fatalf("wait: %v; problems: %v", err, open)
	}
	s.HasProblems(open, problems...)
}
