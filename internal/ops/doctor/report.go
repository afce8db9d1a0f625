package doctor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

// Status is the outcome of one check.
type Status string

// The outcomes. A note does not keep the worker from its job.
const (
	OK     Status = "ok"
	Note   Status = "note"
	Failed Status = "failed"
)

// Finding is the outcome of one check.
type Finding struct {
	Check   string `json:"check"`
	Status  Status `json:"status"`
	Message string `json:"message"`
	// SQL is the repair, for a superuser to run in the datastore, one statement at a time.
	SQL []string `json:"sql,omitempty"`
}

// Datastore holds the findings of one database.
type Datastore struct {
	Code     string `json:"datastore"`
	Database string `json:"database"`
	// Server is the code of the first datastore on the same server.
	Server   string    `json:"server"`
	Findings []Finding `json:"findings"`
}

// Report is the answer, with main first.
type Report struct {
	Healthy    bool         `json:"healthy"`
	Datastores []*Datastore `json:"datastores"`
}

func (d *Datastore) add(status Status, check, message string, sql ...string) {
	d.Findings = append(d.Findings, Finding{check, status, message, sql})
}

func (d *Datastore) failed() bool {
	return slices.ContainsFunc(d.Findings, func(f Finding) bool { return f.Status == Failed })
}

func (d *Datastore) needsRepair() bool {
	return slices.ContainsFunc(d.Findings, func(f Finding) bool { return len(f.SQL) > 0 })
}

// String gives the report as a script for psql: the findings as comments, then the repair.
func (r Report) String() string {
	var s script
	for _, d := range r.Datastores {
		s.comment("Datastore %s (database %s)", d.Code, d.Database)
		for _, f := range d.Findings {
			s.comment("  %-6s  %s: %s", f.Status, f.Check, f.Message)
		}
	}
	repairs := slices.DeleteFunc(slices.Clone(r.Datastores), func(d *Datastore) bool { return !d.needsRepair() })
	switch {
	case r.Healthy:
		s.comment("The worker can do its job here.")
	case len(repairs) == 0:
		s.comment("The worker cannot do its job here, and no SQL will mend that.")
	default:
		s.comment("The worker cannot do its job here. Read the repair, then feed this text to psql -v ON_ERROR_STOP=1 as a superuser, or as the administrator of a managed service.")
		s.repairs(repairs)
	}
	return s.String()
}

type script struct{ strings.Builder }

func (s *script) comment(format string, args ...any) {
	s.WriteString("-- " + sqltext.Line(fmt.Sprintf(format, args...)) + "\n")
}

// repairs writes the SQL for all servers. The script cannot connect to another server, because only
// the reader has its credentials; the reader feeds the same text to each, with a variable that names it.
func (s *script) repairs(datastores []*Datastore) {
	elsewhere := slices.ContainsFunc(datastores, func(d *Datastore) bool { return d.Server != schema.Main })
	s.WriteString("\\encoding UTF8\n")
	if elsewhere {
		s.WriteString("\\if :{?server}\n\\else\n\\set server main\n\\endif\n")
	}
	for _, d := range datastores {
		s.WriteString("\n")
		if elsewhere {
			s.comment("For the server of datastore %s: psql -v server=%[1]s", d.Server)
			fmt.Fprintf(s, "SELECT :'server' = %s AS chosen \\gset\n\\if :chosen\n", sqltext.Literal(d.Server))
		}
		s.repair(d)
		if elsewhere {
			s.WriteString("\\endif\n")
		}
	}
}

func (s *script) repair(d *Datastore) {
	s.WriteString(sqltext.PsqlConnect(sqltext.PsqlDatabase(d.Database), true))
	s.WriteString("SET client_encoding = 'UTF8';\nSET search_path = pg_catalog, pg_temp;\nSET lock_timeout = '2s';\n")
	for _, f := range d.Findings {
		if len(f.SQL) > 0 {
			s.WriteString("\n")
			s.comment("%s", f.Check)
			s.WriteString(strings.Join(f.SQL, ";\n") + ";\n")
		}
	}
}

// some lists the first few names.
func some(names []string) string {
	const listed = 3
	if len(names) <= listed {
		return strings.Join(names, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(names[:listed], ", "), len(names)-listed)
}
