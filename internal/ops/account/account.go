// Package account changes what an operator sets by command: passwords and settings.
package account

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

func checkInstalled(ctx context.Context, conn *pgx.Conn) error {
	installation, err := migrations.Read(ctx, conn)
	if err != nil {
		return err
	}
	return installation.CheckMain()
}

// Settings changes some settings, and returns them all.
func Settings(ctx context.Context, pool *pgxpool.Pool, changes schema.Settings) (schema.Settings, error) {
	for name, value := range changes {
		if err := name.Check(value); err != nil {
			return nil, err
		}
	}
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	if err := checkInstalled(ctx, conn); err != nil {
		return nil, err
	}
	for name, value := range changes {
		_, err := conn.Exec(ctx, `INSERT INTO permsync.setting VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value`, string(name), value)
		if err != nil {
			return nil, fmt.Errorf("setting %s: %w", name, err)
		}
	}
	return schema.ReadSettings(ctx, conn)
}
