package oracle

import (
	"fmt"
	"slices"
)

func (g *generator) insertPermission(p permission, name string, rows rowRuleJSON) string {
	p.id = g.nextID()
	g.w.permissions = with(g.w.permissions, p)
	return fmt.Sprintf("INSERT INTO permsync.usuarioperfil_objetos (fid, fperfil, fobjeto, faccion, fcolumnas, ffiltro, ffiltro_nuevo, fexcluir) "+
		"VALUES (%d, %s, %s, %s, %s, %s, %t)",
		p.id, literal(p.profile), literal(name), g.spellAction(p.action), arrayOrNull(p.columns), rows.sql(), p.exclude)
}

func (g *generator) addPermission() string {
	var name string
	p := permission{profile: g.profile(), action: g.rowAction()}
	p.on, name = g.relations(3)
	if g.oneIn(20) {
		p.on, name = g.named(lateTable())
	}
	if g.oneIn(4) {
		p.columns = slices.Compact([]string{g.column(), g.column(), g.column()})
	}
	return g.insertPermission(p, name, rowRuleJSON{})
}

func (g *generator) addFilteredPermission() string {
	on, name := g.relations(10)
	return g.filteredPermission(g.profile(), on, name)
}

func (g *generator) filteredPermission(profile string, on selector, name string) string {
	var text rowRuleJSON
	p := permission{profile: profile, on: on, action: g.rowAction()}
	if p.rows, text = g.rowRule(on, p.action, 2); p.rows.check != nil && g.oneIn(4) {
		p.rows.filter, text.filter = nil, ""
	}
	if g.oneIn(5) {
		p.columns = slices.Compact([]string{g.column(), g.column()})
	}
	return g.insertPermission(p, name, text)
}

// addDetail lets one profile read a parent through a filter, and a detail table through the parent.
func (g *generator) addDetail() string {
	tables := where(g.first, object.isTable)
	i := 1 + g.below(len(tables)-1)
	parent, detail := pick(g, tables[:i]...), tables[i]
	f := &filter{op: "$visible", column: pick(g, "n", "id"), key: pick(g, "id", "id", "n")}
	f.table = parent.id

	var text rowRuleJSON
	on, name := g.named(parent)
	read := permission{profile: g.profile(), on: on, action: "SELECT"}
	read.rows.filter, text.filter = g.plainCondition()
	sql := g.insertPermission(read, name, text)

	on, name = g.named(detail)
	follow := permission{profile: read.profile, on: on, action: g.rowAction(), rows: rowRule{filter: f}}
	if text.filter = g.visible(f, parent); g.now(detail).references == parent.id {
		follow.rows.filter, text.filter = g.followKey(g.now(detail))
	}
	return join(sql, g.insertPermission(follow, name, text))
}

// addSchemaOrRole gives USAGE on a schema alone, or an outside role.
func (g *generator) addSchemaOrRole() string {
	var name string
	o := pick(g, without(g.w.objects, object.isInSchema)...)
	if g.oneIn(2) {
		o, _ = g.w.object(pick(g, offeredRole, schemaID(emptySchema)))
	}
	p := permission{profile: g.profile(), action: privileges(o)[0]}
	p.on, name = g.named(o)
	return g.insertPermission(p, name, rowRuleJSON{})
}

func (g *generator) addRarePermission() string {
	var name string
	p := permission{profile: g.profile()}
	switch g.below(4) {
	case 0:
		p.action = pick(g, "EXECUTE", "ALL", "importXlsx")
		p.on, name = g.named(pick(g, where(g.first, object.isFunction)...))
	case 1:
		p.action = pick(g, "EXECUTE", "USAGE", "TRUNCATE", "REFERENCES", "MENU", "importXlsx")
		p.on, name = g.pattern()
	case 2:
		p.action = pick(g, "TRUNCATE", "REFERENCES", "MENU", "DESCRIBE", "importXlsx")
		p.on, name = g.named(g.relation())
	default:
		p.action = pick(g, "USAGE", "ALL", "SELECT")
		p.on, name = g.named(pick(g, g.first...))
	}
	return g.insertPermission(p, name, rowRuleJSON{})
}

func (g *generator) addPromotion() string {
	on, name := g.named(g.first[len(g.first)-1])
	return g.insertPermission(permission{profile: g.profile(), on: on, action: "PROMOTE"}, name, rowRuleJSON{}) + ";\n" +
		g.insertPermission(permission{profile: g.profile(), on: on, action: "EXECUTE"}, name, rowRuleJSON{})
}

// addExclusion prefers a profile that has a pattern to exclude from.
func (g *generator) addExclusion() string {
	var name string
	p := permission{profile: g.profile(), exclude: true, action: pick(g, "ALL", "ALL", "SELECT", "UPDATE")}
	if patterns := where(g.w.permissions, func(p permission) bool { return p.on.pattern && !p.exclude }); len(patterns) > 0 {
		p.profile = pick(g, patterns...).profile
	}
	p.on, name = g.relations(5)
	return g.insertPermission(p, name, rowRuleJSON{})
}

func (g *generator) dropPermission() string {
	if len(g.w.permissions) == 0 {
		return g.addPermission()
	}
	id := pick(g, g.w.permissions...).id
	g.w.permissions = without(g.w.permissions, func(p permission) bool { return p.id == id })
	return fmt.Sprintf("DELETE FROM permsync.usuarioperfil_objetos WHERE fid = %d", id)
}

// changeFilter gives a permission another filter, or none.
func (g *generator) changeFilter() string {
	filtered := where(g.w.permissions, func(p permission) bool { return p.rows.limitsRows() })
	if len(filtered) == 0 {
		return g.addFilteredPermission()
	}
	changed, text := pick(g, filtered...), rowRuleJSON{}
	if changed.rows = (rowRule{}); !g.oneIn(5) {
		changed.rows, text = g.rowRule(changed.on, changed.action, 1)
	}
	g.w.permissions = with(without(g.w.permissions, func(p permission) bool { return p.id == changed.id }), changed)
	return fmt.Sprintf("UPDATE permsync.usuarioperfil_objetos SET (ffiltro, ffiltro_nuevo) = (%s) WHERE fid = %d", text.sql(), changed.id)
}

// changeAction gives getStores other privileges. It always brings some, so its filters have work to do.
func (g *generator) changeAction() string {
	brings := shuffled(g, "SELECT", "INSERT", "UPDATE", "DELETE")[:1+g.below(2)]
	if g.oneIn(2) {
		brings = append(brings, "EXECUTE")
	}
	g.w.brings = map[string][]string{"getStores": brings}
	return fmt.Sprintf("INSERT INTO permsync.accion (fcodigo, fprivilegios) VALUES ('getStores', %s), ('importXlsx', NULL) "+
		"ON CONFLICT (fcodigo) DO UPDATE SET fprivilegios = excluded.fprivilegios", arrayOrNull(brings))
}
