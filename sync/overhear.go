package sync

import (
	"context"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// pingEvery tells a dead link from an idle one.
const pingEvery = 5 * time.Second

// overhearDatastores keeps a listener in each other datastore that answers. They have no queue, so
// permsync.detach can only notify there.
func (t *leaderLoop) overhearDatastores(ctx context.Context) {
	live := slices.DeleteFunc(slices.Clone(t.state.Sites[1:]), func(site *sqlgen.Site) bool { return site.Catalog == nil || site.Retired })
	for d, stop := range t.overhearing {
		if !slices.ContainsFunc(live, func(site *sqlgen.Site) bool { return site.Datastore == d }) {
			stop()
			delete(t.overhearing, d)
		}
	}
	for _, site := range live {
		if t.overhearing[site.Datastore] != nil {
			continue
		}
		ctx, stop := context.WithCancel(ctx)
		t.overhearing[site.Datastore] = stop
		address := &sqlgen.Site{Datastore: site.Datastore, Variable: site.Variable} // so that no catalog is kept in memory
		t.helpers.Go(func() {
			for ctx.Err() == nil && t.overhear(ctx, address) {
				_ = sleep(ctx, pingEvery) // the loop checks the context
			}
		})
	}
}

// overhear asks for a comparison at each notification, until the link fails. It reports whether
// another attempt can help: behind a pooler none will.
func (t *leaderLoop) overhear(ctx context.Context, site *sqlgen.Site) (again bool) {
	config, err := t.configFor(ctx, site)
	if err != nil {
		return true
	}
	config.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) { signal(t.listener.ddl) }
	conn, err := connect.Open(ctx, config)
	if err != nil {
		return true
	}
	defer connect.Close(conn)
	if !connect.IsDirect(conn) {
		return false
	}
	if err = exec(ctx, conn, "LISTEN "+triggers.Channel); err == nil {
		signal(t.listener.ddl) // for whatever went unheard before
	}
	for err == nil {
		waiting, cancel := context.WithTimeout(ctx, pingEvery)
		if conn.PgConn().WaitForNotification(waiting) != nil {
			err = exec(ctx, conn, "SELECT")
		}
		cancel()
	}
	return true
}
