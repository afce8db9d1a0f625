package oracle

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// run is a script at work on a cluster of its own.
type run struct {
	*scenario.Scenario
	t       *testing.T
	reached tally
	admin   *pgtest.Session
	// applier and reader are the test's own connections as the worker's role.
	applier *pgtest.Session
	reader  *pgx.Conn
	served  *served // nil while no worker runs

	// subjects are all who are watched, users or not.
	subjects []string
	sessions map[string]*pgtest.Session
	admitted []string // the roles that the catalogs let log in
	rounds   int
	probers  map[string]*prober
	// seen is what each subject could do when last watched.
	seen map[string]access
	// asked holds what can was last expected to answer.
	asked map[string]map[question]bool
	// shares says for each table with policies whether one of them is aimed at all profiles.
	shares map[string]bool

	settled moment // when the last pass ended
	// isDirect is set from a step with DDL or manual grants until a pass has ended.
	isDirect bool

	number int // of the step
	w      world
	wanted map[string]bounds
	ran    []sqlgen.Transaction // since the step began
}

// play runs the case of one seed.
func play(t *testing.T, seed uint64, reached tally) {
	r := &run{Scenario: scenario.New(t), t: t, reached: reached}
	s := newScript(seed, r.Major)
	defer r.explainFailure(seed, s)
	r.start(s)
	for i, step := range s.steps {
		r.run(i, step)
	}
}

func (r *run) start(s script) {
	r.subjects, r.w, r.probers = logins(), s.start, map[string]*prober{}
	r.sessions, r.asked, r.w.closed = map[string]*pgtest.Session{}, map[string]map[question]bool{}, map[string]bool{}
	r.admin, r.applier, r.reader = r.Admin(), r.Login(pgtest.Worker), r.openReader()
	r.admin.Exec(probeSQL)
	r.admin.Exec(s.setup)
	if s.eventTrigger {
		works, err := triggers.InstallEvent(context.Background(), r.admin.Conn)
		if r.check(err); !works {
			r.fail("the event trigger does not work")
		}
	}
	if s.gateway {
		r.subjects = append(r.subjects, visitor, pooled)
	}
	if s.auditor {
		r.subjects = append(r.subjects, auditor)
	}
}

func (r *run) openReader() *pgx.Conn {
	config, err := connect.Config(context.Background(), r.Pool)
	r.check(err)
	conn, err := connect.OpenPreparing(context.Background(), config)
	r.check(err)
	r.t.Cleanup(func() { connect.Close(conn) })
	return conn
}

// read does what sync.Read does, on a connection that stays open. That is four
// times as fast as a new one, whose caches are empty.
func (r *run) read() *sqlgen.State {
	ctx, state := context.Background(), &sqlgen.State{Prefix: schema.DefaultPrefix}
	r.check(pgx.BeginFunc(ctx, r.reader, func(tx pgx.Tx) error {
		server, err := schema.ReadServer(ctx, r.reader)
		if err != nil {
			return err
		}
		read, err := schema.ReadMain(ctx, r.reader, server, state.Prefix, true)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(r.w.objects, func(o object) bool { return o.kind == invokerView }) { // can needs their columns
			if err := read.Catalog.ReadDetails(ctx, r.reader, server); err != nil {
				return err
			}
		}
		state.Model = read.Model
		state.Sites = []*sqlgen.Site{{Datastore: schema.Datastore{Code: schema.Main}, DatabaseName: server.Database, Cluster: read.Cluster, Catalog: read.Catalog}}
		return tx.QueryRow(ctx, "SELECT now()").Scan(&state.Now)
	}))
	return state
}

func (r *run) check(err error) {
	r.t.Helper()
	if err != nil {
		r.fail("%v", err)
	}
}

func (r *run) fail(format string, args ...any) {
	r.t.Helper()
	r.t.Fatalf("step %d: %s", r.number, fmt.Sprintf(format, args...))
}

// explainFailure logs the nearest causes first.
func (r *run) explainFailure(seed uint64, s script) {
	if !r.t.Failed() {
		return
	}
	model, _ := r.admin.TryRows(modelSQL) // the server may be what failed
	r.t.Logf("repeat it with -oracle.seed=%d. Step %d was %s\nThe model is now:\n%s", seed, r.number, s.steps[r.number], strings.Join(model, "\n"))
	r.t.Logf("in that step permsync ran:\n%s", printed(r.ran))
	history := s.setup + ";"
	for i, step := range s.steps[:r.number] {
		history += fmt.Sprintf("\n-- step %d, %s", i, step)
	}
	r.t.Logf("before it came:\n%s", history)
}

const modelSQL = `
	SELECT format('%s %s', kind, jsonb_strip_nulls(content) - '{fdescripcion, factivo, fbase}'::text[]) FROM (
		SELECT 'profile', to_jsonb(t) FROM permsync.usuarioperfil t UNION ALL
		SELECT 'inclusion', to_jsonb(t) FROM permsync.usuarioperfil_incluye t UNION ALL
		SELECT 'user', to_jsonb(t) FROM permsync.usuario t UNION ALL
		SELECT 'assignment', to_jsonb(t) FROM permsync.usuario_perfiles t UNION ALL
		SELECT 'permission', to_jsonb(t) FROM permsync.usuarioperfil_objetos t UNION ALL
		SELECT 'guard', to_jsonb(t) FROM permsync.objeto_columnas t UNION ALL
		SELECT 'fixed filter', to_jsonb(t) FROM permsync.objeto_restricciones t) model(kind, content)`

func (r *run) run(number int, s step) {
	r.number, r.ran, r.isDirect = number, nil, r.isDirect || s.direct
	for _, kind := range s.kinds {
		r.reached[kind]++
	}
	r.setWorker(s.way.needsWorker())
	if s.way == byNobody {
		r.edit(s)
		return
	}
	r.reached["edits"]++
	r.reached["edits applied by "+string(s.way)]++
	switch s.way {
	case byReconcile:
		r.edit(s)
		result := r.Pass()
		r.ran = result.Transactions
		r.checkSettled(result.Problems)
	case byStops:
		r.edit(s)
		r.stopAndGo(s)
	default:
		r.follow(s)
	}
}

// edit commits a step's SQL, and takes its world for the truth.
func (r *run) edit(s step) {
	r.admin.Exec(s.sql)
	s.after.closed = r.w.closed
	r.w = s.after
	r.w.closePublic()
	r.wanted = r.boundsIn(r.w)
	if s.isClosedAtOnce {
		r.checkClosed(s)
	}
}

func printed(transactions []sqlgen.Transaction) string {
	return strings.Join(each(transactions, func(tx sqlgen.Transaction) string {
		return "BEGIN;\n" + join(each(tx.Statements, func(s sqlgen.Statement) string { return s.SQL })...) + ";\nCOMMIT;"
	}), "\n")
}
