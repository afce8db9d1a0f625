//go:build unix

package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/tests/pgtest"
)

// clients are the writers and watchers that run throughout the faults.
type clients struct {
	t       *testing.T
	cluster *pgtest.Cluster
	running sync.WaitGroup

	allowed, refused, turnedAway atomic.Int64 // the watchers' checks that got an answer

	mu           sync.Mutex
	acknowledged []string // the actors of the transactions whose commit was confirmed
}

func startClients(t *testing.T, cluster *pgtest.Cluster, seed uint64) (c *clients, stop func()) {
	c = &clients{t: t, cluster: cluster}
	ctx, cancel := context.WithCancel(context.Background())
	for n := range uint64(writers) {
		c.running.Go(func() { c.write(ctx, n, rand.New(rand.NewPCG(seed, n))) })
	}
	c.running.Go(func() { c.repeat(ctx, "always", 10*time.Millisecond, c.watchAlways) })
	c.running.Go(func() { c.repeat(ctx, "never", 10*time.Millisecond, c.watchNever) })
	c.running.Go(func() { c.repeat(ctx, "barred", 0, func(*pgconn.PgConn) { t.Error("the disabled user logged in") }) })
	stop = func() { cancel(); c.running.Wait() }
	t.Cleanup(stop)
	return c, stop
}

// repeat calls step on a connection of the user's, which it opens again whenever it is lost.
func (c *clients) repeat(ctx context.Context, user string, pause time.Duration, step func(*pgconn.PgConn)) {
	for ; ctx.Err() == nil && !c.t.Failed(); time.Sleep(10 * time.Millisecond) {
		switch conn, err := pgconn.Connect(ctx, c.cluster.URL(user, pgtest.Database)); {
		case isRefusal(err) && user == "barred":
			c.turnedAway.Add(1)
			time.Sleep(200 * time.Millisecond)
		case isRefusal(err):
			c.t.Errorf("%s cannot log in: %v", user, err)
		case err == nil:
			for ; ctx.Err() == nil && !c.t.Failed() && !conn.IsClosed(); time.Sleep(pause) {
				step(conn)
			}
			conn.Close(context.Background())
		}
	}
}

func isRefusal(err error) bool {
	return pgtest.SQLState(err) == "42501" || strings.HasPrefix(pgtest.SQLState(err), "28")
}

// seesRowOne has no answer if the connection was lost.
func (c *clients) seesRowOne(conn *pgconn.PgConn, table string) (sees, answered bool) {
	results, err := conn.Exec(context.Background(), "SELECT FROM "+table+" WHERE id = 1").ReadAll()
	if err != nil && !isRefusal(err) && !conn.IsClosed() {
		c.t.Errorf("reading %s: %v", table, err)
	}
	return err == nil && results[0].CommandTag.RowsAffected() == 1, err == nil || isRefusal(err)
}

func (c *clients) watchAlways(conn *pgconn.PgConn) {
	for _, table := range append(tables(), "secret") {
		if sees, answered := c.seesRowOne(conn, table); sees {
			c.allowed.Add(1)
		} else if answered {
			c.t.Errorf("%s: the user who is always allowed was refused row 1 of %s", time.Now().Format(time.StampMicro), table)
		}
	}
}

func (c *clients) watchNever(conn *pgconn.PgConn) {
	for _, table := range append(tables(), "secret") {
		if sees, answered := c.seesRowOne(conn, table); sees {
			c.t.Errorf("%s: the user who is never allowed read row 1 of %s", time.Now().Format(time.StampMicro), table)
		} else if answered {
			c.refused.Add(1)
		}
	}
}

// write commits random edits. Each also renames the writer's own user, so it surely changes a row,
// and adds to the journal, which says what committed even when the answer was lost.
func (c *clients) write(ctx context.Context, writer uint64, random *rand.Rand) {
	serial := 0
	c.repeat(ctx, pgtest.Worker, 0, func(conn *pgconn.PgConn) {
		time.Sleep(time.Duration(random.IntN(400)) * time.Millisecond)
		serial++
		actor := fmt.Sprintf("%d.%d", writer, serial)
		// The pause lets transactions commit in another order than they wrote.
		err := conn.Exec(context.Background(), fmt.Sprintf(`SET LOCAL search_path = permsync; SET LOCAL permsync.actor = '%s'; %s;
			UPDATE usuario SET fnombre = '%[1]s' WHERE fcodigo = 'writer%[3]d'; INSERT INTO public.journal VALUES ('%[1]s');
			SELECT pg_sleep(%[4]d / 1000.0)`, actor, randomEdit(random), writer, random.IntN(10))).Close()
		const deadlock, userJustDeleted, concurrentGrant = "40P01", "23503", "XX000"
		if state := pgtest.SQLState(err); err == nil {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.acknowledged = append(c.acknowledged, actor)
		} else if !conn.IsClosed() && !slices.Contains([]string{deadlock, userJustDeleted, concurrentGrant}, state) {
			c.t.Errorf("a writer failed: %v", err)
		}
	})
}
