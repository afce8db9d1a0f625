package oracle

import (
	"fmt"
	"slices"
	"strings"
)

// schema makes three families of tables, some views, and a function that reads a table.
func (g *generator) schema() []string {
	sql := g.surroundings()
	names := shuffled(g, "fact_a", "fact_b", "factura", "Pedido", "order", "año.x*", "a'b\\\n$$")
	shapes := append([]shape{keyed}, shuffled(g, pick(g, referencing, referencing, plain), pick(g, partitioned, partitioned, inherited))...)
	for i, name := range names[:3] {
		sql = append(sql, g.family(pick(g, "public", "public", oddSchema), name, shapes[i])...)
	}
	tables := where(g.w.objects, object.isTable)
	g.hot = pick(g, tables...)
	sql = append(sql, g.view("fact_v", pick(g, view, invokerView), pick(g, g.hot, pick(g, tables...))))
	if g.oneIn(2) {
		sql = append(sql, g.view("Vista", pick(g, view, invokerView, materializedView, materializedView), pick(g, g.hot, pick(g, tables...))))
	}
	peek := newObject(function, "public", "peek", "()")
	peek.base = g.hot.id
	g.w.objects = with(g.w.objects, peek)
	g.first = where(g.w.objects, object.isInSchema)
	body := "BEGIN RETURN (SELECT string_agg(id::text, ',') FROM " + peek.base + "); " +
		"EXCEPTION WHEN insufficient_privilege THEN RETURN 'refused'; END"
	return append(sql, fmt.Sprintf("CREATE FUNCTION %s RETURNS text LANGUAGE plpgsql AS %s", peek.id, literal(body)))
}

type shape int

const (
	plain       shape = iota
	keyed             // has the composite key
	referencing       // has a foreign key to the first table
	partitioned
	inherited
)

// family makes a table with its partitions or its child.
func (g *generator) family(schema, name string, s shape) []string {
	root, create := g.table(schema, name, s)
	low, high := root.renamed(name+"_1"), root.renamed(name+"_2")
	low.rows, low.base = root.rows[:2], root.id
	high.rows, high.base = root.rows[2:], root.id
	switch s {
	case partitioned:
		root.kind, low.kind, high.kind = parentTable, partition, partition
		g.w.objects = with(g.w.objects, root, low, high)
		return []string{
			create + " PARTITION BY RANGE (id)",
			fmt.Sprintf("CREATE TABLE %s PARTITION OF %s FOR VALUES FROM (1) TO (3)", low.id, root.id),
			fmt.Sprintf("CREATE TABLE %s PARTITION OF %s %s", high.id, root.id, highBounds),
			fill(root, root.rows),
		}
	case inherited:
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

const highBounds = "FOR VALUES FROM (3) TO (5)"

// table draws the columns, rows and constraints of a table.
func (g *generator) table(schema, name string, s shape) (object, string) {
	t := newObject(plainTable, schema, name, "")
	t.columns, t.rows, t.needs = []string{"id", zone, "n", owner, state, due, teams, meta}, g.rows(), typeSchemas()
	var constraints []string
	if g.oneIn(3) {
		counter := newObject(sequence, schema, name+"_"+serial+"_seq", "")
		g.w.objects = with(g.w.objects, counter)
		t.columns, t.needs = with(t.columns, serial), with(t.needs, counter.id)
	}
	if g.oneIn(3) {
		t.columns = with(t.columns, tenfold)
	}
	if s == keyed || g.oneIn(4) {
		t.needs, constraints = with(t.needs, checkFunction), append(constraints, "CHECK (util.valid(id))")
	}
	if s == keyed || g.oneIn(4) {
		t.needs = with(t.needs, triggerHelper)
	}
	if s == keyed || s == referencing || g.oneIn(2) {
		t.columns = with(t.columns, org, num)
	}
	switch s {
	case keyed:
		constraints = append(constraints, "UNIQUE (org, num)")
	case referencing:
		t.references, t.rows[g.below(4)][org] = where(g.w.objects, object.isTable)[0].id, null
		// A probe is undone before it commits, so a deferred key never stands in its way.
		constraints = append(constraints, "FOREIGN KEY (num, org) REFERENCES "+t.references+" (num, org) INITIALLY DEFERRED")
	}
	return t, fmt.Sprintf("CREATE TABLE %s (%s)", t.id, strings.Join(append(each(t.columns, columnDefinition), constraints...), ", "))
}

// fill adds a table's triggers and rows.
func fill(table object, rows []row) string {
	columns := where(table.columns, isWritable)
	return join(triggersOn(table), fmt.Sprintf("INSERT INTO %s (%s) VALUES %s", table.id, strings.Join(each(columns, quoted), ", "), tuples(columns, rows)))
}

// triggersOn makes the spy, which tells a probe what rows it reached, and the application's own trigger.
func triggersOn(table object) string {
	sql := "CREATE TRIGGER spy BEFORE UPDATE OR DELETE ON " + table.id + " FOR EACH ROW EXECUTE FUNCTION information_schema.spy()"
	if slices.Contains(table.needs, triggerHelper) {
		sql = join(sql, "CREATE TRIGGER stamp BEFORE INSERT OR UPDATE OR DELETE ON "+table.id+" FOR EACH ROW EXECUTE FUNCTION util.stamp()")
	}
	return sql
}

func tuples(columns []string, rows []row) string {
	return strings.Join(each(rows, func(r row) string {
		return "(" + strings.Join(each(columns, func(c string) string { return stored(c, r[c]) }), ", ") + ")"
	}), ", ")
}

func (g *generator) view(name string, k kind, table object) string {
	v := newObject(k, pick(g, "public", oddSchema), name, "")
	return "CREATE " + g.define(v, table)
}

// define puts a view of a table into the world, and returns its SQL from the word VIEW or MATERIALIZED on.
func (g *generator) define(v, table object) string {
	v.columns, v.rows, v.base, v.needs = []string{"id", zone, "n", state}, table.rows, table.id, table.needs
	if v.kind == invokerView && g.major < 15 {
		v.kind = view
	}
	query := "SELECT id, zona, n, estado FROM " + table.id
	if g.oneIn(3) {
		v.needs = with(v.needs, checkFunction)
		query += " WHERE util.valid(id)"
	}
	g.put(v)
	form := map[kind]string{
		view:             "VIEW %s AS %s",
		invokerView:      "VIEW %s WITH (security_invoker) AS %s",
		materializedView: "MATERIALIZED VIEW %s AS %s",
	}
	return fmt.Sprintf(form[v.kind], v.id, query)
}

// put adds an object, or replaces the one of its name.
func (g *generator) put(o object) {
	g.w.objects = slices.Clone(g.w.objects)
	if i := slices.IndexFunc(g.w.objects, func(old object) bool { return old.id == o.id }); i >= 0 {
		g.w.objects[i] = o
	} else {
		g.w.objects = append(g.w.objects, o)
	}
}

// now gives an object as DDL has left it.
func (g *generator) now(o object) object {
	o, _ = g.w.object(o.id)
	return o
}
