package oracle

import "fmt"

const (
	oddSchema   = `Ven"tas; --`
	emptySchema = "vacio" // nothing brings it
	// The helpers are called from the bodies of other functions, which no catalog records.
	checkFunction = `"util"."valid"(integer)`
	checkHelper   = `"public"."fact_positive"(integer)`
	triggerHelper = `"public"."note"(integer)`
	offeredRole   = "outside_reader"
)

func typeSchemas() []string { return []string{schemaID("tipos"), schemaID("enums")} }

func (g *generator) setup(s script) string {
	sql := []string{"SET ROLE app_owner", join(g.schema()...), "RESET ROLE"}
	sql = append(sql, "UPDATE permsync.setting SET value = "+literal(g.w.public)+" WHERE name = 'public'")
	if s.gateway {
		sql = append(sql, "CREATE ROLE pool LOGIN; UPDATE permsync.setting SET value = 'pool' WHERE name = 'gateway'")
	}
	if s.auditor {
		sql = append(sql, fmt.Sprintf(`CREATE ROLE auditor LOGIN; GRANT CONNECT ON DATABASE app TO auditor; GRANT USAGE ON SCHEMA %[1]s TO auditor;
			GRANT SELECT ON ALL TABLES IN SCHEMA %[1]s TO auditor; GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA %[1]s TO auditor`,
			"public, util, tipos, enums, "+quoted(oddSchema)))
	}
	return join(append(sql, g.unreachableTables(), g.outsideRoles())...)
}

// surroundings makes the schemas, types and functions that tables and filters use.
func (g *generator) surroundings() (sql []string) {
	for _, name := range []string{oddSchema, emptySchema, "util", "tipos", "enums"} {
		g.w.objects = with(g.w.objects, newObject(namespace, name, "", ""))
		sql = append(sql, "CREATE SCHEMA "+quoted(name))
	}
	add := func(k kind, schema, name, args, rest string, needs ...string) string {
		o := newObject(k, schema, name, args)
		o.needs = needs
		g.w.objects = with(g.w.objects, o)
		return fmt.Sprintf("CREATE FUNCTION %s RETURNS boolean LANGUAGE sql %s", o.id, rest)
	}
	const positive = "public.fact_positive($1)"
	return append(sql,
		"CREATE TYPE enums.state AS ENUM ('abierto', 'cerrado', 'anulado'); CREATE DOMAIN tipos.estado AS enums.state",
		add(function, "public", "fact_positive", "(integer)", "IMMUTABLE STRICT RETURN $1 > 0"),
		add(function, "util", "valid", "(integer)", "IMMUTABLE AS 'SELECT "+positive+"'", checkHelper),
		add(function, "public", "note", "(integer)", "VOLATILE RETURN true"),
		add(function, "util", "among", "(integer,integer[])", "IMMUTABLE STRICT AS 'SELECT "+positive+" AND $1 = ANY ($2)'", checkHelper),
		add(function, "public", "below", "(integer,integer)", "IMMUTABLE STRICT RETURN $1 < $2"),
		add(function, "public", "Calc", "(integer)", "VOLATILE RETURN true"),
		add(function, "public", "Calc", "(text)", "VOLATILE RETURN true"),
		add(definer, "public", "fact_close", "()", "SECURITY DEFINER RETURN true"),
		// It runs after the spy, so only on the rows that a probe lets through.
		"CREATE FUNCTION util.stamp() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM public.note(NEW.id); RETURN coalesce(NEW, OLD); END'",
	)
}

// unreachableTables makes tables that patterns match and the worker cannot grant: one of another
// owner's, and one in a schema that the worker may not look into.
func (g *generator) unreachableTables() string {
	private := newObject(namespace, "privado", "", "")
	private.offLimits = true
	sql := "CREATE SCHEMA privado"
	g.w.objects = with(g.w.objects, private)
	for _, t := range []object{newObject(plainTable, "public", "fact_ajena", ""), newObject(plainTable, "privado", "fact_copia", "")} {
		t.columns, t.rows, t.offLimits = []string{"id", zone, "n"}, g.rows(), true
		g.w.objects = with(g.w.objects, t)
		sql = join(sql, fmt.Sprintf("CREATE TABLE %s (id, zona, n) AS VALUES %s", t.id, tuples(t.columns, t.rows)))
	}
	return sql
}

// outsideRoles makes one that the model may hand out, one that is not listed, and one that reaches an owner.
func (g *generator) outsideRoles() string {
	for _, name := range []string{offeredRole, "outside_unlisted", "outside_owner"} {
		role := newObject(outsideRole, "", name, "")
		role.offLimits = name != offeredRole
		g.w.objects = with(g.w.objects, role)
	}
	const roles = "outside_reader, outside_unlisted, outside_owner"
	sql := "CREATE ROLE outside_reader; CREATE ROLE outside_unlisted; CREATE ROLE outside_owner IN ROLE app_owner"
	if g.major >= 16 {
		sql = join(sql, "GRANT "+roles+" TO worker WITH ADMIN TRUE, INHERIT FALSE, SET FALSE")
	}
	return join(sql, "INSERT INTO permsync.setting (name, value) VALUES ('outside_roles', 'outside_reader,outside_owner')")
}
