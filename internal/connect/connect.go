// Package connect opens permsync's own connections from the configuration of a caller's pool. So
// permsync never takes a connection from the application, nor leaves a setting on one.
//
// It also turns a connection string into such a pool ([Source]), adding the parts of libpq that pgx lacks.
package connect

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Timeout bounds an attempt on one host, unless the connection string has its own connect_timeout.
const Timeout = 3 * time.Second

// Config returns the settings for a new connection, after the pool's BeforeConnect hook, which may
// bring a fresh password.
func Config(ctx context.Context, pool *pgxpool.Pool) (*pgx.ConnConfig, error) {
	poolConfig := pool.Config()
	if poolConfig.BeforeConnect != nil {
		if err := poolConfig.BeforeConnect(ctx, poolConfig.ConnConfig); err != nil {
			return nil, fmt.Errorf("preparing a connection: %w", err)
		}
	}
	return Tune(poolConfig.ConnConfig), nil
}

// Tune adapts a configuration to permsync's needs.
func Tune(config *pgx.ConnConfig) *pgx.ConnConfig {
	// Named statements fail behind a pooler in transaction mode.
	config.DefaultQueryExecMode = pgx.QueryExecModeExec
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "permsync"
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = Timeout
	}
	isAnotherHost := func(other *pgconn.FallbackConfig) bool { return other.Host != config.Host || other.Port != config.Port }
	if config.ValidateConnect == nil && slices.ContainsFunc(config.Fallbacks, isAnotherHost) {
		config.ValidateConnect = followPrimary
	}
	return config
}

// followPrimary chooses among several hosts. It refuses a standby, and takes a primary whose
// transactions are read-only by default only when there is no other.
func followPrimary(ctx context.Context, conn *pgconn.PgConn) error {
	if err := pgconn.ValidateConnectTargetSessionAttrsPrimary(ctx, conn); err != nil {
		return err
	}
	if pgconn.ValidateConnectTargetSessionAttrsReadWrite(ctx, conn) == nil {
		return nil
	}
	// On a primary this returns pgx's "not preferred", which nobody else can construct.
	return pgconn.ValidateConnectTargetSessionAttrsPreferStandby(ctx, conn)
}

// One opens a connection to the pool's database.
func One(ctx context.Context, pool *pgxpool.Pool) (*pgx.Conn, error) {
	config, err := Config(ctx, pool)
	if err != nil {
		return nil, err
	}
	return Open(ctx, config)
}

// Open connects, and reports a failure in one line that holds no password.
func Open(ctx context.Context, config *pgx.ConnConfig) (*pgx.Conn, error) {
	conn, err := pgx.ConnectConfig(ctx, withSASLprep(config))
	if err != nil {
		return nil, Explain(err)
	}
	if err := overrideDefaults(ctx, conn, max(config.ConnectTimeout, Timeout)); err != nil {
		Close(conn)
		return nil, fmt.Errorf("preparing a connection: %w", err)
	}
	return conn, nil
}

// OpenPreparing is Open for a connection that repeats its queries: it prepares them unless it has a pooler.
func OpenPreparing(ctx context.Context, config *pgx.ConnConfig) (*pgx.Conn, error) {
	preparing := config.Copy()
	preparing.DefaultQueryExecMode = pgx.QueryExecModeCacheStatement
	preparing.StatementCacheCapacity = 128
	conn, err := Open(ctx, preparing)
	if err != nil || IsDirect(conn) {
		return conn, err
	}
	Close(conn)
	return Open(ctx, config)
}

// Close runs some last statements and closes a connection, without waiting long for a dead one.
func Close(conn *pgx.Conn, last ...string) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for _, sql := range last {
		_, _ = conn.Exec(ctx, sql) // the end of the session has the same effect
	}
	_ = conn.Close(ctx)
}
