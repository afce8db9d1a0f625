package oracle

import "fmt"

func (g *generator) addGuard() string { return g.guardOn(g.relations(6)) }

func (g *generator) guardOn(sel selector, name string) string {
	added := guard{id: g.nextID(), on: sel, column: g.column(), profile: g.profile(), super: g.oneIn(3) && on("rules")}
	added.action = pick(g, "SELECT", "SELECT", "ALL", "ALL", "UPDATE", "INSERT", "MENU", "getStores")
	if g.oneIn(5) && on("rules") {
		added.column = pick(g, "z*", "*a", "e*", "*st*")
	}
	if g.oneIn(6) {
		added.profile = ""
	}
	g.w.guards = with(g.w.guards, added)
	return fmt.Sprintf("INSERT INTO permsync.objeto_columnas (fid, fobjeto, fcolumna, faccion, fperfil"+ifRules(", fsuper")+") VALUES (%d, %s, %s, %s, %s%s)",
		added.id, literal(name), literal(added.column), g.spellAction(added.action), literalOrNull(added.profile), ifRules(fmt.Sprint(", ", added.super)))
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

func (g *generator) fixedFilterOn(sel selector, name string) string {
	var text rowRuleJSON
	added := fixedFilter{on: sel, action: g.rowAction(), super: g.oneIn(3) && on("rules")}
	added.rows, text = g.rowRule(added.on, added.action, 1)
	return g.insertFixedFilter(added, name, text)
}

func (g *generator) insertFixedFilter(f fixedFilter, name string, rows rowRuleJSON) string {
	f.id = g.nextID()
	g.w.fixed = with(g.w.fixed, f)
	return fmt.Sprintf("INSERT INTO permsync.objeto_restricciones (fid, fobjeto, faccion, ffiltro"+ifRules(", ffiltro_nuevo, fsuper")+") VALUES (%d, %s, %s, %s%s)",
		f.id, literal(name), g.spellAction(f.action), rows.sql(), ifRules(fmt.Sprint(", ", f.super)))
}

func (g *generator) changeFixedFilter() string {
	if len(g.w.fixed) == 0 {
		return g.addFixedFilter()
	}
	var text rowRuleJSON
	changed := pick(g, g.w.fixed...)
	changed.rows, text = g.rowRule(changed.on, changed.action, 1)
	g.w.fixed = with(without(g.w.fixed, func(f fixedFilter) bool { return f.id == changed.id }), changed)
	return fmt.Sprintf("UPDATE permsync.objeto_restricciones SET (ffiltro"+ifRules(", ffiltro_nuevo")+") = ROW(%s) WHERE fid = %d", text.sql(), changed.id)
}

func (g *generator) dropFixedFilter() string {
	if len(g.w.fixed) == 0 {
		return g.addFixedFilter()
	}
	id := pick(g, g.w.fixed...).id
	g.w.fixed = without(g.w.fixed, func(f fixedFilter) bool { return f.id == id })
	return fmt.Sprintf("DELETE FROM permsync.objeto_restricciones WHERE fid = %d", id)
}
