package sqlgen

import (
	"fmt"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

func (p *storePlan) promotionUnits() (units []unit) {
	stored := map[string]schema.Promotion{}
	for _, o := range p.Catalog.Objects {
		i := slices.IndexFunc(p.promotions, func(w *promotion) bool { return w.function == o })
		if o.Routine == nil || i < 0 && !p.isPromoted(o) {
			continue
		}
		var statements []Statement
		switch {
		case p.isBlocked(p.promotionSubject(o), o.String()) || i >= 0 && (!p.exists(p.promotions[i].role) || p.isBlocked(p.objectSubject(o), o.String())):
			if role, promoted := p.rememberedAs(o); promoted {
				stored[role], p.undroppable[role] = p.Catalog.Stored.Promoted[role], "it owns "+o.String()
			}
		case i >= 0:
			statements, stored[p.promotions[i].role] = p.promote(p.promotions[i]), p.promotions[i].before
		default:
			statements = p.demote(o)
		}
		units = append(units, unit{statements, 1})
	}
	table := storedTable{"promoted_routine", []string{"role"}, []string{"routine", "owner", "search_path"}, "so that the function can be restored"}
	return append(units, unit{statements: diffRows(table, p.Catalog.Stored.Promoted, stored,
		func(role string) []string { return []string{role} },
		func(before schema.Promotion) []string {
			return []string{before.Routine, before.Owner, before.SearchPath}
		})})
}

func (p *storePlan) promote(w *promotion) []Statement {
	o, path := w.function, p.pinnedPath(w)
	var sql []string
	if !o.Routine.Definer || !slices.Equal(splitPath(o.Routine.SearchPath), path) {
		sql = append(sql, fmt.Sprintf("ALTER FUNCTION %s SECURITY DEFINER SET search_path = %s", o, sqltext.Idents(path)))
	}
	if o.Owner != w.role {
		sql = append(sql, p.changeOwner(o, w.role)...)
	}
	return p.routineStatements(o, w.reasons, sql)
}

func (p *storePlan) demote(o *schema.Object) []Statement {
	before := p.beforePromotion(o)
	path := "RESET search_path"
	if before.SearchPath != "" {
		path = "SET search_path = " + sqltext.Literals(splitPath(before.SearchPath))
	}
	sql := append([]string{fmt.Sprintf("ALTER FUNCTION %s SECURITY INVOKER %s", o, path)}, p.changeOwner(o, before.Owner)...)
	return p.routineStatements(o, []string{"no row promotes it any more"}, sql, RemovesAccess)
}

// changeOwner lends the new owner CREATE on the schema, which the server demands unless a superuser asks.
func (p *storePlan) changeOwner(o *schema.Object, owner string) []string {
	alter, home := fmt.Sprintf("ALTER FUNCTION %s OWNER TO %s", o, ident(owner)), p.lookup.schemas[o.Schema]
	if p.c.Superuser || (p.outsider(owner).holds(home)|p.staysOpen(home, home.ACL))&schema.Create != 0 && !p.c.isManaged(owner) {
		return []string{alter}
	}
	return []string{
		fmt.Sprintf("GRANT CREATE ON SCHEMA %s TO %s", home, ident(owner)), alter, fmt.Sprintf("REVOKE CREATE ON SCHEMA %s FROM %s", home, ident(owner)),
	}
}

func (p *storePlan) routineStatements(o *schema.Object, reasons, sql []string, hazards ...Hazard) (statements []Statement) {
	for _, text := range sql {
		statements = append(statements, Statement{
			SQL: text, Section: routineSection, Reasons: reasons, Hazards: hazards, subjects: []subject{p.promotionSubject(o)}, structural: true,
		})
	}
	return statements
}
