// Package doctor finds out whether a worker can do its job, and writes the SQL that a superuser must
// run where it cannot. It changes nothing, and needs no privilege but CONNECT.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/sync"
)

// doctor is one examination of all datastores.
type doctor struct {
	pool     *pgxpool.Pool
	options  sync.Options
	report   Report
	prefix   string
	isWorker bool              // the role is meant to be the worker
	state    *sqlgen.State     // nil unless the model can be read
	servers  map[string]string // the first datastore of each, by schema.Server.Instance
	newRoles map[string]bool   // those that the repair creates
}

// exam is the examination of one datastore.
type exam struct {
	*Datastore
	conn          *pgx.Conn
	cluster       *schema.Cluster
	catalog       *schema.Catalog
	model         *schema.Model // nil if it cannot be read
	installation  migrations.Installation
	unusable      error // why the permsync schema is there and cannot be used
	code          map[uint32]code
	databaseOwner string // as the repair so far leaves it
	newRoles      map[string]bool
}

// Examine checks the pool's role in every datastore. It fails only if it cannot look at main.
func Examine(ctx context.Context, pool *pgxpool.Pool, options sync.Options) (Report, error) {
	if options.Getenv == nil {
		options.Getenv = os.Getenv
	}
	d := &doctor{pool: pool, options: options, servers: map[string]string{}, newRoles: map[string]bool{}}
	if err := d.examineMain(ctx); err != nil {
		return Report{}, err
	}
	if d.state != nil && d.isWorker {
		for _, site := range d.state.Sites[1:] {
			if !site.Retired {
				d.examineOther(ctx, site)
			}
		}
	}
	d.report.Healthy = !slices.ContainsFunc(d.report.Datastores, (*Datastore).failed)
	return d.report, context.Cause(ctx)
}

func (d *doctor) newExam(code, database string) *exam {
	e := &exam{Datastore: &Datastore{Code: code, Database: database}, newRoles: d.newRoles}
	d.report.Datastores = append(d.report.Datastores, e.Datastore)
	return e
}

func (d *doctor) examineMain(ctx context.Context) (err error) {
	e := d.newExam(schema.Main, "")
	if e.conn, err = connect.One(ctx, d.pool); err != nil {
		return err
	}
	defer connect.Close(e.conn)
	var unreadable error
	d.state, unreadable = sync.Read(ctx, d.pool, d.options)
	if usable, err := d.examine(ctx, e); err != nil || !usable {
		return err
	}
	d.isWorker = true
	e.checkInstallation(d.prefix, unreadable)
	if err := e.checkTriggers(ctx); err != nil {
		return err
	}
	return e.checkNotifications(ctx, d.pool)
}

func (d *doctor) examineOther(ctx context.Context, site *sqlgen.Site) {
	e := d.newExam(site.Code, site.Database)
	var err error
	if e.conn, err = d.dial(ctx, site); err == nil {
		defer connect.Close(e.conn)
		_, err = d.examine(ctx, e)
	}
	if err != nil {
		e.add(Failed, "connection", err.Error())
	}
	for _, p := range d.state.Problems {
		if p.Datastore == site.Code && !e.failed() {
			e.add(Failed, "datastore", p.Message+"; "+p.Fix)
		}
	}
}

func (d *doctor) dial(ctx context.Context, site *sqlgen.Site) (*pgx.Conn, error) {
	datastores := connect.Datastores{Main: d.pool, Getenv: d.options.Getenv, PasswordCommand: d.options.PasswordCommand}
	config, err := datastores.Config(ctx, site.Code, site.Database)
	if err != nil {
		return nil, err
	}
	return connect.Open(ctx, config)
}

// examine makes the checks that all datastores share. It stops early on a server or with a role that is of no use.
func (d *doctor) examine(ctx context.Context, e *exam) (usable bool, err error) {
	tx, err := e.conn.BeginTx(ctx, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly})
	if err != nil {
		return false, err
	}
	defer tx.Rollback(ctx)
	if _, err := tx.Exec(ctx, "SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off; SET LOCAL bytea_output = hex"); err != nil {
		return false, err
	}
	server, err := schema.ReadServer(ctx, e.conn)
	if err != nil {
		return false, err
	}
	e.Database, e.Server = server.Database, cmp.Or(d.servers[server.Instance], e.Code)
	d.servers[server.Instance] = e.Server
	if usable, err := e.checkServer(ctx, server.Major); err != nil || !usable {
		return false, err
	}
	if err := d.read(ctx, e, server); err != nil {
		return false, err
	}
	if isWorker, err := e.checkIdentity(ctx); err != nil || !isWorker {
		return false, err
	}
	if e.Server == e.Code {
		e.checkRole()
		e.checkAdmin(d.prefix)
		e.checkOutsideRoles()
		if err := e.checkLogins(ctx); err != nil {
			return false, err
		}
	}
	if err := e.readCode(ctx); err != nil {
		return false, err
	}
	e.databaseOwner = e.database().Owner
	e.checkOwners()
	if err := e.checkSchemaOwner(ctx); err != nil {
		return false, err
	}
	e.checkPromotions()
	return true, e.checkEventTrigger(ctx)
}

func (d *doctor) read(ctx context.Context, e *exam, server schema.Server) (err error) {
	e.installation, e.unusable = migrations.Read(ctx, e.conn)
	if e.unusable != nil && !errors.Is(e.unusable, migrations.ErrNotOwner) && !errors.Is(e.unusable, migrations.ErrNewer) {
		return e.unusable
	}
	if d.prefix = cmp.Or(d.prefix, e.installation.Prefix); d.prefix == "" {
		// A new login cannot read the permsync schema.
		var err error
		if d.prefix, err = schema.ReadPrefix(ctx, e.conn); err != nil {
			return fmt.Errorf("finding the prefix: %w", err)
		}
	}
	if e.cluster, err = schema.ReadCluster(ctx, e.conn, server, d.prefix); err != nil {
		return err
	}
	if d.state != nil {
		e.model = d.state.Model
		for _, site := range d.state.Sites {
			if site.Code == e.Code && site.Catalog != nil {
				e.catalog = site.Catalog
				return nil
			}
		}
	}
	e.catalog, err = schema.ReadCatalog(ctx, e.conn, server, false)
	return err
}
