package oracle

import (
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
	switch o.kind {
	case namespace:
		return selector{schema: o.schema}, g.spellName(o.schema) + "."
	case outsideRole:
		return selector{name: o.name}, o.name
	}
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
	if asking := p.selector; g.oneIn(3) {
		if asking.with = pick(g, org, org, serial, tenfold, owner); slices.ContainsFunc(where(g.first, object.isTable), asking.matches) {
			return asking, p.text + pick(g, " WITH ", " with ") + g.spellName(asking.with)
		}
	}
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
	if g.oneIn(25) {
		return g.named(pick(g, where(g.w.objects, func(o object) bool { return o.isTable() && o.offLimits })...))
	}
	return g.named(g.relation())
}

func (g *generator) rowAction() string {
	return pick(g, "SELECT", "SELECT", "SELECT", "ALL", "ALL", "ALL", "UPDATE", "INSERT", "DELETE", "getStores")
}

func (g *generator) column() string {
	if g.oneIn(12) {
		return pick(g, extra, serial, org)
	}
	return pick(g, "id", "id", zone, zone, "n", "n", owner, state)
}

// rowRuleJSON is the JSON of a rowRule.
type rowRuleJSON struct{ filter, check string }

func (j rowRuleJSON) sql() string { return literalOrNull(j.filter) + ", " + literalOrNull(j.check) }

// rowRule makes a filter, and for some of the actions that write rows, another for the new row.
func (g *generator) rowRule(on selector, action string, depth int) (rule rowRule, text rowRuleJSON) {
	rule.filter, text.filter = g.filter(g.parentsFor(on), depth)
	if slices.Contains([]string{"ALL", "INSERT", "UPDATE"}, action) && g.oneIn(3) {
		rule.check, text.check = g.filter(g.parentsFor(on), 1)
	}
	return rule, text
}
