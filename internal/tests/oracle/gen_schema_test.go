package oracle

import (
	"fmt"
	"strings"
)

const (
	oddSchema     = `Ven"tas; --`
	checkFunction = `"public"."fact_valid"(integer)`
)

// fixedObjects makes the functions that every schema has.
func (g *generator) fixedObjects() []string {
	add := func(k kind, name, args, rest string) string {
		o := newObject(k, "public", name, args)
		g.w.objects = with(g.w.objects, o)
		return fmt.Sprintf("CREATE FUNCTION %s RETURNS boolean LANGUAGE sql %s", o.id, rest)
	}
	return []string{
		"CREATE SCHEMA " + quoted(oddSchema), typesSQL,
		add(function, "below", "(integer,integer)", "IMMUTABLE STRICT RETURN $1 < $2"),
		add(function, "fact_valid", "(integer)", "IMMUTABLE RETURN $1 > 0"),
		add(function, "Calc", "(integer)", "VOLATILE RETURN true"),
		add(function, "Calc", "(text)", "VOLATILE RETURN true"),
		add(definer, "fact_close", "()", "SECURITY DEFINER RETURN true"),
	}
}

// schema makes three families of tables, some views, and a function that reads a table.
func (g *generator) schema() []string {
	sql := g.fixedObjects()
	names := shuffled(g, "fact_a", "fact_b", "factura", "Pedido", "order", "año.x*", "a'b\\\n$$")
	for i, name := range names[:3] {
		shape := "plain"
		if i > 0 {
			shape = pick(g, "plain", "plain", "partitioned", "inherited")
		}
		sql = append(sql, g.family(pick(g, "public", "public", oddSchema), name, shape)...)
	}
	tables := where(g.w.objects, object.isTable)
	g.hot = pick(g, tables...)
	for _, name := range []string{"fact_v", "Vista"}[:1+g.below(2)] {
		sql = append(sql, g.view(name, pick(g, g.hot, pick(g, tables...))))
	}
	peek := newObject(function, "public", "peek", "()")
	peek.base = g.hot.id
	g.w.objects = with(g.w.objects, peek)
	g.first = g.w.objects
	body := "BEGIN RETURN (SELECT string_agg(id::text, ',') FROM " + peek.base + "); " +
		"EXCEPTION WHEN insufficient_privilege THEN RETURN 'refused'; END"
	return append(sql, fmt.Sprintf("CREATE FUNCTION %s RETURNS text LANGUAGE plpgsql AS %s", peek.id, literal(body)))
}

// family makes a table with its partitions or its child.
func (g *generator) family(schema, name, shape string) []string {
	root := newObject(plainTable, schema, name, "")
	root.columns, root.rows = []string{"id", zone, "n", owner}, g.rows()
	if g.oneIn(3) {
		counter := newObject(sequence, schema, name+"_"+serial+"_seq", "")
		g.w.objects = with(g.w.objects, counter)
		root.columns, root.needs = with(root.columns, serial), with(root.needs, counter.id)
	}
	definitions := each(root.columns, columnDefinition)
	if g.oneIn(4) {
		root.needs = with(root.needs, checkFunction)
		definitions = append(definitions, "CHECK (public.fact_valid(id))")
	}
	create := fmt.Sprintf("CREATE TABLE %s (%s)", root.id, strings.Join(definitions, ", "))
	low, high := root.renamed(name+"_1"), root.renamed(name+"_2")
	low.rows, low.base = root.rows[:2], root.id
	high.rows, high.base = root.rows[2:], root.id
	switch shape {
	case "partitioned":
		root.kind, low.kind, high.kind = parentTable, partition, partition
		g.w.objects = with(g.w.objects, root, low, high)
		return []string{
			create + " PARTITION BY RANGE (id)",
			fmt.Sprintf("CREATE TABLE %s PARTITION OF %s FOR VALUES FROM (1) TO (3)", low.id, root.id),
			fmt.Sprintf("CREATE TABLE %s PARTITION OF %s FOR VALUES FROM (3) TO (5)", high.id, root.id),
			fill(root, root.rows),
		}
	case "inherited":
		root.kind, high.kind = parentTable, childTable
		g.w.objects = with(g.w.objects, root, high)
		return []string{
			create, fill(root, low.rows),
			fmt.Sprintf("CREATE TABLE %s () INHERITS (%s)", high.id, root.id), fill(high, high.rows),
		}
	}
	g.w.objects = with(g.w.objects, root)
	return []string{create, fill(root, root.rows)}
}

// fill inserts rows, and adds the trigger that tells a probe which of them it reached.
func fill(table object, rows []row) string {
	columns := where(table.columns, isWritable)
	return fmt.Sprintf("INSERT INTO %s (%s) VALUES %s;\n"+
		"CREATE TRIGGER spy BEFORE UPDATE OR DELETE ON %[1]s FOR EACH ROW EXECUTE FUNCTION information_schema.spy()",
		table.id, strings.Join(each(columns, quoted), ", "), tuples(columns, rows))
}

func tuples(columns []string, rows []row) string {
	return strings.Join(each(rows, func(r row) string {
		return "(" + strings.Join(each(columns, func(c string) string { return stored(c, r[c]) }), ", ") + ")"
	}), ", ")
}

func (g *generator) view(name string, table object) string {
	v := newObject(pick(g, view, invokerView, materializedView), pick(g, "public", oddSchema), name, "")
	v.columns, v.rows, v.base, v.needs = []string{"id", zone, "n"}, table.rows, table.id, table.needs
	if v.kind == invokerView && g.major < 15 {
		v.kind = view
	}
	query := "SELECT id, zona, n FROM " + table.id
	if g.oneIn(3) {
		v.needs = with(v.needs, checkFunction)
		query += " WHERE public.fact_valid(id)"
	}
	g.w.objects = with(g.w.objects, v)
	form := map[kind]string{
		view:             "CREATE VIEW %s AS %s",
		invokerView:      "CREATE VIEW %s WITH (security_invoker) AS %s",
		materializedView: "CREATE MATERIALIZED VIEW %s AS %s",
	}
	return fmt.Sprintf(form[v.kind], v.id, query)
}

// lateTable is one that permissions can name before it is made and after it is dropped.
func lateTable() object { return newObject(plainTable, "public", "fact_late", "") }

func (g *generator) toggleLateTable() string {
	late := lateTable()
	if _, exists := g.w.object(late.id); !exists {
		return "SET LOCAL ROLE app_owner;\n" + join(g.family(late.schema, late.name, "plain")...)
	}
	g.w.objects = without(g.w.objects, func(o object) bool { return strings.HasPrefix(o.name, late.name) })
	return "DROP TABLE " + late.id
}

func (g *generator) toggleExtraColumn() string {
	root, _ := g.w.object(g.hot.id)
	if root.base != "" {
		root, _ = g.w.object(root.base)
	}
	adding := !root.has(extra)
	g.w.objects = each(g.w.objects, func(o object) object {
		if o.isTable() && (o.id == root.id || o.base == root.id) {
			o.columns = without(o.columns, func(c string) bool { return c == extra })
			if adding {
				o.columns = with(o.columns, extra)
			}
		}
		return o
	})
	if !adding {
		return fmt.Sprintf("ALTER TABLE %s DROP COLUMN %s CASCADE", root.id, extra)
	}
	return fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s;\nUPDATE %[1]s SET %[3]s = 5 - id", root.id, columnDefinition(extra), extra)
}
