package triggers

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// PayloadDDL is the payload of the event trigger's notification.
const PayloadDDL = "ddl"

// EventState is the health of the event trigger.
type EventState string

// The states of the event trigger.
const (
	EventAbsent  EventState = "absent" // never installed
	EventBroken  EventState = "broken" // dropped or disabled since
	EventOlder   EventState = "older"  // installed by an earlier version, or edited
	EventWorking EventState = "working"
)

// installedFunction is an event trigger function in the permsync schema, as the catalogs show it.
type installedFunction struct {
	Name, Body string
	Definer    bool
	Settings   []string
	Triggers   []string // the enabled ones
	Mine       bool     // the current role owns it
}

func readEventFunctions(ctx context.Context, conn *pgx.Conn) ([]installedFunction, error) {
	rows, _ := conn.Query(ctx, `
		SELECT proname, prosrc, prosecdef, coalesce(proconfig, '{}'),
		       ARRAY(SELECT evtname FROM pg_event_trigger WHERE evtfoid = p.oid AND evtenabled IN ('A', 'O')),
		       pg_get_userbyid(proowner) = current_user
		FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace
		WHERE nspname = 'permsync' AND proname = ANY ($1::name[]) AND prorettype = 'event_trigger'::regtype`,
		eventFunctionNames()) // CollectRows has the error
	installed, err := pgx.CollectRows(rows, pgx.RowToStructByPos[installedFunction])
	if err != nil {
		return nil, fmt.Errorf("checking the event trigger: %w", err)
	}
	return installed, nil
}

// CheckEvent reports the health of the event trigger.
func CheckEvent(ctx context.Context, conn *pgx.Conn) (EventState, error) {
	installed, err := readEventFunctions(ctx, conn)
	if err != nil {
		return "", err
	}
	return stateOf(installed), nil
}

func stateOf(installed []installedFunction) EventState {
	if len(installed) == 0 {
		return EventAbsent
	}
	state := EventWorking
	for _, want := range eventFunctions() {
		i := slices.IndexFunc(installed, func(f installedFunction) bool { return f.Name == want.name })
		switch {
		case i < 0 && len(installed) == 1 && installed[0].Name == noticeFunction: // the first version had no other
			state = EventOlder
		case i < 0 || !installed[i].fires(want.triggers):
			return EventBroken
		case !installed[i].is(want):
			state = EventOlder
		}
	}
	return state
}

func (f installedFunction) fires(triggers []eventTrigger) bool {
	return !slices.ContainsFunc(triggers, func(t eventTrigger) bool { return !slices.Contains(f.Triggers, t.name) })
}

func (f installedFunction) is(want eventFunction) bool {
	return f.Body == want.body && f.Definer == want.definer && slices.Equal(f.Settings, want.settings)
}

// InstallEvent installs or updates the event trigger if the connection's role may create event triggers,
// and reports whether there is one that works, if only an older one. Managed services give that right
// to roles that are no superusers, so the only way to know is to try.
func InstallEvent(ctx context.Context, conn *pgx.Conn) (bool, error) {
	state, err := CheckEvent(ctx, conn)
	if err != nil || state == EventWorking {
		return err == nil, err
	}
	const insufficientPrivilege = "42501"
	err = atomically(ctx, conn, func() error { return installEvent(ctx, conn) })
	if refusal, ok := errors.AsType[*pgconn.PgError](err); ok && refusal.Code == insufficientPrivilege {
		return state == EventOlder, nil
	} else if err != nil {
		return false, fmt.Errorf("installing the event trigger: %w", err)
	}
	return true, nil
}

func installEvent(ctx context.Context, conn *pgx.Conn) error {
	var script []string
	for _, f := range eventFunctions() {
		script = append(script, f.statements()...)
	}
	// The worker starts to describe its rules once it hears that there is a trigger to read them.
	script = append(script, "NOTIFY "+Channel+", '"+PayloadDDL+"'")
	if _, err := conn.Exec(ctx, strings.Join(script, ";\n")); err != nil {
		return err
	}
	// The statements name the functions, and the worker owns their schema, so it could have swapped one meanwhile.
	installed, err := readEventFunctions(ctx, conn)
	if err == nil && (stateOf(installed) != EventWorking || slices.ContainsFunc(installed, func(f installedFunction) bool { return !f.Mine })) {
		return errors.New("the permsync schema changed meanwhile")
	}
	return err
}

// atomically undoes a step that fails, whether or not the caller has begun a transaction.
func atomically(ctx context.Context, conn *pgx.Conn, step func() error) error {
	begin, commit, undo := "SAVEPOINT permsync", "RELEASE permsync", "ROLLBACK TO permsync"
	if conn.PgConn().TxStatus() == 'I' {
		begin, commit, undo = "BEGIN; SET LOCAL search_path = pg_catalog, pg_temp", "COMMIT", "ROLLBACK"
	}
	if _, err := conn.Exec(ctx, begin); err != nil {
		return err
	}
	if err := step(); err != nil {
		_, _ = conn.Exec(ctx, undo) // if this fails the connection is closed
		return err
	}
	_, err := conn.Exec(ctx, commit)
	return err
}
