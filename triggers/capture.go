// Package triggers installs and checks the triggers that record changes of the model and watch DDL.
//
// The capture triggers write each change of the model to the history and the queue, in the writer's
// transaction. The event trigger closes whatever DDL would open, and notifies the worker.
package triggers

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/schema"
)

// Channel is where both kinds of trigger notify. The payload is empty for a change of the model.
const Channel = "permsync"

//go:embed capture.sql
var captureBody string

// Repair is SQL that restores a capture trigger, or their function.
type Repair struct {
	Table string // in the permsync schema; empty for the function
	SQL   []string
}

type trigger struct {
	suffix, events, level string
	flags                 int // pg_trigger.tgtype
}

func captureTriggers() []trigger {
	const row, insert, del, update, truncate = 1, 4, 8, 16, 32
	return []trigger{
		{"_tr_update", "INSERT OR UPDATE", "ROW", row | insert | update},
		{"_tr_delete", "DELETE", "ROW", row | del},
		{"_tr_truncate", "TRUNCATE", "STATEMENT", truncate},
	}
}

// CheckCapture lists what it takes to restore missing, disabled and edited capture triggers.
func CheckCapture(ctx context.Context, conn *pgx.Conn) ([]Repair, error) {
	var body string
	var sound []string
	err := conn.QueryRow(ctx, `
		SELECT coalesce((SELECT prosrc FROM pg_proc WHERE oid = to_regprocedure('permsync.capture()')
		                 AND prosecdef AND proconfig = '{"search_path=pg_catalog, pg_temp"}'), ''),
		       ARRAY(SELECT format('%s %s %s', tgrelid::regclass, tgname, tgtype) FROM pg_trigger
		             WHERE tgfoid = to_regprocedure('permsync.capture()')
		               AND tgenabled = 'A' AND tgqual IS NULL AND cardinality(tgattr::int2[]) = 0)`).Scan(&body, &sound)
	if err != nil {
		return nil, fmt.Errorf("checking the triggers: %w", err)
	}
	var repairs []Repair
	if body != captureBody {
		repairs = append(repairs, Repair{SQL: []string{
			"CREATE OR REPLACE FUNCTION permsync.capture() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER " +
				"SET search_path = pg_catalog, pg_temp AS $$" + captureBody + "$$",
			"REVOKE ALL ON FUNCTION permsync.capture() FROM PUBLIC",
		}})
	}
	for _, table := range append(schema.Tables(), "setting") {
		if repair := repairTable(table, sound); repair.SQL != nil {
			repairs = append(repairs, repair)
		}
	}
	return repairs, nil
}

func repairTable(table string, sound []string) Repair {
	repair := Repair{Table: table}
	for _, t := range captureTriggers() {
		if name := table + t.suffix; !slices.Contains(sound, fmt.Sprintf("permsync.%s %s %d", table, name, t.flags)) {
			repair.SQL = append(repair.SQL,
				fmt.Sprintf("CREATE OR REPLACE TRIGGER %s AFTER %s ON permsync.%s FOR EACH %s EXECUTE FUNCTION permsync.capture()",
					name, t.events, table, t.level),
				// ALWAYS, so that it fires for logical replication and bulk loaders too.
				fmt.Sprintf("ALTER TABLE permsync.%s ENABLE ALWAYS TRIGGER %s", table, name))
		}
	}
	return repair
}

// InstallCapture creates or restores the capture triggers.
func InstallCapture(ctx context.Context, conn *pgx.Conn) error {
	repairs, err := CheckCapture(ctx, conn)
	for _, repair := range repairs {
		if _, err := conn.Exec(ctx, strings.Join(repair.SQL, "; ")); err != nil {
			return fmt.Errorf("installing the triggers: %w", err)
		}
	}
	return err
}
