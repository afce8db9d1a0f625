package apps

import (
	"slices"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/tests/scenario"
)

// sequence is DDL that leaves the schema as it found it. Each statement commits by itself, and each
// `wait` lets the worker catch up, as it would while a real loader is busy.
type sequence struct{ name, script string }

func sequences() []sequence {
	return []sequence{
		{"strip", `ALTER TABLE m.f DISABLE ROW LEVEL SECURITY;
			SELECT format('DROP POLICY IF EXISTS %I ON m.f', polname) FROM pg_policy WHERE polrelid = 'm.f'::regclass \gexec
			`},
		{"swap", `CREATE TABLE m.f_new AS TABLE m.f; SELECT permsync.wait();
			BEGIN; DROP TABLE m.f; ALTER TABLE m.f_new RENAME TO f; COMMIT`},
		{"move", `CREATE TABLE staging.f AS TABLE m.f; SELECT permsync.wait();
			BEGIN; DROP TABLE m.f; ALTER TABLE staging.f SET SCHEMA m; COMMIT`},
		{"rebuild", `BEGIN; CREATE TEMP TABLE rows AS TABLE m.f; DROP TABLE m.f; CREATE TABLE m.f AS TABLE rows;
			GRANT SELECT ON m.f TO PUBLIC; COMMIT`},
		{"retype", `BEGIN; SELECT permsync.detach('m.f'); ALTER TABLE m.f ALTER org TYPE bigint; COMMIT`},
		{"policy", `CREATE POLICY everyone ON m.f USING (true); DROP POLICY everyone ON m.f`},
		{"view", `CREATE OR REPLACE VIEW m.report AS SELECT note FROM m.f; SELECT permsync.wait();
			CREATE OR REPLACE VIEW m.report AS SELECT 'nothing' AS note`},
	}
}

func newWarehouse(t testing.TB, withEventTrigger bool) (*scenario.Scenario, *reader) {
	s := newApp(t, withEventTrigger)
	s.App(`CREATE SCHEMA m; CREATE SCHEMA staging; CREATE VIEW m.report AS SELECT 'nothing' AS note;
		CREATE TABLE m.f (org int, note text); INSERT INTO m.f VALUES (1, 'mine'), (2, 'secret')`)
	s.Allow("ANALYST", "SELECT", "m.*")
	s.Allow("ANALYST", "SELECT", "staging.*")
	s.Edit(`INSERT INTO objeto_restricciones VALUES ('m.f', 'ALL', $1)`, ownOrg)
	s.Serve()
	s.Wait()
	return s, startReader(t, s, `SELECT note FROM m.f`, `TABLE m.report`)
}

func TestWithTheEventTriggerAReaderNeverSeesAForbiddenRow(t *testing.T) {
	t.Parallel()
	s, reader := newWarehouse(t, true)
	for _, step := range sequences() {
		asOwner(s, step.script)
		reader.check(step.script)
	}
	// Once more without a pause, so that DDL meets the worker in the middle of a pass.
	for _, step := range slices.Repeat(sequences(), 2) {
		asOwner(s, step.script)
	}
	reader.check("all sequences in a row")
	s.Wait()
}

func TestWithoutTheEventTriggerTheWorkerMendsEverySequence(t *testing.T) {
	t.Parallel()
	s, reader := newWarehouse(t, false)
	ana := s.Login("ana")
	for _, step := range sequences() {
		asOwner(s, step.script+";\nSELECT permsync.wait();")
		ana.Sees(`SELECT note FROM m.f UNION ALL TABLE m.report`, "mine", "nothing")
	}
	reader.mu.Lock()
	defer reader.mu.Unlock()
	if len(reader.leaks) == 0 {
		t.Error("the reader saw no forbidden row even without the trigger, so it could not notice one with it")
	}
}

// BenchmarkSequences reports for how long a reader is refused, or without the trigger gets a wrong answer.
func BenchmarkSequences(b *testing.B) {
	for _, mode := range []string{"trigger", "no-trigger"} {
		b.Run(mode, func(b *testing.B) {
			s, reader := newWarehouse(b, mode == "trigger")
			var wrong []time.Duration
			for b.Loop() {
				for _, step := range sequences()[:5] { // those after which only the worker can make the table right
					asOwner(s, step.script)
					reader.awaitMine()
					reader.mu.Lock()
					wrong, reader.longestWrong = append(wrong, reader.longestWrong), 0
					reader.mu.Unlock()
				}
			}
			slices.Sort(wrong)
			b.ReportMetric(float64(wrong[len(wrong)/2].Milliseconds()), "median-ms")
			b.ReportMetric(float64(wrong[len(wrong)-1].Milliseconds()), "longest-ms")
		})
	}
}
