package sync

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// session is the connections of one run and what it last read through them. One goroutine uses it.
type session struct {
	pool    *pgxpool.Pool
	options Options
	main    *pgx.Conn
	others  map[schema.Datastore]*pgx.Conn
	// down holds the datastores that did not answer. No pass waits for them again until they are taken out.
	down     map[schema.Datastore]error
	lease    *lease // nil while it only reads
	resident bool
	removal  bool
	keepers  map[string]*pgx.Conn // see commitAsKeeper
	// Upgrades of datastores' schemas: those that the next plan starts with, and those that ran and are not yet recorded.
	upgradesDue, upgradesDone []sqlgen.Transaction

	lane *lane // nil unless it applies

	prefix    string
	state     *sqlgen.State
	target    *sqlgen.Target
	catalogs  map[schema.Datastore]*catalogState
	rolesRead time.Time                      // when it last began to read all the roles
	events    map[string]triggers.EventState // by datastore
	obstacles sqlgen.Obstacles

	problems     []sqlgen.Problem // of the plans and the passwords
	failedChores map[chore]sqlgen.Problem
	recorded     []sqlgen.Problem // those in permsync.problem; nil until this session has written them
	// hurry, if set, says that changes are waiting behind this pass.
	hurry func() bool
}

// openSession connects. A session with a lease is a worker's, which lasts.
func openSession(ctx context.Context, pool *pgxpool.Pool, options Options, l *lease) (*session, error) {
	if options.Getenv == nil {
		options.Getenv = os.Getenv
	}
	s := &session{pool: pool, options: options, others: map[schema.Datastore]*pgx.Conn{}, down: map[schema.Datastore]error{}}
	s.resident, s.failedChores = l != nil, map[chore]sqlgen.Problem{}
	config, err := connect.Config(ctx, pool)
	if err != nil {
		return nil, err
	}
	if s.main, err = s.open(ctx, config); err != nil {
		return nil, err
	}
	installation, err := s.installation(ctx)
	if err != nil {
		s.close()
		return nil, err
	}
	s.lease, s.prefix = l, installation.Prefix
	return s, nil
}

func (s *session) open(ctx context.Context, config *pgx.ConnConfig) (*pgx.Conn, error) {
	// A GRANT or REVOKE without authority is only a warning. Reading back decides; this says why.
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) {
		if n.SeverityUnlocalized == "WARNING" {
			s.options.Logger.Warn().Str("code", n.Code).Msg("PostgreSQL warns: " + n.Message)
		}
	}
	// A pooler can hand this connection the notifications of someone's LISTEN; pgx would keep them for ever.
	config.OnNotification = func(*pgconn.PgConn, *pgconn.Notification) {}
	if s.resident {
		return connect.OpenPreparing(ctx, config)
	}
	conn, err := connect.Open(ctx, config)
	if err == nil && s.options.observe {
		if err := observer.Admit(ctx, conn); err != nil {
			connect.Close(conn)
			return nil, err
		}
	}
	return conn, err
}

func (s *session) installation(ctx context.Context) (migrations.Installation, error) {
	installation, err := migrations.Read(ctx, s.main)
	if err == nil {
		err = installation.CheckMain()
	}
	return installation, err
}

func (s *session) close() {
	s.lane.close()
	if s.lease != nil {
		s.lease.release(s.main)
	}
	for _, conn := range s.others {
		connect.Close(conn)
	}
	for _, conn := range s.keepers {
		connect.Close(conn)
	}
	connect.Close(s.main)
}

func (s *session) conn(site *sqlgen.Site) *pgx.Conn {
	if site == s.state.Sites[0] {
		return s.main
	}
	return s.others[site.Datastore]
}

func (s *session) resolve() {
	if s.removal {
		s.target = sqlgen.ResolveRemoval(s.state)
	} else {
		s.target = sqlgen.Resolve(s.state)
	}
	s.lane.follow(s)
	s.lease.progress()
}

// answerTimeout bounds what a live server does at once, so that a dead link does not look like an idle one.
const answerTimeout = 5 * time.Second

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-time.After(d):
		return nil
	}
}

func processName() string {
	host, _ := os.Hostname() // the process id alone will do
	return fmt.Sprintf("%s:%d", host, os.Getpid())
}
