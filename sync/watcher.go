package sync

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/rs/zerolog"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/triggers"
)

// watchEvery leaves time to mend a change within a second of its commit.
const watchEvery = 750 * time.Millisecond

// watcher looks at one datastore on a timer, and at once after a notification, and tells the leader
// loop what may have changed. That is only a hint: the loop reads for itself before it acts.
type watcher struct {
	datastore schema.Datastore
	prefix    string
	roles     bool // it watches the roles of its server too
	configure func(context.Context) (*pgx.ConnConfig, error)
	log       zerolog.Logger
	heartbeat func() uint32 // the xid of the last one, or 0 if this is not main's server

	notified chan struct{}
	reports  chan<- report
	compare  chan struct{} // asks for the periodic comparison

	activity           activity
	catalogs, allRoles int64 // the checksums at the last look
	rolesDue           bool  // a transaction has ended since it last looked at the roles
}

// report is what a watcher has seen.
type report struct {
	datastore schema.Datastore
	// cluster is set if the roles have changed, and read is when their reading began. Without it, the
	// catalogs have changed or someone waits.
	cluster *schema.Cluster
	read    time.Time
	// done is told whether all that had committed is now in force in the datastore.
	done chan bool
}

func (w *watcher) run(ctx context.Context) {
	for pause := watchEvery; ctx.Err() == nil; pause = min(2*pause, answerTimeout) {
		began := time.Now()
		w.log.Debug().Err(w.watch(ctx)).Str("datastore", w.datastore.Code).Msg("stopped watching for DDL")
		if time.Since(began) > answerTimeout {
			pause = watchEvery / 4
		}
		_ = sleep(ctx, pause) // the loop checks the context
	}
}

// watch looks again and again until its connection fails.
func (w *watcher) watch(ctx context.Context) error {
	conn, listening, err := w.connect(ctx)
	if err != nil {
		return err
	}
	defer connect.Close(conn)
	w.activity = activity{}
	for notified, due := false, time.Now(); ; {
		onTimer := !time.Now().Before(due)
		if onTimer {
			due = time.Now().Add(watchEvery)
		}
		err := w.lookAtCatalogs(ctx, conn, notified)
		if err == nil && onTimer && w.roles && w.rolesDue {
			w.rolesDue = false
			err = w.lookAtRoles(ctx, conn)
		}
		if err == nil {
			notified, err = w.pause(ctx, conn, listening, due)
		}
		if err != nil {
			return err
		}
	}
}

// connect also listens, except in main, where the listener does, and behind a pooler, where nothing arrives.
func (w *watcher) connect(ctx context.Context) (conn *pgx.Conn, listening bool, err error) {
	config, err := w.configure(ctx)
	if err != nil {
		return nil, false, err
	}
	config.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {
		if listening {
			signal(w.notified)
		}
	}
	if conn, err = connect.OpenPreparing(ctx, config); err != nil {
		return nil, false, err
	}
	listening = w.datastore.Code != schema.Main && connect.IsDirect(conn) && exec(ctx, conn, "LISTEN "+triggers.Channel) == nil
	return conn, listening, nil
}

// pause waits until a moment or a notification.
func (w *watcher) pause(ctx context.Context, conn *pgx.Conn, listening bool, until time.Time) (notified bool, err error) {
	waiting, cancel := context.WithDeadline(ctx, until)
	defer cancel()
	if listening && len(w.notified) == 0 {
		_ = conn.PgConn().WaitForNotification(waiting) // a dead link fails the next look
	}
	select {
	case <-w.notified:
		return true, nil
	case <-waiting.Done():
		return false, context.Cause(ctx)
	}
}

// Whoever is in permsync.wait holds the advisory lock.
const lookSQL = `
	SELECT pg_catalog.statement_timestamp(), pg_catalog.pg_current_snapshot()::text, (SELECT checksum FROM permsync.checked),
	       NOT pg_catalog.pg_try_advisory_xact_lock(pg_catalog.hashtext('permsync wait'))`

func (w *watcher) lookAtCatalogs(ctx context.Context, conn *pgx.Conn, notified bool) error {
	var at time.Time
	var checked *int64
	var awaited bool
	var snapshot string
	began, before := time.Now(), w.catalogs
	err := queryRow(ctx, conn, lookSQL, &at, &snapshot, &checked, &awaited)
	if err == nil && w.activity.advance(snapshot, w.heartbeat()) {
		w.rolesDue = true
		err = queryRow(ctx, conn, `SELECT permsync.catalog_checksum()`, &w.catalogs)
	}
	if err != nil {
		return fmt.Errorf("looking at the catalogs: %w", err)
	}
	if notified && w.catalogs == before {
		// The DDL was of a kind that the checksum leaves out, or the notification was false. Anyone can
		// notify, so those get at most half the time.
		signal(w.compare)
		_ = sleep(ctx, time.Since(began)) // the next pause checks the context
	}
	if isChecked := checked != nil && *checked == w.catalogs; isChecked && !awaited {
		return nil
	}
	if !w.tell(ctx, report{}) || !awaited {
		return nil
	}
	_, err = writeRows(ctx, conn, "UPDATE permsync.checked SET checked_at = "+sqltext.Literal(at.UTC().Format(time.RFC3339Nano)))
	return err
}

// rolesChecksumSQL works as permsync.catalog_checksum does. Only a superuser can see who wrote the
// rows of pg_authid, so there the content counts.
const rolesChecksumSQL = `
	SELECT (SELECT (pg_catalog.count(*) << 32) | ((pg_catalog.count(*) * pg_catalog.age('3'::xid) - coalesce(pg_catalog.sum(pg_catalog.age(xmin)), 0)) & 4294967295)
	        FROM pg_catalog.pg_auth_members WHERE xmin <> 1)
	     + (SELECT pg_catalog.sum(pg_catalog.hashnameextended(rolname, oid::bigint << 7 | (rolcanlogin::int + 2 * rolinherit::int + 4 * rolsuper::int
	               + 8 * rolcreaterole::int + 16 * rolcreatedb::int + 32 * rolreplication::int + 64 * rolbypassrls::int)) >> 32)
	        FROM pg_catalog.pg_roles)::bigint`

// lookAtRoles reads the roles whenever they have changed. The worker's own passes change them too,
// and only the leader loop can tell those changes from drift.
func (w *watcher) lookAtRoles(ctx context.Context, conn *pgx.Conn) error {
	var checksum int64
	if err := queryRow(ctx, conn, rolesChecksumSQL, &checksum); err != nil || checksum == w.allRoles {
		return err
	}
	r := report{read: time.Now()}
	reading, cancel := context.WithTimeout(ctx, stuckAfter)
	defer cancel()
	err := snapshot(reading, conn, func() error {
		server, err := schema.ReadServer(reading, conn)
		if err == nil {
			r.cluster, err = schema.ReadCluster(reading, conn, server, w.prefix)
		}
		return err
	})
	if err == nil {
		w.tell(ctx, r)
		w.allRoles = checksum
	}
	return err
}

// tell waits until the leader loop has dealt with a report.
func (w *watcher) tell(ctx context.Context, r report) (inForce bool) {
	r.datastore, r.done = w.datastore, make(chan bool, 1)
	select {
	case w.reports <- r:
	case <-ctx.Done():
	}
	select {
	case inForce = <-r.done:
	case <-ctx.Done():
	}
	return inForce
}
