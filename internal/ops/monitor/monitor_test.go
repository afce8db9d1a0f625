package monitor_test

import (
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"strings"
	gosync "sync"
	"testing"
	"time"

	"github.com/permsync/permsync/internal/ops/monitor"
	"github.com/permsync/permsync/internal/tests/pgtest"
	"github.com/permsync/permsync/internal/tests/scenario"
	"github.com/permsync/permsync/sync"
)

type probes struct {
	t       *testing.T
	handler http.Handler
}

func (p probes) get(path string) (status int, body string) {
	response := httptest.NewRecorder()
	p.handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, path, nil))
	return response.Code, response.Body.String()
}

func (p probes) answers(path string, status int, part string) {
	p.t.Helper()
	pgtest.Eventually(p.t, path+" says "+part, func() bool {
		got, body := p.get(path)
		return got == status && strings.Contains(body, part)
	})
}

// metric is -1 for one that is not there.
func (p probes) metric(name string) float64 {
	_, body := p.get("/metrics")
	match := regexp.MustCompile(`(?m)^` + regexp.QuoteMeta(name) + ` (.+)$`).FindStringSubmatch(body)
	if match == nil {
		return -1
	}
	value, _ := strconv.ParseFloat(match[1], 64) // the library wrote it
	return value
}

func (p probes) reaches(name string, value float64) {
	p.t.Helper()
	pgtest.Eventually(p.t, name+" is "+strconv.FormatFloat(value, 'g', -1, 64), func() bool { return p.metric(name) == value })
}

func TestProbesAndMetrics(t *testing.T) {
	s := scenario.New(t)
	s.App(`CREATE TABLE item ()`)
	s.Allow("P", "SELECT", "item")
	s.User("ana")
	s.Reconcile()

	metrics := monitor.New()
	var gate gosync.Mutex // holds the worker after a pass
	s.Options.Interval = 200 * time.Millisecond
	s.Options.OnPass = func(result sync.Result) { metrics.Observe(result); gate.Lock(); defer gate.Unlock() }
	worker, _ := s.Serve()
	leader := probes{t, metrics.Handler(worker)}
	s.Options.OnPass = nil
	second, stopSecond := s.Serve()
	standby := probes{t, monitor.New().Handler(second)}

	leader.answers("/readyz", http.StatusOK, `"state":"leading"`)
	standby.answers("/readyz", http.StatusOK, `"state":"standby"`)
	leader.reaches("permsync_leader", 1)
	standby.reaches("permsync_leader", 0)
	standby.reaches("permsync_ready", 1)
	stopSecond()

	s.User("ana", "P")
	s.Wait()
	pgtest.Eventually(t, "the GRANT is counted", func() bool { return leader.metric("permsync_statements_total") > 0 })
	if leader.metric("permsync_drift_repaired_total") != 0 || leader.metric(`permsync_pass_duration_seconds_count{scope="full"}`) < 1 {
		t.Error("want no drift so far, and a full pass")
	}
	s.App(`GRANT DELETE ON item TO ps_p`)
	leader.reaches("permsync_drift_repaired_total", 1)

	func() {
		gate.Lock()
		defer gate.Unlock()
		s.Allow("P", "SELECT", "missing")
		leader.reaches("permsync_problems", 1)
		s.User("bob")
		pgtest.Eventually(t, "the lag shows", func() bool { return leader.metric("permsync_lag_seconds") > 0 })
	}()
	leader.reaches("permsync_lag_seconds", 0)

	s.Server.Shutdown()
	leader.answers("/readyz", http.StatusServiceUnavailable, `"state":"connecting"`)
	leader.answers("/healthz", http.StatusOK, "ok")
	leader.reaches("permsync_ready", 0)
	leader.reaches("permsync_leader", 0)
	if err := s.Server.Restart(t.Context()); err != nil {
		t.Fatal(err)
	}
	leader.answers("/readyz", http.StatusOK, `"state":"leading"`)
}
