package oracle

import (
	"fmt"
	"slices"
	"strings"
)

// lateTable is one that permissions can name before it is made and after it is dropped.
func lateTable() object { return newObject(plainTable, "public", "fact_late", "") }

func (g *generator) toggleLateTable() string {
	late := lateTable()
	if _, exists := g.w.object(late.id); !exists {
		return join(g.family(late.schema, late.name, plain)...)
	}
	g.w.objects = without(g.w.objects, func(o object) bool { return strings.HasPrefix(o.name, late.name) })
	return "DROP TABLE " + late.id
}

// alterHotFamily changes the hot table with its parent, partitions and children, and returns their root.
func (g *generator) alterHotFamily(change func(*object)) object {
	root := g.now(g.hot)
	if root.base != "" {
		root, _ = g.w.object(root.base)
	}
	for _, o := range where(g.w.objects, func(o object) bool { return o.isTable() && (o.id == root.id || o.base == root.id) }) {
		change(&o)
		g.put(o)
	}
	return root
}

func (g *generator) addExtraColumn() string {
	root := g.alterHotFamily(func(o *object) { o.columns = with(o.columns, extra) })
	return fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s;\nUPDATE %[1]s SET %[3]s = 5 - id", root.id, columnDefinition(extra), extra)
}

// nameExtraColumn writes rules that the column's DROP will leave behind.
func (g *generator) nameExtraColumn() string {
	on, name := g.named(g.hot)
	listed := permission{profile: g.profile(), on: on, action: g.rowAction(), columns: []string{extra, "id", zone}[:1+g.below(3)]}
	sql := join(g.insertPermission(listed, name, rowRuleJSON{}), g.guardColumn(extra, on, name))
	if asking := (selector{pattern: true, with: extra}); g.oneIn(2) {
		sql = join(sql, pick(g, g.guardOn, g.fixedFilterOn)(asking, "* WITH extra"))
	}
	return sql
}

func (g *generator) dropExtraColumn() string {
	g.kinds = append(g.kinds, "guarded columns dropped")
	g.w.guards = each(g.w.guards, func(x guard) guard { x.on = g.keeping(x.on); return x })
	g.w.fixed = each(g.w.fixed, func(f fixedFilter) fixedFilter { f.on = g.keeping(f.on); return f })
	root := g.alterHotFamily(func(o *object) {
		o.columns, o.droppedColumn = without(o.columns, func(c string) bool { return c == extra }), extra
	})
	return fmt.Sprintf("ALTER TABLE %s DROP COLUMN %s CASCADE", root.id, extra)
}

// keeping makes a pattern that asks for the extra column go on matching what it matches now.
func (g *generator) keeping(on selector) selector {
	if on.with == extra {
		on.kept = each(where(g.w.objects, on.matches), func(o object) string { return o.id })
	}
	return on
}

// forgetExtraColumn deletes the rules that knew the column. One that is written later makes a mistake by naming it.
func (g *generator) forgetExtraColumn() string {
	g.alterHotFamily(func(o *object) { o.droppedColumn = "" })
	g.w.guards = without(g.w.guards, func(x guard) bool { return x.column == extra || x.on.with == extra })
	g.w.fixed = without(g.w.fixed, func(f fixedFilter) bool { return f.on.with == extra })
	g.w.permissions = without(g.w.permissions, func(p permission) bool { return slices.Contains(p.columns, extra) })
	return `DELETE FROM permsync.objeto_columnas WHERE fcolumna = 'extra' OR fobjeto = '* WITH extra';
DELETE FROM permsync.objeto_restricciones WHERE fobjeto = '* WITH extra';
DELETE FROM permsync.usuarioperfil_objetos WHERE 'extra' = ANY (fcolumnas)`
}

// rename gives a column of the hot table another name if renamed is that column, and its own if it is empty.
func (g *generator) rename(column, renamed string) string {
	g.kinds = append(g.kinds, "columns renamed")
	root := g.alterHotFamily(func(o *object) { o.renamedColumn = renamed })
	return fmt.Sprintf("ALTER TABLE %s RENAME %s TO %s", root.id, root.columnSQL(column), g.now(root).columnSQL(column))
}

func stagingFor(table object) object { return table.renamed("fact_next") }

func (g *generator) stage(table object) string {
	staging := stagingFor(table)
	staging.rows, staging.references = g.rows(), ""
	g.put(staging)
	return join(fmt.Sprintf("CREATE TABLE %s (LIKE %s INCLUDING ALL)", staging.id, table.id), fill(staging, staging.rows), g.audit(staging))
}

func (g *generator) audit(o object) string {
	if !g.auditor {
		return ""
	}
	return "GRANT SELECT ON " + o.id + " TO auditor"
}

func (g *generator) renameIntoPlace(table object) string {
	staging := g.now(stagingFor(table))
	g.w.objects = without(g.w.objects, func(o object) bool { return o.id == staging.id })
	g.put(staging.renamed(table.name))
	g.kinds, g.replaced = append(g.kinds, "tables swapped"), append(g.replaced, table.id)
	return fmt.Sprintf("ALTER TABLE %s RENAME TO replaced;\nALTER TABLE %s RENAME TO %s", table.id, staging.id, quoted(table.name))
}

// dropReplaced drops the old table with all that depends on it, and makes its views again.
func (g *generator) dropReplaced(table object) string {
	var sql []string
	if table.has(serial) {
		sql = append(sql, "ALTER SEQUENCE "+table.renamed(table.name+"_"+serial+"_seq").id+" OWNED BY NONE")
	}
	sql = append(sql, "DROP TABLE "+table.renamed("replaced").id+" CASCADE")
	for _, o := range g.w.objects {
		if o.references == table.id {
			o.references = ""
			g.put(o)
		} else if o.isRelation() && o.base == table.id {
			sql = append(sql, "CREATE "+g.define(o, g.now(table)), g.audit(o))
		}
	}
	return join(sql...)
}

func (g *generator) leave(child, parent object) string {
	g.kinds = append(g.kinds, "partitions and children detached")
	alone := child
	alone.kind, alone.base, alone.formerParent = plainTable, "", parent.id
	g.put(alone)
	g.setRows(parent, parent.rows[:2])
	if child.kind == partition { // it loses the triggers that it had from its parent
		return join("ALTER TABLE "+parent.id+" DETACH PARTITION "+child.id, triggersOn(child))
	}
	return "ALTER TABLE " + child.id + " NO INHERIT " + parent.id
}

// dropLimitsByPattern deletes the rules that would go on binding a table once it is a partition again,
// although patterns match no partition. The oracle does not keep that much history.
func (g *generator) dropLimitsByPattern() string {
	ids := "0"
	isDropped := func(id int, on selector) bool {
		if on.pattern {
			ids += fmt.Sprintf(", %d", id)
		}
		return on.pattern
	}
	g.w.guards = without(g.w.guards, func(x guard) bool { return isDropped(x.id, x.on) })
	g.w.fixed = without(g.w.fixed, func(f fixedFilter) bool { return isDropped(f.id, f.on) })
	g.w.permissions = without(g.w.permissions, func(p permission) bool { return p.exclude && isDropped(p.id, p.on) })
	return join(each([]string{"objeto_columnas", "objeto_restricciones", "usuarioperfil_objetos"}, func(table string) string {
		return "DELETE FROM permsync." + table + " WHERE fid IN (" + ids + ")"
	})...)
}

func (g *generator) rejoin(child, parent object) string {
	g.put(child)
	g.setRows(parent, parent.rows)
	if child.kind == partition {
		return join("DROP TRIGGER spy ON "+child.id, "DROP TRIGGER IF EXISTS stamp ON "+child.id,
			"ALTER TABLE "+parent.id+" ATTACH PARTITION "+child.id+" "+highBounds)
	}
	return "ALTER TABLE " + child.id + " INHERIT " + parent.id
}

// setRows changes what a table and its views show. A materialized view keeps what it has.
func (g *generator) setRows(table object, rows []row) {
	for _, o := range g.w.objects {
		if isLive := slices.Contains([]kind{view, invokerView}, o.kind); o.id == table.id || isLive && o.base == table.id {
			o.rows = rows
			g.put(o)
		}
	}
}
