package migrations

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/database"
	driver "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"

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

// Run installs or upgrades the permsync schema and its triggers. Several runs may overlap, and a run
// finishes what an interrupted one began.
func Run(ctx context.Context, pool *pgxpool.Pool, options Options) (Result, error) {
	if p := options.Prefix; p != "" && (!regexp.MustCompile(`^[a-z][a-z0-9_]{0,19}$`).MatchString(p) || strings.HasPrefix(p+"_", "pg_")) {
		return Result{}, fmt.Errorf("prefix %q is not valid: use up to 20 lower-case letters, digits and underscores, not starting with a digit or pg_", p)
	}
	conn, err := connect.One(ctx, pool)
	if err != nil {
		return Result{}, err
	}
	// The lock is the session's, so that it outlasts the transactions; unlocking is for poolers' sake.
	defer connect.Close(conn, `SELECT pg_advisory_unlock_all()`)
	_, err = conn.Exec(ctx, `SET search_path = pg_catalog; SET lock_timeout = '1min'; SELECT pg_advisory_lock(hashtext('permsync migrate'))`)
	if err != nil {
		return Result{}, fmt.Errorf("waiting for another `permsync migrate` to finish: %w", err)
	}
	return run(ctx, pool, conn, options)
}

func run(ctx context.Context, pool *pgxpool.Pool, conn *pgx.Conn, options Options) (Result, error) {
	before, err := Read(ctx, conn)
	if err != nil {
		return Result{}, err
	}
	if before.Version > 0 && before.Datastore != "main" {
		return Result{}, before.CheckMain()
	}
	result := Result{From: before.Version, To: latest(), Prefix: cmp.Or(options.Prefix, before.Prefix, "ps_")}
	if err := checkPrefix(ctx, conn, before, result.Prefix); err != nil {
		return result, err
	}
	if result.Owner, err = ownSchema(ctx, conn, options.Owner); err != nil {
		return result, err
	}
	// A short lock timeout, because an upgrade must not make the application queue behind it for long.
	session := fmt.Sprintf(`SET ROLE %s; SET search_path = pg_catalog; SET lock_timeout = '5s'; SET permsync.prefix = %s`,
		sqltext.Ident(result.Owner), sqltext.Literal(result.Prefix))
	if err := migrateUp(ctx, pool, session, before.Version); err != nil {
		return result, err
	}
	if _, err := conn.Exec(ctx, session); err != nil {
		return result, err
	}
	if _, err := conn.Exec(ctx, `UPDATE permsync.installation SET prefix = $1 WHERE prefix <> $1`, result.Prefix); err != nil {
		return result, fmt.Errorf("changing the prefix: %w", err)
	}
	if err := triggers.InstallCapture(ctx, conn); err != nil {
		return result, err
	}
	if _, err := conn.Exec(ctx, `RESET ROLE`); err != nil {
		return result, err
	}
	result.EventTrigger, err = triggers.InstallEvent(ctx, conn)
	return result, err
}

func migrateUp(ctx context.Context, pool *pgxpool.Pool, session string, committed int) error {
	config, err := connect.Config(ctx, pool)
	if err != nil {
		return err
	}
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, session)
		return err
	}))
	defer func() { _ = db.Close() }()
	target, err := driver.WithInstance(db, &driver.Config{SchemaName: "permsync", MigrationsTable: "schema_migrations"})
	if err != nil {
		return migrationError(err)
	}
	defer func() { _ = target.Close() }()
	source, err := iofs.New(files, ".")
	if err != nil {
		return err
	}
	m, err := migrate.NewWithInstance("embedded", source, "postgres", target)
	if err != nil {
		return err
	}
	if recorded, dirty, _ := m.Version(); dirty || int(recorded) != committed {
		if err := m.Force(cmp.Or(committed, database.NilVersion)); err != nil {
			return migrationError(err)
		}
	}
	if err := m.Up(); !errors.Is(err, migrate.ErrNoChange) {
		return migrationError(err)
	}
	return nil
}

// migrationError drops the text of the whole file, which golang-migrate puts in its errors.
func migrationError(err error) error {
	if byValue, ok := errors.AsType[database.Error](err); ok {
		err = byValue.OrigErr
	} else if byPointer, ok := errors.AsType[*database.Error](err); ok {
		err = byPointer.OrigErr
	}
	if err != nil {
		return fmt.Errorf("migrating the permsync schema: %w", err)
	}
	return nil
}

// checkPrefix refuses to abandon roles. A copy of a database has none of its own, so it may change.
func checkPrefix(ctx context.Context, conn *pgx.Conn, before Installation, prefix string) error {
	if before.Version == 0 || before.Prefix == prefix {
		return nil
	}
	var used bool
	err := conn.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM pg_shdescription WHERE description = $1 || current_database())`,
		schema.Marker{Kind: schema.HomeRole}.Comment(before.Prefix)+" of ").Scan(&used)
	if err == nil && used {
		err = fmt.Errorf("this installation already has roles with the prefix %s, so the prefix cannot change", before.Prefix)
	}
	return err
}
