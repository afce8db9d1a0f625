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
	worker *Worker
	token  string
	// Each holds at most one signal: a notification only says to look.
	changes, ddl, lease chan struct{}
	tried               chan struct{} // the first attempt to listen is over
	off                 atomic.Bool   // the notify setting
}

func newListener(w *Worker, token string) *listener {
	return &listener{worker: w, token: token, changes: newSignal(), ddl: newSignal(), lease: newSignal(), tried: newSignal()}
}

func newSignal() chan struct{} { return make(chan struct{}, 1) }

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (l *listener) follow(settings schema.Settings) {
	off := settings.Get(schema.SettingNotify) == "off"
	if l.off.Swap(off) != off || off {
		l.set(Leading)
	}
}

func (l *listener) set(hearing Phase) {
	if l.off.Load() {
		hearing = Polling
	}
	var was Phase
	l.worker.update(func() { was, l.worker.hearing = l.worker.hearing, hearing })
	if log := l.worker.options.Logger; hearing == Deaf && was != Deaf {
		log.Warn().Msg("the worker cannot hear notifications, as behind a pooler in transaction mode, so it polls; " +
			"connect it directly, or run `permsync config set notify off`")
	} else if hearing == Leading && was == Deaf {
		log.Info().Msg("the worker hears notifications again")
	}
}

// listen keeps a listening connection open until the context ends.
func (l *listener) listen(ctx context.Context) {
	for attempt, failures := 0, 0; attempt == 0 || ctx.Err() == nil; attempt++ {
		conn := l.open(ctx)
		signal(l.tried)
		if conn != nil && l.hear(ctx, conn, attempt > 0) {
			failures = 0 // it worked, so the link has died: try a new one at once
			continue
		}
		if ctx.Err() == nil {
			l.set(Deaf)
		}
		failures++
		_ = sleep(ctx, min(time.Duration(failures*failures)*time.Second, deafPause)) // the loop checks the context
	}
}

// open returns a listening connection, or nil.
func (l *listener) open(ctx context.Context) *pgx.Conn {
	conn, err := connect.One(ctx, l.worker.pool)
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
func (l *listener) hear(ctx context.Context, conn *pgx.Conn, afterGap bool) (heard bool) {
	defer connect.Close(conn)
	for deadline := time.Now().Add(deafAfter); ; {
		waiting, cancel := context.WithDeadline(ctx, deadline)
		n, err := conn.WaitForNotification(waiting)
		cancel()
		switch {
		case err != nil:
			return heard
		case n.Channel == probeChannel && n.Payload == l.token:
			if afterGap && !heard {
				signal(l.changes)
				signal(l.ddl)
			}
			heard, deadline = true, time.Now().Add(deafAfter)
			l.set(Leading)
		case n.Channel == probeChannel:
		case n.Payload == triggers.PayloadDDL:
			signal(l.ddl)
		case n.Payload == leasePayload:
			signal(l.lease)
		default:
			signal(l.changes)
		}
	}
}
