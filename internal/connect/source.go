package connect

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Source says where to connect. Each connection reads the password, service and certificate files
// again, as libpq does, so a rotated secret needs no restart.
type Source struct {
	// String is a URL or key=value pairs. libpq's variables and files supply what it leaves out.
	String string
	// PasswordCommand, if set, is run by the shell for each connection, and prints the password.
	PasswordCommand string
	// Datastore is the code that the command is told. The default is main.
	Datastore string
}

// Pool checks the settings, and returns a pool that has not connected yet.
func (s Source) Pool(ctx context.Context) (*pgxpool.Pool, error) {
	config, err := Source{String: s.String}.read(ctx)
	if err != nil {
		return nil, err
	}
	config.BeforeConnect = func(ctx context.Context, next *pgx.ConnConfig) error {
		fresh, err := s.read(ctx)
		if err == nil {
			*next = *fresh.ConnConfig
		}
		return err
	}
	return pgxpool.NewWithConfig(ctx, config)
}

// read makes the configuration of one connection.
func (s Source) read(ctx context.Context) (*pgxpool.Config, error) {
	text, extra, err := connString(s.String).extraParameters()
	if err != nil {
		return nil, err
	}
	config, hosts, err := text.parseHosts(extra["hostaddr"])
	if err != nil {
		return nil, err
	}
	conn := &config.ConnConfig.Config
	if err := extra.apply(conn, hosts); err != nil {
		return nil, err
	}
	if err := s.findPasswords(ctx, text, conn, hosts); err != nil {
		return nil, err
	}
	hosts.install(conn)
	return config, nil
}
