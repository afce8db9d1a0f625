package transfer

import (
	"cmp"
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/transfer/adopt"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

// Adopt describes the database's grants as a model. It writes nothing, and works before permsync is installed.
func Adopt(ctx context.Context, pool *pgxpool.Pool) (adopt.Result, error) {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return adopt.Result{}, err
	}
	defer connect.Close(conn)
	source, err := readSource(ctx, conn)
	if err != nil {
		return adopt.Result{}, err
	}
	return adopt.Model(source), nil
}

func readSource(ctx context.Context, conn *pgx.Conn) (adopt.Source, error) {
	installation, err := migrations.Read(ctx, conn)
	source := adopt.Source{Model: &schema.Model{}, Prefix: cmp.Or(installation.Prefix, schema.DefaultPrefix)}
	if err != nil {
		return source, err
	}
	if source.Catalog, source.Cluster, err = readCatalogs(ctx, conn, source.Prefix); err != nil || installation.Version == 0 {
		return source, err
	}
	if err := installation.CheckMain(); err != nil {
		return source, err
	}
	for _, o := range source.Catalog.Objects {
		if o.Kind == schema.Schema && o.Origin == schema.Permsync {
			source.Worker = o.Owner
		}
	}
	rows, err := modelstore.Read(ctx, conn)
	source.Model = rows.Model()
	return source, err
}
