package sync

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// visit is one reading of a datastore other than main.
type visit struct {
	site    *sqlgen.Site
	conn    *pgx.Conn
	server  schema.Server
	err     error
	catalog *catalogState
	event   triggers.EventState
	// upgrade is set if its permsync schema was older than this program's.
	upgrade *sqlgen.Transaction
}

// errUnreachable marks a datastore that may come back by itself.
var errUnreachable = errors.New("it cannot be reached")

// readOthers reads the other datastores side by side, then resolves the state. One that fails is a problem.
func (s *session) readOthers(ctx context.Context) error {
	visits := s.planVisits()
	s.upgradesDue = nil
	var group sync.WaitGroup
	for _, v := range visits {
		group.Go(func() {
			if v.err == nil {
				v.err = s.visit(ctx, v)
			}
		})
	}
	group.Wait()
	for d, conn := range s.others {
		if !slices.ContainsFunc(visits, func(v *visit) bool { return v.conn == conn }) {
			connect.Close(conn)
		}
		delete(s.others, d)
	}
	for _, v := range visits {
		s.addSite(ctx, v, visits)
	}
	s.placeUnanswered()
	if err := context.Cause(ctx); err != nil {
		return err
	}
	// The token is in every datastore by now; this proves that it was still the holder's when it got there.
	if s.lease != nil && len(visits) > 0 {
		if err := s.lease.renew(ctx, s.main); err != nil {
			return err
		}
	}
	s.resolve()
	return nil
}

func (s *session) planVisits() (visits []*visit) {
	live, local := s.state.Model.Datastores, s.state.Sites[0].Cluster.Databases
	for i, d := range slices.Concat(live, s.state.Reached) {
		site := &sqlgen.Site{Datastore: d, Retired: i >= len(live)}
		if s.options.Getenv(connect.Variable(d.Code)) != "" {
			site.Variable = connect.Variable(d.Code)
		}
		vanished := site.Variable == "" && d.Database != "" && !slices.Contains(local, d.Database)
		if d.Code == schema.Main || site.Retired && (vanished || slices.Contains(live, d)) {
			continue
		}
		visits = append(visits, &visit{site: site, conn: s.others[d], err: s.down[d]})
	}
	return visits
}

// configFor says where a datastore is. A row chooses at most a database on main's own server.
func (s *session) configFor(ctx context.Context, d schema.Datastore) (*pgx.ConnConfig, error) {
	if d.Code == schema.Main {
		return connect.Config(ctx, s.pool)
	}
	return connect.Datastores{Main: s.pool, Getenv: s.options.Getenv, PasswordCommand: s.options.PasswordCommand}.Config(ctx, d.Code, d.Database)
}

func (s *session) dial(ctx context.Context, d schema.Datastore) (*pgx.Conn, error) {
	var conn *pgx.Conn
	config, err := s.configFor(ctx, d) // this too can fail for a while, as when a file is being rotated
	if err == nil {
		conn, err = s.open(ctx, config)
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnreachable, err)
	}
	return conn, nil
}

func (s *session) visit(ctx context.Context, v *visit) (err error) {
	if v.conn != nil && exec(ctx, v.conn, "SELECT") != nil {
		connect.Close(v.conn)
		v.conn = nil
	}
	if v.conn == nil {
		if v.conn, err = s.dial(ctx, v.site.Datastore); err != nil {
			return err
		}
	}
	installation, err := s.admit(ctx, v)
	if err != nil {
		return err
	}
	if s.lease != nil && installation.Version > 0 {
		if err := s.lease.extend(ctx, v.conn); err != nil {
			return fmt.Errorf("%w: %w", errUnreachable, err)
		}
	}
	if scripts := installation.DatastoreScripts(); installation.Version == 0 {
		v.site.Install = scripts
	} else if len(scripts) > 0 {
		if err := s.upgrade(ctx, v, scripts); err != nil {
			return err
		}
	}
	return snapshot(ctx, v.conn, func() (err error) {
		if v.catalog, err = s.completeCatalog(ctx, v.conn, v.server, v.site); err == nil {
			v.event, err = triggers.CheckEvent(ctx, v.conn)
		}
		return err
	})
}

// errNotOurs marks a database that this datastore never was, or no longer is.
var errNotOurs = errors.New("permsync will not manage it")

const ownedSQL = `SELECT pg_has_role(current_user, datdba, 'USAGE') AND NOT datistemplate FROM pg_database WHERE datname = current_database()`

// admit decides whether the worker may manage a database: whoever writes base must not reach just any.
func (s *session) admit(ctx context.Context, v *visit) (installation migrations.Installation, err error) {
	var owned bool
	err = snapshot(ctx, v.conn, func() (err error) {
		if v.server, err = schema.ReadServer(ctx, v.conn); err != nil {
			return err
		}
		err = v.conn.QueryRow(ctx, observer.SQL(v.conn, ownedSQL)).Scan(&owned)
		if err == nil && owned {
			installation, err = migrations.Read(ctx, v.conn)
		}
		return err
	})
	v.site.DatabaseName = v.server.Database
	switch {
	case err != nil:
	case !owned:
		err = fmt.Errorf("%w: database %q is a template, or the worker does not inherit from its owner", errNotOurs, v.server.Database)
	case v.server.Encoding != "UTF8" && v.server.Encoding != s.state.Sites[0].Cluster.Encoding:
		err = fmt.Errorf("%w: its encoding, %s, cannot hold all the text that main can", errNotOurs, v.server.Encoding)
	case installation.Version == 0 && (v.site.Retired || s.removal):
		err = errNotOurs
	case installation.Version > 0 && (installation.Prefix != s.state.Prefix || installation.Datastore != v.site.Code):
		err = fmt.Errorf("%w: database %q is already datastore %q of the installation with prefix %s",
			errNotOurs, v.server.Database, installation.Datastore, installation.Prefix)
	}
	return installation, err
}

func (s *session) addSite(ctx context.Context, v *visit, visits []*visit) {
	site := v.site
	s.noteUpgrade(v)
	if v.err == nil {
		v.err = s.joinCluster(ctx, v, visits)
	}
	if v.err == nil {
		s.others[site.Datastore], s.state.Sites = v.conn, append(s.state.Sites, site)
		s.catalogs[site.Datastore] = v.catalog
		if !site.Retired {
			s.noteEventTrigger(s.state, site.Code, v.event)
		}
		return
	}
	if v.conn != nil && !errors.Is(v.err, errOlderSchema) {
		connect.Close(v.conn)
	}
	if errors.Is(v.err, errNotOurs) && (site.Retired || s.removal) {
		return
	}
	timedOut := v.conn != nil && pgconn.Timeout(v.err)
	if timedOut || errors.Is(v.err, errUnreachable) || errors.Is(v.err, errUpgradeFailed) {
		s.down[site.Datastore] = v.err
	}
	site.Catalog, site.Cluster = nil, nil
	s.state.Sites = append(s.state.Sites, site)
	s.state.Problems = append(s.state.Problems, siteProblem(site, v.err))
}

// siteProblem reports a datastore that could not be read.
func siteProblem(site *sqlgen.Site, err error) sqlgen.Problem {
	problem := sqlgen.Problem{
		Datastore: site.Code, Table: "base", Subject: "base (" + site.Code + ")",
		Message: err.Error() + ", so nothing is changed in it", Fix: "bring the database back, or correct fdatabase or " + connect.Variable(site.Code),
	}
	switch {
	case errors.Is(err, errOlderSchema):
		problem.Message = err.Error() + ", so nothing else is known of it until it is upgraded"
		problem.Fix = "run `permsync reconcile` or a worker, which upgrades it first"
	case errors.Is(err, errUpgradeFailed):
		problem.Fix, problem.Delayed = "remove the cause; the worker tries again by itself", isBusy(err)
	case site.Retired:
		problem.Message = "the row is gone but its grants may remain: " + err.Error()
		problem.Fix = "let the worker reach it once more, or delete it from permsync.reached_datastore"
	}
	return problem
}

// joinCluster gives a site the roles of its server, which it shares with the other sites there.
func (s *session) joinCluster(ctx context.Context, v *visit, visits []*visit) error {
	for _, other := range s.state.Sites {
		switch {
		case other.Catalog == nil || other.Cluster.Instance != v.server.Instance:
		case other.DatabaseName == v.server.Database:
			return fmt.Errorf("%w: it is the same database as datastore %s", errNotOurs, other.Code)
		case other.Cluster.Worker != v.server.Worker:
			return fmt.Errorf("it shares a server with datastore %s, so it must be reached as %s too", other.Code, other.Cluster.Worker)
		default:
			v.site.Cluster = other.Cluster
		}
	}
	if v.site.Cluster != nil {
		return nil
	}
	var ours []string
	for _, other := range visits {
		if other.server.Instance == v.server.Instance {
			ours = append(ours, other.server.Database)
		}
	}
	return snapshot(ctx, v.conn, func() (err error) {
		if v.site.Cluster, err = schema.ReadCluster(ctx, v.conn, v.server, s.state.Prefix); err != nil {
			return err
		}
		// The roles may name as their home a database of ours that did not answer.
		if slices.ContainsFunc(visits, func(other *visit) bool { return other.err != nil && hasRolesOf(v.site.Cluster, other.site) }) {
			return nil
		}
		return sqlgen.CheckHome(v.site.Cluster, s.state.Prefix, ours)
	})
}

// placeUnanswered finds the cluster of each site that did not answer by its roles. They can then
// still lose members, and a pass through another database there does not take them for obsolete.
func (s *session) placeUnanswered() {
	for _, site := range s.state.Sites {
		for _, other := range s.state.Sites {
			if site.Cluster == nil && other.Catalog != nil && hasRolesOf(other.Cluster, site) {
				site.Cluster = other.Cluster
			}
		}
	}
}

func hasRolesOf(cluster *schema.Cluster, site *sqlgen.Site) bool {
	for _, role := range cluster.Roles {
		if role.Marker == (schema.Marker{Kind: schema.EveryoneRole, Of: site.Code}) {
			return true
		}
	}
	return false
}
