package migrations

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/triggers"
)

// Options are the choices of Run. The zero value keeps what is installed and takes the defaults otherwise.
type Options struct {
	// Prefix starts the name of every profile role; the default is ps_. It is fixed once roles exist.
	Prefix string
	// Owner is the worker's role, for a superuser who installs on its behalf. The default is the only
	// role that could be the worker, or else the installing role.
	Owner string
}

// Result says what Run left behind.
type Result struct {
	From         int    `json:"from_version"`
	To           int    `json:"version"`
	Prefix       string `json:"prefix"`
	Owner        string `json:"owner"`
	EventTrigger bool   `json:"event_trigger"`
}

// Run installs or upgrades the permsync schema and its triggers in the main database. Several runs may
// overlap, and a run finishes what an interrupted one began. See also [InstallEventTriggers].
func Run(ctx context.Context, pool *pgxpool.Pool, options Options) (Result, error) {
	if p := options.Prefix; p != "" && !isValidPrefix(p) {
		return Result{}, fmt.Errorf("prefix %q is not valid: use up to 20 lower-case letters, digits and underscores, not starting with a digit or pg_", p)
	}
	guard, err := connect.One(ctx, pool)
	if err != nil {
		return Result{}, err
	}
	// The lock is a transaction's, on a connection of its own, so that it holds behind a pooler too.
	defer connect.Close(guard, `ROLLBACK`)
	_, err = guard.Exec(ctx, `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL search_path = pg_catalog; SET LOCAL lock_timeout = '1min';
		SET LOCAL idle_in_transaction_session_timeout = '1h'; SELECT pg_advisory_xact_lock(hashtext('permsync migrate'))`)
	if err != nil {
		return Result{}, fmt.Errorf("waiting for another `permsync migrate` to finish: %w", err)
	}
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return Result{}, err
	}
	defer connect.Close(conn)
	return run(ctx, conn, options)
}

func run(ctx context.Context, conn *pgx.Conn, options Options) (result Result, err error) {
	caller := runner{ctx: ctx, conn: conn}
	if err := caller.step(func() (err error) { result, err = prepare(ctx, conn, options); return err }); err != nil {
		return result, err
	}
	owner := runner{ctx, conn, fmt.Sprintf(`SET LOCAL ROLE %s; SET LOCAL permsync.prefix = %s`, sqltext.Ident(result.Owner), sqltext.Literal(result.Prefix))}
	if err := migrateUp(owner, result.From); err != nil {
		return result, fmt.Errorf("migrating the permsync schema: %w", err)
	}
	if err := owner.step(func() error { return changePrefix(ctx, conn, result.Prefix) }); err != nil {
		return result, fmt.Errorf("changing the prefix: %w", err)
	}
	if err := owner.step(func() error { return triggers.InstallCapture(ctx, conn) }); err != nil {
		return result, err
	}
	err = caller.step(func() (err error) { result.EventTrigger, err = triggers.InstallEvent(ctx, conn); return err })
	return result, err
}

// prepare settles the prefix and the schema's owner.
func prepare(ctx context.Context, conn *pgx.Conn, options Options) (Result, error) {
	before, err := Read(ctx, conn)
	if err != nil {
		return Result{}, err
	}
	if before.Version > 0 && before.Datastore != "main" {
		return Result{}, before.CheckMain()
	}
	result := Result{From: before.Version, To: latest(), Prefix: cmp.Or(options.Prefix, before.Prefix, schema.DefaultPrefix)}
	if err := checkPrefix(ctx, conn, before, result.Prefix); err != nil {
		return result, err
	}
	result.Owner, err = ownSchema(ctx, conn, options.Owner)
	return result, err
}

func migrateUp(target runner, committed int) error {
	if err := target.exec(versionTable); err != nil {
		return err
	}
	source, err := iofs.New(upFiles(), ".")
	if err != nil {
		return err
	}
	m, err := migrate.NewWithInstance("embedded", source, "postgres", target)
	if err != nil {
		return err
	}
	if recorded, dirty, _ := m.Version(); dirty || int(recorded) != committed {
		if err := m.Force(cmp.Or(committed, database.NilVersion)); err != nil {
			return err
		}
	}
	if err := m.Up(); !errors.Is(err, migrate.ErrNoChange) {
		return err
	}
	return nil
}
