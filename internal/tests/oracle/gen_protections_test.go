package oracle

import "fmt"

func (g *generator) addGuard() string { return g.guardOn(g.relations(6)) }

func (g *generator) guardOn(on selector, name string) string {
	if g.oneIn(5) {
		return g.guardColumn(pick(g, "z*", "*a", "e*", "*st*"), on, name)
	}
	return g.guardColumn(g.column(), on, name)
}

func (g *generator) guardColumn(column string, on selector, name string) string {
	added := guard{on: on, column: column, profile: g.profile(), super: g.oneIn(3)}
	added.action = pick(g, "SELECT", "SELECT", "ALL", "ALL", "UPDATE", "INSERT", "MENU", "getStores")
	if g.oneIn(6) {
		added.profile = ""
	}
	return g.insertGuard(added, name)
}

func (g *generator) insertGuard(added guard, name string) string {
	added.id = g.nextID()
	g.w.guards = with(g.w.guards, added)
	return fmt.Sprintf("INSERT INTO permsync.objeto_columnas (fid, fobjeto, fcolumna, faccion, fperfil, fsuper) VALUES (%d, %s, %s, %s, %s, %t)",
		added.id, literal(name), literal(added.column), g.spellAction(added.action), literalOrNull(added.profile), added.super)
}

func (g *generator) dropGuard() string {
	if len(g.w.guards) == 0 {
		return g.addGuard()
	}
	id := pick(g, g.w.guards...).id
	g.w.guards = without(g.w.guards, func(x guard) bool { return x.id == id })
	return fmt.Sprintf("DELETE FROM permsync.objeto_columnas WHERE fid = %d", id)
}

func (g *generator) addFixedFilter() string { return g.fixedFilterOn(g.relations(6)) }

func (g *generator) fixedFilterOn(on selector, name string) string {
	var text rowRuleJSON
	added := fixedFilter{on: on, action: g.rowAction(), super: g.oneIn(3)}
	added.rows, text = g.rowRule(added.on, added.action, 1)
	return g.insertFixedFilter(added, name, text)
}

func (g *generator) insertFixedFilter(f fixedFilter, name string, rows rowRuleJSON) string {
	f.id = g.nextID()
	g.w.fixed = with(g.w.fixed, f)
	return fmt.Sprintf("INSERT INTO permsync.objeto_restricciones (fid, fobjeto, faccion, ffiltro, ffiltro_nuevo, fsuper) VALUES (%d, %s, %s, %s, %t)",
		f.id, literal(name), g.spellAction(f.action), rows.sql(), f.super)
}

func (g *generator) changeFixedFilter() string {
	if len(g.w.fixed) == 0 {
		return g.addFixedFilter()
	}
	var text rowRuleJSON
	changed := pick(g, g.w.fixed...)
	changed.rows, text = g.rowRule(changed.on, changed.action, 1)
	g.w.fixed = with(without(g.w.fixed, func(f fixedFilter) bool { return f.id == changed.id }), changed)
	return fmt.Sprintf("UPDATE permsync.objeto_restricciones SET (ffiltro, ffiltro_nuevo) = (%s) WHERE fid = %d", text.sql(), changed.id)
}

func (g *generator) dropFixedFilter() string {
	if len(g.w.fixed) == 0 {
		return g.addFixedFilter()
	}
	id := pick(g, g.w.fixed...).id
	g.w.fixed = without(g.w.fixed, func(f fixedFilter) bool { return f.id == id })
	return fmt.Sprintf("DELETE FROM permsync.objeto_restricciones WHERE fid = %d", id)
}
