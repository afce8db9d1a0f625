package sync

import (
	"context"
	"time"

	"github.com/jackc/pgx/v5"
)

// Phase is what a worker is doing.
type Phase string

// The phases. Only a leading, polling or standby worker is ready.
const (
	Connecting Phase = "connecting" // it has no connection, or has yet to finish its first pass
	Standby    Phase = "standby"    // another process holds the lease
	Leading    Phase = "leading"
	Polling    Phase = "polling" // it leads, and the notify setting is off
	Deaf       Phase = "deaf"    // it leads, but notifications do not reach it, so it polls
	Stuck      Phase = "stuck"   // its passes fail or make no progress
)

// Health is a worker's view of itself.
type Health struct {
	Phase  Phase `json:"state"`
	Leader bool  `json:"leader"`
	// Lag is the age of the oldest change that waits for a pass or for a lock.
	Lag      time.Duration `json:"-"`
	Problems int           `json:"problems"`
	// Error is why the worker is connecting or stuck.
	Error string `json:"error,omitempty"`
}

// Ready reports whether the worker does its job as it should.
func (h Health) Ready() bool { return h.Phase == Leading || h.Phase == Polling || h.Phase == Standby }

// slowAfter is how long without progress counts as stuck.
const slowAfter = 15 * time.Second

// Health may be called from any goroutine.
func (w *Worker) Health() Health {
	w.mu.Lock()
	defer w.mu.Unlock()
	h := w.health
	switch {
	case w.lease != nil && w.lease.idle() > slowAfter:
		h.Phase, h.Error = Stuck, "the pass has made no progress for "+w.lease.idle().Round(time.Second).String()
	case h.Phase == Leading && w.hearing != Leading:
		h.Phase = w.hearing
	}
	return h
}

func (w *Worker) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func (w *Worker) measureLag(ctx context.Context, conn *pgx.Conn) error {
	var lag float64
	err := queryRow(ctx, conn, `SELECT `+lagSQL, &lag)
	w.update(func() { w.health.Lag = time.Duration(lag * float64(time.Second)) })
	return err
}
