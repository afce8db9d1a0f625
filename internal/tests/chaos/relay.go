package chaos

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"sync"

	"github.com/permsync/permsync/internal/demo/localpg"
	"github.com/permsync/permsync/internal/tests/pgtest"
)

// Relay forwards loopback connections to a test's server, and can go silent as a dead link does:
// both ends stay open, and what they send is delivered late or never.
type Relay struct {
	cluster  *pgtest.Cluster
	listener net.Listener
	running  sync.WaitGroup

	mu      sync.Mutex
	changed *sync.Cond
	muted   bool
	trap    string // a text at which to go silent
	skip    int
	closed  bool
}

// NewRelay starts a relay that ends with the test.
func NewRelay(t pgtest.T, cluster *pgtest.Cluster) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", net.JoinHostPort(localpg.Host, "0"))
	if err != nil {
		t.Fatalf("starting a relay: %v", err)
	}
	r := &Relay{cluster: cluster, listener: listener}
	r.changed = sync.NewCond(&r.mu)
	ctx, cancel := context.WithCancel(context.Background())
	r.running.Go(func() { r.accept(ctx) })
	t.Cleanup(func() {
		r.set(func() { r.closed = true })
		cancel()
		_ = listener.Close()
		r.running.Wait()
	})
	return r
}

// Addr is the relay's host:port.
func (r *Relay) Addr() string { return r.listener.Addr().String() }

// URL is the worker's connection string through the relay. Add parameters to it with "&".
func (r *Relay) URL() string {
	return fmt.Sprintf("postgres://%s@%s/%s?sslmode=disable", pgtest.Worker, r.Addr(), pgtest.Database)
}

// Mute holds back all traffic, that of new connections too.
func (r *Relay) Mute() { r.set(func() { r.muted = true }) }

// MuteAt mutes the relay in the middle of a message: just before this text, once it has passed skip times.
func (r *Relay) MuteAt(text string, skip int) { r.set(func() { r.trap, r.skip = text, skip }) }

// Unmute delivers what was held back, and calls off a MuteAt.
func (r *Relay) Unmute() { r.set(func() { r.muted, r.trap = false, "" }) }

// Muted reports whether the relay is silent.
func (r *Relay) Muted() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.muted
}

func (r *Relay) set(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	r.changed.Broadcast()
}

func (r *Relay) accept(ctx context.Context) {
	for {
		client, err := r.listener.Accept()
		if err != nil {
			return
		}
		server, err := net.Dial("tcp", r.cluster.Server.Addr())
		if err != nil {
			_ = client.Close()
			continue
		}
		hangUp := func() { _, _ = client.Close(), server.Close() }
		forget := context.AfterFunc(ctx, hangUp)
		r.running.Go(func() { defer hangUp(); r.forward(server, client) })
		r.running.Go(func() { defer forget(); defer hangUp(); r.forward(client, server) })
	}
}

// forward holds back the end of the stream too, so that a silent link tells of no hang-up.
func (r *Relay) forward(to, from net.Conn) {
	buffer := make([]byte, 64<<10)
	for {
		n, readErr := from.Read(buffer)
		for data := buffer[:n]; ; {
			passes := r.admit(data)
			if _, err := to.Write(data[:passes]); err != nil {
				return
			}
			if data = data[passes:]; len(data) == 0 {
				break
			}
		}
		if readErr != nil {
			return
		}
	}
}

// admit waits while the relay is muted, and says how much of the data may pass.
func (r *Relay) admit(data []byte) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.muted && !r.closed {
		r.changed.Wait()
	}
	i := bytes.Index(data, []byte(r.trap))
	if r.trap == "" || i < 0 {
		return len(data)
	}
	if r.skip--; r.skip >= 0 {
		return len(data)
	}
	r.muted, r.trap = true, ""
	return i
}
