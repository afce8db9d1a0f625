package triggers

import (
	"context"
	_ "embed"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// PayloadDDL is the payload of the event trigger's notification.
const PayloadDDL = "ddl"

//go:embed event.sql
var eventSQL string

// EventState is the health of the event trigger.
type EventState string

// The states of the event trigger.
const (
	EventAbsent  EventState = "absent" // never installed
	EventBroken  EventState = "broken" // dropped or disabled since
	EventWorking EventState = "working"
)

// CheckEvent reports the health of the event trigger.
func CheckEvent(ctx context.Context, conn *pgx.Conn) (EventState, error) {
	var state string
	err := conn.QueryRow(ctx, `
		SELECT CASE WHEN f IS NULL THEN 'absent'
		            WHEN (SELECT count(*) FROM pg_event_trigger WHERE evtfoid = f AND evtenabled IN ('A', 'O')) = 2 THEN 'working'
		            ELSE 'broken' END
		FROM to_regprocedure('permsync.notice_ddl()') f`).Scan(&state)
	if err != nil {
		return "", fmt.Errorf("checking the event trigger: %w", err)
	}
	return EventState(state), nil
}

// InstallEvent installs the event trigger if the connection is a superuser's, and reports whether it works.
func InstallEvent(ctx context.Context, conn *pgx.Conn) (bool, error) {
	if conn.PgConn().ParameterStatus("is_superuser") == "on" {
		if _, err := conn.Exec(ctx, eventSQL); err != nil {
			return false, fmt.Errorf("installing the event trigger: %w", err)
		}
	}
	state, err := CheckEvent(ctx, conn)
	return state == EventWorking, err
}
