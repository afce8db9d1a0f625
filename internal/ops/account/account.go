package account

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
)

// SetPassword sets a user's password, with the authority that permsync.set_password asks for. It
// reports whether some of that is left to the next pass, as when the role does not exist yet.
func SetPassword(ctx context.Context, pool *pgxpool.Pool, user, password string) (queued bool, err error) {
	verifier, err := Verifier(password)
	if err != nil {
		return false, err
	}
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return false, err
	}
	defer connect.Close(conn)
	// Users may set their own passwords, and cannot read the installation.
	if err := checkInstalled(ctx, conn); err != nil && !errors.Is(err, migrations.ErrNotOwner) {
		return false, err
	}
	if _, err := conn.Exec(ctx, `SELECT permsync.set_password($1, $2)`, user, verifier); err != nil {
		return false, fmt.Errorf("setting the password: %w", err)
	}
	err = conn.QueryRow(ctx, `SELECT NOT EXISTS (SELECT FROM pg_catalog.pg_roles WHERE rolname = $1::text)`, user).Scan(&queued)
	return queued, err
}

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
