package schema

import (
	"strings"

	"github.com/permsync/permsync/internal/catalog/sqlbody"
	"github.com/permsync/permsync/internal/sqltext"
)

// catalogReader fills a Catalog from one batch of queries, which are answered in order.
type catalogReader struct {
	*Catalog
	*batch
	types map[uint32]*Type
	acls  aclParser
	names interner

	typed  []typed
	bodies []routineText
}

func (r *catalogReader) parseACL(text string) ACL {
	acl, err := r.acls.parse(text)
	r.fail(err)
	return acl
}

// objectRow holds the columns with which every query for objects begins.
type objectRow struct {
	Object
	catalog, acl string
	inExtension  bool
}

func (row *objectRow) columns(more ...any) []any {
	return append([]any{
		&row.catalog, &row.OID, (*string)(&row.Kind), &row.Schema, &row.Name, &row.Owner, &row.Reachable, &row.acl, &row.inExtension,
	}, more...)
}

func (r *catalogReader) add(row *objectRow) *Object {
	o := row.Object
	o.Kind, o.Schema, o.Owner = Kind(r.names.intern(string(o.Kind))), r.names.intern(o.Schema), r.names.intern(o.Owner)
	o.ACL = r.parseACL(row.acl)
	home := o.Schema
	if o.Kind == Schema {
		home = o.Name
	}
	switch {
	case strings.HasPrefix(home, "pg_") || home == "information_schema":
		o.Origin = System
	case home == "permsync":
		o.Origin = Permsync
	case row.inExtension:
		o.Origin = Extension
	default:
		o.Origin = Application
	}
	r.Objects = append(r.Objects, &o)
	r.byID[objectID{r.names.intern(row.catalog), o.OID}] = &o
	return &o
}

func (r *catalogReader) queueTypes() {
	r.types = map[uint32]*Type{0: {}}
	var oid, element uint32
	var t Type
	arrays := map[*Type]uint32{}
	r.queue("types", query("types"), nil, []any{&oid, &t.Schema, &t.Name, &t.Domain, &t.Labels, &element}, func() {
		if r.types[oid] = new(t); element != 0 {
			arrays[r.types[oid]] = element
		}
	})
	r.then(func() {
		for array, element := range arrays {
			array.Element = r.typeOf(element)
		}
	})
}

func (r *catalogReader) typeOf(oid uint32) *Type {
	if t := r.types[oid]; t != nil {
		return t
	}
	return r.types[0]
}

func (r *catalogReader) queueRelations() {
	var row objectRow
	into := row.columns(&row.Partition, &row.RowSecurity, &row.ForceRowSecurity, &row.Invoker, &row.Rows)
	r.queue("tables", query("relations"), nil, into, func() { r.add(&row) })
}

func (r *catalogReader) queueRoutines() {
	var row objectRow
	var routine Routine
	var types, results []uint32
	var language, source string
	into := row.columns(&routine.Arguments, &types, &routine.Definer, &routine.Volatile, &routine.ReturnsBool,
		&routine.Trigger, &routine.SearchPath, &routine.ParallelSafe, &results, &language, &source)
	r.queue("routines", query("routines"), nil, into, func() {
		o := r.add(&row)
		o.Routine = new(routine)
		o.Routine.Arguments = sqltext.Requote(routine.Arguments)
		for _, oid := range types {
			o.Routine.Types = append(o.Routine.Types, r.typeOf(oid))
		}
		r.noteTypes(o, types...)
		r.noteTypes(o, results...)
		if language == "" {
			return
		}
		if body := sqlbody.Scan(language, source); body.Mentions != nil || body.Unknown != 0 {
			r.bodies = append(r.bodies, routineText{o, body})
		}
	})
}

func (r *catalogReader) queueOthers(major int) {
	sql := query("others")
	if major >= 15 {
		sql = strings.Replace(sql, "/* parameters */",
			"UNION ALL SELECT 'pg_parameter_acl', oid, 'parameter', 0, parname, 10, paracl FROM pg_parameter_acl", 1)
	}
	var row objectRow
	r.queue("schemas and other objects", sql, nil, row.columns(), func() { r.add(&row) })
	r.then(r.markExtensionSchemas)
}

// markExtensionSchemas gives an extension all that lies in a schema that it created, such as the working
// copies that pg_repack makes. A schema that an extension was only installed into stays the application's.
func (r *catalogReader) markExtensionSchemas() {
	owned := map[string]bool{}
	for _, o := range r.Objects {
		if o.Kind == Schema && o.Origin == Extension {
			owned[o.Name] = true
		}
	}
	for _, o := range r.Objects {
		if o.Origin == Application && owned[o.Schema] {
			o.Origin = Extension
		}
	}
}

func (r *catalogReader) queueColumns() {
	var relation, typ uint32
	var c Column
	var acl string
	into := []any{&relation, &c.Name, &typ, &c.Indexed, &acl, &c.Number, &c.Collation.OID, &c.Collation.Deterministic}
	r.queue("columns", query("columns"), nil, into, func() {
		if o := r.relation(relation); o != nil {
			c.Name, c.Type, c.ACL = r.names.intern(c.Name), r.typeOf(typ), r.parseACL(acl)
			o.Columns = append(o.Columns, c)
			r.noteTypes(o, typ)
		}
	})
	r.queueKeys()
}

func (r *catalogReader) queueDependencies() {
	var relation uint32
	var id objectID
	var link string
	r.queue("dependencies", query("dependencies"), nil, []any{&relation, &id.catalog, &id.oid, &link}, func() {
		from, to := r.relation(relation), r.byID[id]
		switch {
		case from == nil || to == nil:
		case link == "parent":
			from.Parents, to.Children = append(from.Parents, to), append(to.Children, from)
		case link == "reads":
			from.Reads = append(from.Reads, to)
		default:
			from.Needs = append(from.Needs, Need{to, r.parseLetters(link)})
		}
	})
	r.queueUses()
}

func (r *catalogReader) parseLetters(letters string) Privileges {
	privileges, _, err := parseLetters(letters)
	r.fail(err)
	return privileges
}

func (r *catalogReader) queuePolicies(installed bool) {
	sql := query("policies")
	if installed {
		sql = strings.Replace(sql, "NULL /* seal */", "(SELECT seal FROM permsync.policy_seal s WHERE s.oid = p.oid)", 1)
	}
	var relation uint32
	var p Policy
	var commands string
	var relations, routines []uint32
	into := []any{&relation, &p.Name, &commands, &p.Permissive, &p.Roles, &p.Marked, &p.Sealed, &relations, &routines, &p.EveryRow}
	r.queue("policies", sql, nil, into, func() {
		p.Commands, p.Uses = r.parseLetters(commands), append(r.find("pg_class", relations), r.find("pg_proc", routines)...)
		if o := r.relation(relation); o != nil {
			o.Policies = append(o.Policies, p)
		}
	})
}

func (r *catalogReader) find(catalog string, oids []uint32) (found []*Object) {
	for _, oid := range oids {
		if o := r.byID[objectID{catalog, oid}]; o != nil {
			found = append(found, o)
		}
	}
	return found
}

func (r *catalogReader) queueLinkSeals() {
	var relation uint32
	r.queue("link views", query("link_seals"), nil, []any{&relation}, func() {
		if o := r.relation(relation); o != nil {
			o.Sealed = true
		}
	})
}
