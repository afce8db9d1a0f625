package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/demo/localpg"
)

const (
	database  = "app"
	superuser = "postgres"
	// worker has CREATEROLE and inherits from the owner, as on a managed cloud.
	worker = "worker"
)

// site is a new cluster, on disk and with default settings, that holds a workload's tables.
type site struct {
	*workload
	server *localpg.Server
	binary string
	admin  *pgx.Conn // the superuser's
	conns  []*pgx.Conn
}

// newSite starts a cluster with tables but no roles. The caller closes it.
func (b *bench) newSite(ctx context.Context, w *workload) (*site, error) {
	server, err := localpg.Start(ctx, localpg.Options{Major: b.major, Progress: os.Stderr})
	if err != nil {
		return nil, err
	}
	b.major = server.Major
	s := &site{workload: w, server: server, binary: b.binary}
	return s.orClose(s.createTables(ctx))
}

// modelledSite also has permsync installed by a role, and the model in its tables.
func (b *bench) modelledSite(ctx context.Context, w *workload, role string) (*site, error) {
	s, err := b.newSite(ctx, w)
	if err != nil {
		return nil, err
	}
	if _, _, err = s.permsync(ctx, role, "migrate", "--owner", role); err == nil {
		err = s.exec(ctx, w.modelSQL(), "CHECKPOINT")
	}
	return s.orClose(err)
}

// syncedSite also has the model, and whatever the extra SQL adds to it, in force.
func (b *bench) syncedSite(ctx context.Context, w *workload, extra ...string) (*site, error) {
	s, err := b.modelledSite(ctx, w, worker)
	if err != nil {
		return nil, err
	}
	if err = s.exec(ctx, extra...); err == nil {
		_, _, err = s.permsync(ctx, worker, "reconcile")
	}
	if err == nil {
		err = s.rest(ctx)
	}
	return s.orClose(err)
}

// rest does now what autovacuum and the checkpointer would otherwise do in the middle of a measurement.
func (s *site) rest(ctx context.Context) error {
	return s.exec(ctx, `VACUUM ANALYZE pg_class, pg_attribute, pg_type, pg_depend, pg_namespace, pg_authid, pg_auth_members,
		pg_shdepend, pg_shdescription, pg_policy, pg_description, permsync.usuario, permsync.usuario_perfiles, permsync.usuarioperfil,
		permsync.usuarioperfil_objetos, permsync.history, permsync.user_value`, "CHECKPOINT")
}

func (s *site) createTables(ctx context.Context) (err error) {
	if s.admin, err = s.connect(ctx, superuser, "postgres"); err != nil {
		return err
	}
	err = s.exec(ctx, "CREATE ROLE app_owner; CREATE ROLE worker LOGIN CREATEROLE IN ROLE app_owner, pg_signal_backend",
		"CREATE DATABASE app OWNER app_owner")
	if err != nil {
		return err
	}
	if s.admin, err = s.login(ctx, superuser); err != nil {
		return err
	}
	steps := []string{"ALTER SCHEMA public OWNER TO app_owner"}
	for _, schema := range s.schemas {
		steps = append(steps, schemaSQL(schema))
	}
	return s.exec(ctx, append(steps, "ANALYZE", "CHECKPOINT")...)
}

// login opens a connection that closes with the site.
func (s *site) login(ctx context.Context, role string) (*pgx.Conn, error) {
	return s.connect(ctx, role, database)
}

func (s *site) connect(ctx context.Context, role, database string) (*pgx.Conn, error) {
	conn, err := pgx.Connect(ctx, s.server.URL(role, database))
	if err == nil {
		s.conns = append(s.conns, conn)
	}
	return conn, err
}

// exec runs each script as the superuser, in a transaction of its own.
func (s *site) exec(ctx context.Context, scripts ...string) error {
	for _, sql := range scripts {
		if _, err := s.admin.Exec(ctx, sql); err != nil {
			return fmt.Errorf("running %.60q: %w", sql, err)
		}
	}
	return nil
}

func (s *site) orClose(err error) (*site, error) {
	if err != nil {
		return nil, errors.Join(err, s.server.Stop())
	}
	return s, nil
}

func (s *site) close() {
	for _, conn := range s.conns {
		_ = conn.Close(context.Background()) // the server is about to go
	}
	if err := s.server.Stop(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
	}
}
