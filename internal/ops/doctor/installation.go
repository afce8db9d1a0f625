package doctor

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/permsync/permsync/internal/connect"
	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/migrations"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen"
	"github.com/permsync/permsync/triggers"
)

// checkInstallation explains why the model is unreadable, if it is.
func (e *exam) checkInstallation(prefix string, unreadable error) {
	const check = "installation"
	switch {
	case unreadable == nil:
		e.add(OK, check, fmt.Sprintf("schema version %d, prefix %s", e.installation.Version, prefix))
	case errors.Is(unreadable, migrations.ErrNotInstalled):
		e.add(Note, check, unreadable.Error())
		if sqlgen.CheckHome(e.cluster, prefix, []string{e.Database}) != nil {
			e.add(Note, check, "the prefix "+prefix+" is taken in this cluster: choose another with `permsync migrate --prefix`")
		}
	case errors.Is(unreadable, migrations.ErrNotOwner):
		e.add(Failed, check, "the worker cannot read it; after the repair run doctor again, for the triggers and the other datastores")
	default:
		e.add(Failed, check, unreadable.Error())
	}
}

// ownTypesSQL lists the permsync schema's types that the worker does not own. The catalog has only those with an ACL.
const ownTypesSQL = `
	SELECT format('%I.%I', n.nspname, t.typname) FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace AND n.nspname = 'permsync'
	WHERE NOT pg_has_role(t.typowner, 'USAGE')
	  AND (t.typtype IN ('d', 'e') OR EXISTS (SELECT FROM pg_class WHERE oid = t.typrelid AND relkind = 'c'))
	ORDER BY 1`

// checkSchemaOwner leaves out the event trigger's functions: they run as whoever does DDL, so the worker
// must not own them. The functions that read link tables (from:...) stay with those tables' owners.
func (e *exam) checkSchemaOwner(ctx context.Context) error {
	rows, _ := e.conn.Query(ctx, ownTypesSQL)
	types, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil {
		return fmt.Errorf("reading the permsync schema's types: %w", err)
	}
	var foreign []*schema.Object
	for _, o := range e.catalog.Objects {
		isOurs := o.Origin == schema.Permsync && isGranted(o.Kind)
		staysPut := e.isEventFunction(o) || o.Routine != nil && strings.HasPrefix(o.Name, "from:")
		if isOurs && !o.Reachable && !staysPut {
			foreign = append(foreign, o)
		}
	}
	names, sql := spell(foreign), handOver(foreign, e.cluster.Worker)
	for _, name := range types {
		names, sql = append(names, "type "+name), append(sql, "ALTER TYPE "+name+" OWNER TO "+e.worker())
	}
	if len(names) > 0 {
		e.add(Failed, "permsync schema", "the worker does not own "+some(names), sql...)
	}
	return nil
}

func (e *exam) checkTriggers(ctx context.Context) error {
	if e.model == nil {
		return nil
	}
	tx, err := e.conn.Begin(ctx)
	if err != nil {
		return err
	}
	defer tx.Rollback(ctx)
	if _, err := tx.Exec(ctx, "SET LOCAL search_path = pg_catalog, pg_temp"); err != nil {
		return err
	}
	repairs, err := triggers.CheckCapture(ctx, e.conn)
	if err != nil {
		return err
	}
	e.addCaptureRepairs(repairs)
	return nil
}

// checkEventTrigger only notes what it finds: permsync works without the trigger.
func (e *exam) checkEventTrigger(ctx context.Context) error {
	const check, consequence = "event trigger", ", so DDL can open protected rows until the next pass; " +
		"`permsync migrate` as a role that may create event triggers "
	if e.installation.Version == 0 {
		return nil
	}
	switch state, err := triggers.CheckEvent(ctx, e.conn); {
	case err != nil:
		return err
	case state == triggers.EventWorking:
		e.add(OK, check, "it is installed")
	case state == triggers.EventOlder:
		e.add(Note, check, "it is an older one"+consequence+"updates it")
	default:
		e.add(Note, check, "it is "+string(state)+consequence+"installs it")
	}
	return nil
}

func (e *exam) addCaptureRepairs(repairs []triggers.Repair) {
	if len(repairs) == 0 {
		e.add(OK, "triggers", "they record every change")
		return
	}
	// As the worker, so that no function of permsync's comes to run as a superuser.
	sql := []string{"SET ROLE " + e.worker()}
	for _, repair := range repairs {
		sql = slices.Concat(sql, repair.SQL)
	}
	e.add(Failed, "triggers", "some were dropped, disabled or edited, so changes go unrecorded until a full pass restores them",
		append(sql, "RESET ROLE")...)
}

func (e *exam) checkNotifications(ctx context.Context, pool *pgxpool.Pool) error {
	const check = "notifications"
	var prepared bool
	if err := e.conn.QueryRow(ctx, `SELECT pg_catalog.current_setting('max_prepared_transactions') <> '0'`).Scan(&prepared); err != nil {
		return fmt.Errorf("reading max_prepared_transactions: %w", err)
	}
	off := e.model != nil && e.model.Settings.Get(schema.SettingNotify) == "off"
	if prepared && !off {
		e.add(Note, check, "a transaction that edits the permission tables cannot be prepared; if one must be, run `permsync config set notify off`")
	}
	if prepared {
		e.add(Note, check, "max_prepared_transactions is above zero, so the event trigger stays silent, and the worker notices DDL only by polling")
	}
	if off {
		e.add(OK, check, "the notify setting is off, so the worker polls")
		return nil
	}
	const unheard = "they do not arrive, as behind a pooler in transaction mode; connect the worker directly, or turn the notify setting off"
	switch heard, err := e.hears(ctx, pool); {
	case err != nil:
		return fmt.Errorf("trying notifications: %w", err)
	case heard:
		e.add(OK, check, "they arrive")
	case e.model == nil:
		e.add(Note, check, unheard)
	default:
		e.add(Failed, check, unheard, "INSERT INTO permsync.setting VALUES ('notify', 'off') ON CONFLICT (name) DO UPDATE SET value = 'off'")
	}
	return nil
}

// hears notifies from a second connection: behind a pooler a connection still hears itself.
func (e *exam) hears(ctx context.Context, pool *pgxpool.Pool) (bool, error) {
	const patience = 3 * time.Second
	listener, err := connect.One(ctx, pool)
	if err != nil {
		return false, err
	}
	channel := sqltext.Ident("permsync_doctor_" + rand.Text())
	defer connect.Close(listener, "UNLISTEN "+channel)
	if _, err := listener.Exec(ctx, "LISTEN "+channel); err != nil {
		return false, err
	}
	if _, err := e.conn.Exec(ctx, "NOTIFY "+channel); err != nil {
		return false, err
	}
	waiting, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if _, err = listener.WaitForNotification(waiting); err != nil && waiting.Err() == nil {
		return false, err
	}
	return err == nil, nil
}
