package connect

import (
	"context"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// Variable names the environment variable that holds the connection string of a datastore on another server.
func Variable(code string) string {
	return "PERMSYNC_DATASTORE_" + strings.Map(func(r rune) rune {
		isLetter, isDigit := r >= 'A' && r <= 'Z', r >= '0' && r <= '9'
		if isLetter || isDigit {
			return r
		}
		return '_'
	}, strings.ToUpper(code))
}

// Datastores knows where every datastore is.
type Datastores struct {
	Main            *pgxpool.Pool
	Getenv          func(name string) string
	PasswordCommand string // for those that have a variable, and no password in it
}

// Config returns the settings for a new connection to a datastore. Only the environment can name
// another server: a row of base chooses at most a database on main's.
func (d Datastores) Config(ctx context.Context, code, database string) (*pgx.ConnConfig, error) {
	if text := d.Getenv(Variable(code)); text != "" {
		source := Source{String: text, Datastore: code}
		if d.PasswordCommand != "" && !connString(text).hasOwnPassword() {
			source.PasswordCommand = d.PasswordCommand
		}
		config, err := source.read(ctx)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", Variable(code), err)
		}
		return Tune(config.ConnConfig), nil
	}
	if database == "" {
		return nil, fmt.Errorf("it has no fdatabase, and the worker has no %s", Variable(code))
	}
	config, err := Config(ctx, d.Main)
	if err == nil {
		config.Database = database
	}
	return config, err
}
