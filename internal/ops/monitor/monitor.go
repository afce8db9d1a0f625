// Package monitor serves a worker's probes and metrics over HTTP.
package monitor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/permsync/permsync/sync"
)

// Monitor collects what one worker does.
type Monitor struct {
	registry   *prometheus.Registry
	duration   *prometheus.HistogramVec
	statements prometheus.Counter
	drift      prometheus.Counter
}

// New makes a monitor. Give its Observe to the worker as Options.OnPass.
func New() *Monitor {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	metrics := promauto.With(registry)
	return &Monitor{
		registry: registry,
		duration: metrics.NewHistogramVec(prometheus.HistogramOpts{
			Name: "permsync_pass_duration_seconds", Help: "Time from reading to recording, of full and incremental passes.",
			Buckets: prometheus.ExponentialBuckets(0.001, 3, 11),
		}, []string{"scope"}),
		statements: metrics.NewCounter(prometheus.CounterOpts{Name: "permsync_statements_total", Help: "Statements committed."}),
		drift: metrics.NewCounter(prometheus.CounterOpts{
			Name: "permsync_drift_repaired_total", Help: "Statements committed because the database had changed, not the model.",
		}),
	}
}

// Observe counts a pass.
func (m *Monitor) Observe(result sync.Result) {
	scope := "incremental"
	if result.Full {
		scope = "full"
	}
	m.duration.WithLabelValues(scope).Observe(result.Duration.Seconds())
	m.statements.Add(float64(result.Statements()))
	if result.Cause == sync.Drift {
		m.drift.Add(float64(result.Statements()))
	}
}

// Handler serves /healthz, /readyz and /metrics. Call it once.
func (m *Monitor) Handler(worker *sync.Worker) http.Handler {
	gauge := func(name, help string, value func(sync.Health) float64) {
		promauto.With(m.registry).NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return value(worker.Health()) })
	}
	gauge("permsync_lag_seconds", "Age of the oldest change that waits for a pass or for a lock.", func(h sync.Health) float64 { return h.Lag.Seconds() })
	gauge("permsync_problems", "Open problems.", func(h sync.Health) float64 { return float64(h.Problems) })
	gauge("permsync_leader", "1 if this worker holds the lease.", func(h sync.Health) float64 { return number(h.Leader) })
	gauge("permsync_ready", "1 if /readyz answers 200.", func(h sync.Health) float64 { return number(h.Ready()) })

	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{}))
	// A restart does not mend a database that is down, so being alive is all that this says.
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { _, _ = fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, _ *http.Request) {
		health := worker.Health()
		w.Header().Set("Content-Type", "application/json")
		if !health.Ready() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		_ = json.NewEncoder(w).Encode(health) // the client has gone
	})
	return mux
}

func number(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Serve answers on a listener until the context ends.
func Serve(ctx context.Context, listener net.Listener, handler http.Handler) error {
	server := &http.Server{Handler: handler, ReadHeaderTimeout: 5 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: time.Minute}
	defer context.AfterFunc(ctx, func() { _ = server.Close() })()
	if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return fmt.Errorf("serving HTTP: %w", err)
	}
	return nil
}
