package triggers

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
)

// The functions live in the permsync schema, so that uninstalling removes them. The worker owns that
// schema and could replace anything that they called by name, so each has all its code in its own body.
var (
	//go:embed notice.sql
	noticeBody string
	//go:embed close.sql
	closeBody string
	//go:embed close_touched.sql
	touchedPart string
	//go:embed close_openings.sql
	openingsPart string
	//go:embed close_grants.sql
	grantsPart string
)

const noticeFunction = "notice_ddl"

// eventFunction is a function with the event triggers that call it. The manual calls them all "the event trigger".
type eventFunction struct {
	name, body string
	definer    bool
	settings   []string // as in pg_proc.proconfig
	triggers   []eventTrigger
}

type eventTrigger struct{ name, event string }

func eventFunctionNames() []string { return []string{noticeFunction, "close_ddl", "close_others_ddl"} }

func eventFunctions() []eventFunction {
	// Triggers on one event fire in the order of their names.
	closing := []eventTrigger{{"permsync_grant", "ddl_command_start WHEN TAG IN ('GRANT')"}, {"permsync_close", "ddl_command_end"}}
	forOthers := []eventTrigger{{"permsync_close_others", "ddl_command_end"}}
	noticing := []eventTrigger{{"permsync_ddl", "ddl_command_end"}, {"permsync_drop", "sql_drop"}}

	var ours []string
	for _, t := range slices.Concat(closing, forOthers, noticing) {
		ours = append(ours, t.name)
	}
	body := strings.NewReplacer("/* touched */", touchedPart, "/* openings */", "\n"+openingsPart, "/* our triggers */", sqltext.Literals(ours)).Replace(closeBody)
	body = strings.ReplaceAll(body, "/* grants */", "\n"+grantsPart)
	othersBody := strings.Replace(body, "for_others constant boolean := false", "for_others constant boolean := true", 1)

	// With exit_on_error, an error would end the connection before a handler could catch it.
	settings := []string{"search_path=pg_catalog, pg_temp", "exit_on_error=off"}
	// The lock timeout is below deadlock_timeout, so that the function gives way before the application has to.
	closeSettings := slices.Concat(settings, []string{"lock_timeout=200ms", "jit=off", "plan_cache_mode=force_generic_plan"})
	names := eventFunctionNames()
	return []eventFunction{
		{names[0], noticeBody, false, settings, noticing},
		{names[1], body, false, closeSettings, closing},
		{names[2], othersBody, true, closeSettings, forOthers},
	}
}

// statements installs the function and its triggers, whatever is there already.
func (f eventFunction) statements() []string {
	name, options := "permsync."+f.name+"()", ""
	if f.definer {
		options = " SECURITY DEFINER"
	}
	for _, setting := range f.settings {
		key, values, _ := strings.Cut(setting, "=")
		options += " SET " + key + " = " + sqltext.Literals(strings.Split(values, ", "))
	}
	sql := []string{
		fmt.Sprintf("CREATE OR REPLACE FUNCTION %s RETURNS event_trigger LANGUAGE plpgsql%s AS $$%s$$", name, options, f.body),
		"ALTER FUNCTION " + name + " OWNER TO CURRENT_USER",
		"REVOKE ALL ON FUNCTION " + name + " FROM PUBLIC",
	}
	for _, t := range f.triggers {
		sql = append(sql,
			"DROP EVENT TRIGGER IF EXISTS "+t.name,
			fmt.Sprintf("CREATE EVENT TRIGGER %s ON %s EXECUTE FUNCTION %s", t.name, t.event, name),
			// ALWAYS, so that it fires for loaders that set session_replication_role too.
			"ALTER EVENT TRIGGER "+t.name+" ENABLE ALWAYS")
	}
	return sql
}
