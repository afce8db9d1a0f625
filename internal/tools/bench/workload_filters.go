package main

import (
	"fmt"
	"strconv"
	"strings"
)

// filtering is the row filters that a workload has on every table.
type filtering int

const (
	unfiltered filtering = iota
	byTenant             // one fixed filter on *
	byProfile            // that, and a different filter for each profile
)

const tenantFilter = `{"v": {"$user": "tenant"}}`

// with returns the same workload under some filters.
func (w *workload) with(f filtering) *workload {
	filtered := *w
	filtered.filtering = f
	return &filtered
}

// hiddenID is the one row that the profile's own filter keeps from it.
func (p profile) hiddenID() int {
	n, _ := strconv.Atoi(p.code[1:]) // the code is a letter and a number
	return 1000 + n
}

const fixedFilterSQL = `INSERT INTO permsync.objeto_restricciones (fobjeto, faccion, ffiltro) VALUES ('*', 'ALL', '` + tenantFilter + `')`

// policySQL is the least SQL that filters every table. Each takes a transaction, as its lock stops readers.
func (w *workload) policySQL() string {
	var sql strings.Builder
	if w.filtering == unfiltered {
		return ""
	}
	const ownTenant = "v = (SELECT tenant FROM public.tenant_of WHERE login = current_user)"
	sql.WriteString(`CREATE TABLE public.tenant_of (login name PRIMARY KEY, tenant int); GRANT SELECT ON public.tenant_of TO PUBLIC;
INSERT INTO public.tenant_of SELECT rolname, 1 FROM pg_roles;` + "\n")
	for _, schema := range w.schemas {
		for i := range tablesPerSchema {
			sql.WriteString("BEGIN;\n")
			if w.filtering == byTenant {
				fmt.Fprintf(&sql, "CREATE POLICY p ON %s TO %s USING (%s);\n", table(schema, i), rolePrefix+publicProfile, ownTenant)
			}
			for _, p := range w.profiles {
				if w.filtering == byProfile && (p.writes == schema || p.reads == schema) {
					fmt.Fprintf(&sql, "CREATE POLICY %s ON %s TO %s USING (id <> %d AND %s);\n", p.code, table(schema, i), p.role(), p.hiddenID(), ownTenant)
				}
			}
			fmt.Fprintf(&sql, "ALTER TABLE %s ENABLE ROW LEVEL SECURITY;\nCOMMIT;\n", table(schema, i))
		}
	}
	return sql.String()
}
