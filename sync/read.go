package sync

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// readAll reads the model and every datastore. In main, all of it comes from one snapshot.
func (s *session) readAll(ctx context.Context, detailed bool) (q queue, err error) {
	installation, err := s.installation(ctx)
	if err != nil {
		return q, err
	}
	s.state, s.target = nil, nil // so that two copies are not in memory at once
	state := &sqlgen.State{Prefix: installation.Prefix}
	err = modelSnapshot(ctx, s.main, beginSnapshot, func() (err error) {
		if q, err = s.lane.snapshotQueue(func() (queue, error) { return readQueue(ctx, s.main, detailed) }); err != nil {
			return err
		}
		return s.readMain(ctx, state)
	})
	if err != nil {
		return q, err
	}
	state.Now, s.state = q.now, state
	return q, s.readOthers(ctx)
}

// readDatabases reads everything again but the model, which stays the same throughout a pass.
func (s *session) readDatabases(ctx context.Context) error {
	state := &sqlgen.State{Prefix: s.state.Prefix, Now: s.state.Now, Model: s.state.Model}
	s.state, s.target = state, nil
	if err := snapshot(ctx, s.main, func() error { return s.readMain(ctx, state) }); err != nil {
		return err
	}
	return s.readOthers(ctx)
}

// readMain reads the model too, unless the state has one.
func (s *session) readMain(ctx context.Context, state *sqlgen.State) error {
	server, err := schema.ReadServer(ctx, s.main)
	if err != nil {
		return err
	}
	s.catalogs, s.events, s.rolesRead = map[schema.Datastore]*catalogState{}, map[string]triggers.EventState{}, time.Now()
	read, err := s.readModelAndRoles(ctx, server, state)
	if err != nil {
		return err
	}
	main := &sqlgen.Site{Datastore: schema.Datastore{Code: schema.Main}, DatabaseName: server.Database, Cluster: read.Cluster, Catalog: read.Catalog}
	state.Model, state.Sites = cmp.Or(state.Model, read.Model), []*sqlgen.Site{main}
	if err := sqlgen.CheckHome(main.Cluster, state.Prefix, []string{server.Database}); err != nil {
		return &refusal{err}
	}
	if s.catalogs[main.Datastore], err = s.completeCatalog(ctx, s.main, server, main); err != nil {
		return err
	}
	rows, _ := s.main.Query(ctx, observer.SQL(s.main, `SELECT code, database FROM permsync.reached_datastore ORDER BY 1, 2`)) // CollectRows has the error
	if state.Reached, err = pgx.CollectRows(rows, pgx.RowToStructByPos[schema.Datastore]); err != nil {
		return fmt.Errorf("reading the datastores: %w", err)
	}
	if state.Repairs, err = triggers.CheckCapture(ctx, s.main); err != nil {
		return err
	}
	event, err := triggers.CheckEvent(ctx, s.main)
	s.noteEventTrigger(state, schema.Main, event)
	return err
}

// readModelAndRoles reads the catalog in the same round trip, except for a worker, which reads that through its cache.
func (s *session) readModelAndRoles(ctx context.Context, server schema.Server, state *sqlgen.State) (read schema.Reading, err error) {
	if !s.resident {
		return schema.ReadMain(ctx, s.main, server, state.Prefix, state.Model == nil)
	}
	if state.Model == nil {
		if read.Model, err = schema.ReadModel(ctx, s.main); err != nil {
			return read, err
		}
	}
	read.Cluster, err = schema.ReadCluster(ctx, s.main, server, state.Prefix)
	return read, err
}
