// Package transfer moves a model between files and the database: import, export and adopt.
package transfer

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/connect/observer"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

// Open connects to the database that holds the tables. It checks the installation, unless the login sees
// only part of the nine tables and so cannot.
func Open(ctx context.Context, pool *pgxpool.Pool) (*pgx.Conn, error) {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return nil, err
	}
	var installation migrations.Installation
	if err = observer.Admit(ctx, conn); err == nil {
		installation, err = migrations.Read(ctx, conn)
	}
	if err == nil {
		err = installation.CheckMain()
	}
	if err != nil && !errors.Is(err, observer.ErrRefused) {
		connect.Close(conn)
		return nil, err
	}
	return conn, nil
}

// readCatalogs reads the objects and roles as of one moment, with no need of permsync's schema.
func readCatalogs(ctx context.Context, conn *pgx.Conn, prefix string) (catalog *schema.Catalog, cluster *schema.Cluster, err error) {
	err = pgx.BeginTxFunc(ctx, conn, pgx.TxOptions{IsoLevel: pgx.RepeatableRead, AccessMode: pgx.ReadOnly}, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, "SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off"); err != nil {
			return err
		}
		server, err := schema.ReadServer(ctx, tx)
		if err != nil {
			return err
		}
		if cluster, err = schema.ReadCluster(ctx, tx, server, prefix); err != nil {
			return err
		}
		catalog, err = schema.ReadCatalog(ctx, tx, server, false)
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("reading the catalogs: %w", err)
	}
	return catalog, cluster, nil
}
