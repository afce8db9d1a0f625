package sync

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/triggers"
)

const (
	probeChannel = "permsync_probe"
	// deafAfter is how long the heartbeat's probes may go unheard.
	deafAfter = 2500 * time.Millisecond
	// deafPause spaces the attempts to listen again, which behind a pooler never succeed.
	deafPause = 30 * time.Second
)

// listener listens for notifications and finds out whether they arrive. Behind a pooler LISTEN succeeds
// and a connection hears itself, so the probes come from another connection: the heartbeat's.
type listener struct {
	w     *Worker
	token string
	// Each holds at most one signal: a notification only says to look.
	changes, ddl, lease chan struct{}
	tried               chan struct{} // the first attempt to listen is over
	off                 atomic.Bool   // the notify setting
}

func newListener(w *Worker, token string) *listener {
	one := func() chan struct{} { return make(chan struct{}, 1) }
	return &listener{w: w, token: token, changes: one(), ddl: one(), lease: one(), tried: one()}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (e *listener) follow(settings schema.Settings) {
	off := settings.Get(schema.SettingNotify) == "off"
	if e.off.Swap(off) != off || off {
		e.set(Leading)
	}
}

func (e *listener) set(hearing Phase) {
	if e.off.Load() {
		hearing = Polling
	}
	var was Phase
	e.w.update(func() { was, e.w.hearing = e.w.hearing, hearing })
	if log := e.w.options.Logger; hearing == Deaf && was != Deaf {
		log.Warn().Msg("the worker cannot hear notifications, as behind a pooler in transaction mode, so it polls; " +
			"connect it directly, or run `permsync config set notify off`")
	} else if hearing == Leading && was == Deaf {
		log.Info().Msg("the worker hears notifications again")
	}
}

// beat sends a probe and measures the lag.
func (e *listener) beat(ctx context.Context, conn *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	var lag float64
	err := conn.QueryRow(ctx, `SELECT `+lagSQL+`
		FROM pg_catalog.pg_notify($1, $2), pg_catalog.set_config('synchronous_commit', 'off', true)`, probeChannel, e.token).Scan(&lag)
	e.w.update(func() { e.w.health.Lag = time.Duration(lag * float64(time.Second)) })
	return err
}

// listen keeps a listening connection open until the context ends.
func (e *listener) listen(ctx context.Context) {
	for attempt, failures := 0, 0; attempt == 0 || ctx.Err() == nil; attempt++ {
		conn := e.open(ctx)
		signal(e.tried)
		if conn != nil && e.hear(ctx, conn, attempt > 0) {
			failures = 0 // it worked, so the link has died: try a new one at once
			continue
		}
		if ctx.Err() == nil {
			e.set(Deaf)
		}
		failures++
		_ = sleep(ctx, min(time.Duration(failures*failures)*time.Second, deafPause)) // the loop checks the context
	}
}

// open returns a listening connection, or nil.
func (e *listener) open(ctx context.Context) *pgx.Conn {
	conn, err := connect.One(ctx, e.w.pool)
	if err != nil {
		return nil
	}
	if exec(ctx, conn, "LISTEN "+triggers.Channel+"; LISTEN "+probeChannel) != nil {
		connect.Close(conn)
		return nil
	}
	return conn
}

// hear listens until the probes stop arriving, and reports whether any did. After a gap it asks for
// a look at whatever may have gone unheard.
func (e *listener) hear(ctx context.Context, conn *pgx.Conn, afterGap bool) (heard bool) {
	defer connect.Close(conn)
	for deadline := time.Now().Add(deafAfter); ; {
		waiting, cancel := context.WithDeadline(ctx, deadline)
		n, err := conn.WaitForNotification(waiting)
		cancel()
		switch {
		case err != nil:
			return heard
		case n.Channel == probeChannel && n.Payload == e.token:
			if afterGap && !heard {
				signal(e.changes)
				signal(e.ddl)
			}
			heard, deadline = true, time.Now().Add(deafAfter)
			e.set(Leading)
		case n.Channel == probeChannel:
		case n.Payload == triggers.PayloadDDL:
			signal(e.ddl)
		case n.Payload == leasePayload:
			signal(e.lease)
		default:
			signal(e.changes)
		}
	}
}
