package migrations

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/triggers"
)

// EventTrigger is the state of the event trigger in one datastore.
type EventTrigger struct {
	Datastore string              `json:"datastore"`
	State     triggers.EventState `json:"state,omitempty"`
	HasRules  bool                `json:"has_rules"`       // a pass has told it what to protect
	Error     string              `json:"error,omitempty"` // why the datastore could not be tried
}

// InstallEventTriggers installs or updates the event trigger in every datastore where the pool's role
// may create one, and reports on each, main first. Call it after [Run]. It reaches other servers as the
// worker does, through the variables that getenv reads and the command, if any, that prints a password.
// A datastore that fails stops no other.
func InstallEventTriggers(ctx context.Context, pool *pgxpool.Pool, getenv func(string) string, passwordCommand string) ([]EventTrigger, error) {
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return nil, err
	}
	defer connect.Close(conn)
	var prefix string
	var others []schema.Datastore
	err = runner{ctx: ctx, conn: conn}.step(func() error {
		main, err := Read(ctx, conn)
		if err == nil {
			prefix, err = main.Prefix, main.CheckMain()
		}
		if err == nil {
			rows, _ := conn.Query(ctx, `SELECT fcodigo, coalesce(fdatabase, '') FROM permsync.base WHERE fcodigo <> 'main' ORDER BY 1`)
			others, err = pgx.CollectRows(rows, pgx.RowToStructByPos[schema.Datastore]) // it has Query's error too
		}
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("reading the datastores: %w", err)
	}
	events := []EventTrigger{installEventTrigger(ctx, conn, prefix, schema.Main)}
	for _, d := range others {
		config, err := connect.Datastores{Main: pool, Getenv: getenv, PasswordCommand: passwordCommand}.Config(ctx, d.Code, d.Database)
		var other *pgx.Conn
		if err == nil {
			other, err = connect.Open(ctx, config)
		}
		if err != nil {
			events = append(events, EventTrigger{Datastore: d.Code, Error: err.Error()})
			continue
		}
		events = append(events, installEventTrigger(ctx, other, prefix, d.Code))
		connect.Close(other)
	}
	return events, nil
}

func installEventTrigger(ctx context.Context, conn *pgx.Conn, prefix, datastore string) EventTrigger {
	event := EventTrigger{Datastore: datastore}
	err := runner{ctx: ctx, conn: conn}.step(func() error {
		// Whoever writes base must not be able to aim a superuser at just any database.
		found, err := Read(ctx, conn)
		if err != nil {
			return err
		} else if found.Prefix != prefix || found.Datastore != datastore {
			return errors.New("no pass has made that database this datastore yet; run `permsync reconcile`, and then this again")
		}
		if _, err := triggers.InstallEvent(ctx, conn); err != nil {
			return err
		}
		if event.State, err = triggers.CheckEvent(ctx, conn); err != nil {
			return err
		}
		return conn.QueryRow(ctx, `SELECT obj_description(to_regclass('permsync.protections'), 'pg_class') IS NOT NULL`).Scan(&event.HasRules)
	})
	if err != nil {
		return EventTrigger{Datastore: datastore, Error: err.Error()}
	}
	return event
}
