// Package connect opens permsync's own connections from the configuration of a caller's pool. So
// permsync never takes a connection from the application, nor leaves a setting on one.
package connect

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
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
	// With a choice of hosts, follow the primary.
	for _, other := range config.Fallbacks {
		if config.ValidateConnect == nil && (other.Host != config.Host || other.Port != config.Port) {
			config.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
		}
	}
	return config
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
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return nil, Explain(err)
	}
	if err := pin(ctx, conn, config.ConnectTimeout); err != nil {
		Close(conn)
		return nil, fmt.Errorf("preparing a connection: %w", err)
	}
	return conn, nil
}

// pinSQL undoes the defaults of a role or database that would break permsync. A pooler announces a
// process id of its own; its sessions are shared, so they are left alone.
const pinSQL = `
	SELECT pg_catalog.set_config(name, value, false) FROM (VALUES
		('idle_session_timeout', '0'), ('statement_timeout', '0'), ('transaction_timeout', '0'), ('exit_on_error', 'off'),
		('default_transaction_isolation', 'read committed'), ('search_path', 'pg_catalog, pg_temp'), ('DateStyle', 'ISO'),
		('quote_all_identifiers', 'off'), ('standard_conforming_strings', 'on'), ('array_nulls', 'on')) s(name, value)
	WHERE pg_catalog.pg_backend_pid() OPERATOR(pg_catalog.=) %d AND pg_catalog.current_setting(name, true) IS NOT NULL`

const directKey = "permsync.direct"

func pin(ctx context.Context, conn *pgx.Conn, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, max(timeout, Timeout))
	defer cancel()
	results, err := conn.PgConn().Exec(ctx, fmt.Sprintf(pinSQL, conn.PgConn().PID())).ReadAll()
	conn.PgConn().CustomData()[directKey] = err == nil && len(results[0].Rows) > 0
	return err
}

// IsDirect reports whether a connection from Open has a server session to itself, with no pooler between.
func IsDirect(conn *pgx.Conn) bool { return conn.PgConn().CustomData()[directKey] == true }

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

// Explain shortens pgx's report of every attempt to connect. It leaves other errors alone.
func Explain(err error) error {
	failure, ok := errors.AsType[*pgconn.ConnectError](err)
	if !ok {
		return err
	}
	cause := failure.Unwrap()
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok {
		cause = refusal
	} else if network, ok := errors.AsType[*net.OpError](err); ok && !network.Timeout() {
		cause = network.Err
	}
	c := failure.Config
	return &connectError{
		fmt.Sprintf("cannot connect to database %q at %s as %q: %s", c.Database, net.JoinHostPort(c.Host, strconv.Itoa(int(c.Port))),
			c.User, strings.Join(strings.Fields(cause.Error()), " ")),
		cause,
	}
}

type connectError struct {
	message string
	cause   error
}

func (e *connectError) Error() string { return e.message }
func (e *connectError) Unwrap() error { return e.cause }

// Close runs some last statements and closes a connection, without waiting long for a dead one.
func Close(conn *pgx.Conn, last ...string) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for _, sql := range last {
		_, _ = conn.Exec(ctx, sql) // the end of the session has the same effect
	}
	_ = conn.Close(ctx)
}
