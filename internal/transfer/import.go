package transfer

import (
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/transfer/fourd"
	"github.com/permsync/permsync/internal/transfer/modelrow"
	"github.com/permsync/permsync/internal/transfer/modelstore"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

// ImportOptions say how to import.
type ImportOptions struct {
	modelstore.Options
	Roles fourd.Options
	// Only lists the tables to import; nil stands for all that the files cover.
	Only []modelrow.Table
}

// Import merges what the files say into the tables, in one transaction.
func Import(ctx context.Context, pool *pgxpool.Pool, files *Input, opts ImportOptions) (*Report, error) {
	conn, err := Open(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	in := &Input{rows: maps.Clone(files.rows), roles: files.roles, notes: slices.Clone(files.notes)}
	if err := in.convertRoles(ctx, conn, opts.Roles); err != nil {
		return nil, err
	}
	in.keepOnly(opts.Only)
	outcome, err := modelstore.Import(ctx, conn, in.rows, opts.Options)
	if err != nil {
		return nil, err
	}
	outcome.Notes = append(in.notes, outcome.Notes...)
	return outcome, nil
}

// Report is what an import did, or would do.
type Report = modelstore.Outcome

func (in *Input) convertRoles(ctx context.Context, conn *pgx.Conn, opts fourd.Options) error {
	if len(in.roles) == 0 {
		return nil
	}
	installation, err := migrations.Read(ctx, conn)
	if errors.Is(err, migrations.ErrNotOwner) {
		installation.Prefix = schema.DefaultPrefix
	} else if err != nil {
		return err
	}
	catalog, cluster, err := readCatalogs(ctx, conn, installation.Prefix)
	if err != nil {
		return err
	}
	for _, file := range in.roles {
		rows, notes, err := file.Convert(catalog, cluster, opts)
		if err != nil {
			return err
		}
		in.add(rows, notes)
	}
	return nil
}
