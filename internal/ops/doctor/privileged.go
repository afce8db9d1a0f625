package doctor

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/permsync/permsync/internal/catalog/membership"
	"github.com/permsync/permsync/schema"
)

// code is what the catalog does not say about a routine or table.
type code struct {
	OID     uint32
	IsEvent bool     // an event trigger's function, which runs as whoever does DDL
	Native  bool     // written in C or an untrusted language
	Source  string   // a routine's body
	Uses    []uint32 // what a routine's SQL-standard body refers to, or the functions of a table's triggers
}

const codeSQL = `
	SELECT p.oid, p.prorettype = 'event_trigger'::regtype, NOT l.lanpltrusted AND p.prokind <> 'a', coalesce(p.prosrc, ''),
	       ARRAY(SELECT refobjid FROM pg_depend WHERE classid = 'pg_proc'::regclass AND objid = p.oid
	             AND refclassid IN ('pg_proc'::regclass, 'pg_class'::regclass))
	FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang WHERE p.oid >= 16384
	UNION ALL
	SELECT tgrelid, false, false, '', array_agg(tgfoid) FROM pg_trigger WHERE NOT tgisinternal GROUP BY tgrelid`

func (e *exam) readCode(ctx context.Context) error {
	rows, _ := e.conn.Query(ctx, codeSQL)
	all, err := pgx.CollectRows(rows, pgx.RowToStructByPos[code])
	if err != nil {
		return fmt.Errorf("reading the routines' code: %w", err)
	}
	e.code = make(map[uint32]code, len(all))
	for _, c := range all {
		e.code[c.OID] = c
	}
	return nil
}

func (e *exam) isEventFunction(o *schema.Object) bool {
	return o.Routine != nil && e.code[o.OID].IsEvent
}

// powerOf says why the worker must not be made a member of a role, or is empty.
func (e *exam) powerOf(role string) string {
	if power := membership.ServerPower(e.cluster, role); power != "" {
		return power
	}
	roles := membership.Reach(e.cluster, role, membership.Any)
	for _, o := range e.catalog.Objects {
		if roles[o.Owner] && e.isEventFunction(o) {
			return fmt.Sprintf("it can replace %s, which runs as whoever does DDL", o)
		}
	}
	return ""
}

// privileged finds the objects whose new owner could reach beyond the application. Those are event
// triggers' functions, the definers of powerful roles, and all that either uses, since its owner could
// replace it or put a trigger on it. Native routines and foreign tables reach outside by themselves.
func (e *exam) privileged(isPowerful func(role string) bool) map[*schema.Object]bool {
	found, index := map[*schema.Object]bool{}, newObjectIndex(e.catalog)
	var visit func(o *schema.Object)
	visit = func(o *schema.Object) {
		if found[o] || o.Origin != schema.Application {
			return
		}
		found[o] = true
		for _, used := range index.usedBy(o, e.code[o.OID]) {
			visit(used)
			if home := index.schemas[used.Schema]; used.Origin == schema.Application && home != nil {
				found[home] = true // a schema's owner can drop what is in it, and put something in its place
			}
		}
	}
	for _, o := range e.catalog.Objects {
		isDefiner := o.Routine != nil && o.Routine.Definer
		if e.isEventFunction(o) || isDefiner && isPowerful(o.Owner) {
			visit(o)
		}
	}
	for _, o := range e.catalog.Objects {
		if o.Kind == schema.ForeignTable || o.Routine != nil && e.code[o.OID].Native {
			found[o] = true
		}
	}
	return found
}

// objectIndex finds relations and routines as code refers to them.
type objectIndex struct {
	byOID   map[uint32]*schema.Object
	byName  map[string][]*schema.Object // in lower case
	schemas map[string]*schema.Object
}

func newObjectIndex(catalog *schema.Catalog) objectIndex {
	index := objectIndex{map[uint32]*schema.Object{}, map[string][]*schema.Object{}, map[string]*schema.Object{}}
	for _, o := range catalog.Objects {
		if o.Kind == schema.Schema {
			index.schemas[o.Name] = o
		} else if o.Kind.HasColumns() || o.Kind.IsRoutine() {
			name := strings.ToLower(o.Name)
			index.byOID[o.OID], index.byName[name] = o, append(index.byName[name], o)
		}
	}
	return index
}

var identifier = regexp.MustCompile(`"[^"]+"|[\pL\pN_$]+`)

// usedBy lists what an object may run or touch. PostgreSQL does not record that for a body in a string,
// so every word in it that names an object counts.
func (index objectIndex) usedBy(o *schema.Object, c code) (used []*schema.Object) {
	used = append(append(used, o.Reads...), o.Children...)
	for _, need := range o.Needs {
		used = append(used, need.Object)
	}
	for _, oid := range c.Uses {
		if other := index.byOID[oid]; other != nil {
			used = append(used, other)
		}
	}
	if o.Routine == nil {
		return used
	}
	words := map[string]bool{}
	for _, word := range identifier.FindAllString(strings.ToLower(c.Source+" "+o.Routine.SearchPath), -1) {
		words[strings.Trim(word, `"`)] = true
	}
	for word := range words {
		for _, other := range index.byName[word] {
			if isOnPath := other.Schema == o.Schema || other.Schema == "public"; isOnPath || words[strings.ToLower(other.Schema)] {
				used = append(used, other)
			}
		}
	}
	return used
}
