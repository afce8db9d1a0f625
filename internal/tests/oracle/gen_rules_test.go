package oracle

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// spellName writes a name in one of the ways that find it.
func (g *generator) spellName(name string) string {
	if simple, _ := regexp.MatchString(`^\w+$`, name); !simple || g.oneIn(3) {
		return quoted(name)
	}
	return pick(g, name, strings.ToUpper(name))
}

func (g *generator) spell(o object) string {
	if o.schema == "public" && g.oneIn(2) {
		return g.spellName(o.name)
	}
	return g.spellName(o.schema) + "." + g.spellName(o.name)
}

func (g *generator) spellAction(action string) string {
	return literal(pick(g, action, action, strings.ToLower(action)))
}

func (g *generator) named(o object) (selector, string) {
	if g.oneIn(2) {
		o.args = ""
	}
	return selector{schema: o.schema, name: o.name, args: o.args}, g.spell(o) + o.args
}

// pattern makes one that matches a lasting table: a rule that finds nothing makes history matter.
func (g *generator) pattern() (selector, string) {
	type spelled struct {
		selector
		text string
	}
	p := pick(g, where([]spelled{
		{selector{pattern: true}, "*"},
		{selector{pattern: true, schema: "public"}, "public.*"},
		{selector{pattern: true, schema: "public", name: "fact_"}, "fact_*"},
		{selector{pattern: true, schema: oddSchema}, quoted(oddSchema) + ".*"},
		{selector{pattern: true, schema: oddSchema, name: "fact"}, quoted(oddSchema) + ".FACT*"},
	}, func(p spelled) bool { return slices.ContainsFunc(where(g.first, object.isTable), p.matches) })...)
	return p.selector, p.text
}

// relation picks mostly tables, and among them mostly the hot one.
func (g *generator) relation() object {
	return pick(g, g.hot, g.hot, pick(g, where(g.first, object.isTable)...), pick(g, where(g.first, object.isTable)...),
		pick(g, where(g.first, object.isRelation)...))
}

func (g *generator) relations(patternOneIn int) (selector, string) {
	if g.oneIn(patternOneIn) {
		return g.pattern()
	}
	return g.named(g.relation())
}

func (g *generator) rowAction() string {
	return pick(g, "SELECT", "SELECT", "SELECT", "ALL", "ALL", "ALL", "UPDATE", "INSERT", "DELETE", "getStores")
}

func (g *generator) column() string {
	if g.oneIn(15) {
		return pick(g, extra, serial)
	}
	return pick(g, "id", zone, "n", owner)
}

func (g *generator) insertPermission(p permission, name, filter string) string {
	p.id = g.nextID()
	g.w.permissions = with(g.w.permissions, p)
	return fmt.Sprintf("INSERT INTO permsync.usuarioperfil_objetos (fid, fperfil, fobjeto, faccion, fcolumnas, ffiltro, fexcluir) "+
		"VALUES (%d, %s, %s, %s, %s, %s, %t)",
		p.id, literal(p.profile), literal(name), g.spellAction(p.action), arrayOrNull(p.columns), literalOrNull(filter), p.exclude)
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
	return g.insertPermission(p, name, "")
}

func (g *generator) addFilteredPermission() string {
	on, name := g.relations(10)
	return g.filteredPermission(g.profile(), on, name)
}

func (g *generator) filteredPermission(profile string, on selector, name string) string {
	var text string
	p := permission{profile: profile, on: on, action: g.rowAction()}
	p.filter, text = g.filter(g.parentsFor(on), 2)
	if g.oneIn(5) {
		p.columns = slices.Compact([]string{g.column(), g.column()})
	}
	return g.insertPermission(p, name, text)
}

// addDetail lets one profile read a parent through a filter, and a detail table through the parent.
func (g *generator) addDetail() string {
	tables := where(g.first, object.isTable)
	i := 1 + g.below(len(tables)-1)
	parent, profile := pick(g, tables[:i]...), g.profile()
	on, name := g.named(parent)
	var text string
	read := permission{profile: profile, on: on, action: "SELECT"}
	read.filter, text = g.filter(nil, 0)
	sql := g.insertPermission(read, name, text)

	f := &filter{op: "$visible", column: pick(g, "n", "id"), table: parent.id, key: pick(g, "id", "id", "n")}
	on, name = g.named(tables[i])
	follow := permission{profile: profile, on: on, action: g.rowAction(), filter: f}
	return sql + ";\n" + g.insertPermission(follow, name, g.nested(f, jsonText(g.spell(parent)+"."+f.key)))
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
	return g.insertPermission(p, name, "")
}

func (g *generator) addPromotion() string {
	on, name := g.named(g.first[len(g.first)-1])
	return g.insertPermission(permission{profile: g.profile(), on: on, action: "PROMOTE"}, name, "") + ";\n" +
		g.insertPermission(permission{profile: g.profile(), on: on, action: "EXECUTE"}, name, "")
}

// addExclusion prefers a profile that has a pattern to exclude from.
func (g *generator) addExclusion() string {
	var name string
	p := permission{profile: g.profile(), exclude: true, action: pick(g, "ALL", "ALL", "SELECT", "UPDATE")}
	if patterns := where(g.w.permissions, func(p permission) bool { return p.on.pattern && !p.exclude }); len(patterns) > 0 {
		p.profile = pick(g, patterns...).profile
	}
	p.on, name = g.relations(5)
	return g.insertPermission(p, name, "")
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
	filtered := where(g.w.permissions, func(p permission) bool { return p.filter != nil })
	if len(filtered) == 0 {
		return g.addFilteredPermission()
	}
	changed, text := pick(g, filtered...), ""
	if changed.filter = nil; !g.oneIn(5) {
		changed.filter, text = g.filter(g.parentsFor(changed.on), 1)
	}
	g.w.permissions = with(without(g.w.permissions, func(p permission) bool { return p.id == changed.id }), changed)
	return fmt.Sprintf("UPDATE permsync.usuarioperfil_objetos SET ffiltro = %s WHERE fid = %d", literalOrNull(text), changed.id)
}

func (g *generator) addGuard() string {
	var name string
	added := guard{id: g.nextID(), column: g.column(), profile: g.profile()}
	added.action = pick(g, "SELECT", "SELECT", "ALL", "ALL", "UPDATE", "INSERT", "MENU", "getStores")
	added.on, name = g.relations(8)
	if g.oneIn(6) {
		added.profile = ""
	}
	g.w.guards = with(g.w.guards, added)
	return fmt.Sprintf("INSERT INTO permsync.objeto_columnas (fid, fobjeto, fcolumna, faccion, fperfil) VALUES (%d, %s, %s, %s, %s)",
		added.id, literal(name), literal(added.column), g.spellAction(added.action), literalOrNull(added.profile))
}

func (g *generator) dropGuard() string {
	if len(g.w.guards) == 0 {
		return g.addGuard()
	}
	id := pick(g, g.w.guards...).id
	g.w.guards = without(g.w.guards, func(x guard) bool { return x.id == id })
	return fmt.Sprintf("DELETE FROM permsync.objeto_columnas WHERE fid = %d", id)
}

func (g *generator) addFixedFilter() string {
	var name, text string
	added := fixedFilter{id: g.nextID(), action: g.rowAction()}
	added.on, name = g.relations(8)
	added.filter, text = g.filter(g.parentsFor(added.on), 1)
	g.w.fixed = with(g.w.fixed, added)
	return fmt.Sprintf("INSERT INTO permsync.objeto_restricciones (fid, fobjeto, faccion, ffiltro) VALUES (%d, %s, %s, %s)",
		added.id, literal(name), g.spellAction(added.action), literal(text))
}

func (g *generator) dropFixedFilter() string {
	if len(g.w.fixed) == 0 {
		return g.addFixedFilter()
	}
	id := pick(g, g.w.fixed...).id
	g.w.fixed = without(g.w.fixed, func(r fixedFilter) bool { return r.id == id })
	return fmt.Sprintf("DELETE FROM permsync.objeto_restricciones WHERE fid = %d", id)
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
