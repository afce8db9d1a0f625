package sqlgen

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

func (p *datastorePlan) promotionUnits() (units []unit) {
	stored := map[string]schema.Promotion{}
	for _, o := range p.db.Catalog.Objects {
		i := slices.IndexFunc(p.db.Promotions, func(w *resolve.Promotion) bool { return w.Function == o })
		if o.Routine == nil || i < 0 && !p.db.IsPromoted(o) {
			continue
		}
		var statements []Statement
		switch {
		case p.reportIfBlocked(p.promotionSubject(o), o.String()) || i >= 0 && !p.checkPromotable(p.db.Promotions[i]):
			if role, promoted := p.db.RememberedAs(o); promoted {
				stored[role], p.undroppable[role] = p.db.Catalog.Stored.Promoted[role], "it owns "+o.String()
			}
		case i >= 0:
			statements, stored[p.db.Promotions[i].Role] = p.promote(p.db.Promotions[i]), p.db.Promotions[i].Before
		default:
			statements = p.demote(o)
		}
		units = append(units, unit{statements, 1})
	}
	table := storedTable{"promoted_routine", []string{"role"}, []string{"routine", "owner", "search_path", "parallel_safe"}, "so that the function can be restored"}
	return append(units, unit{statements: diffRows(table, p.db.Catalog.Stored.Promoted, stored,
		func(role string) []string { return []string{role} },
		func(before schema.Promotion) []string {
			return []string{before.Routine, before.Owner, before.SearchPath, strconv.FormatBool(before.ParallelSafe)}
		})})
}

// checkPromotable is false if the function's role, its privileges or the record of how it was cannot be made.
func (p *datastorePlan) checkPromotable(w *resolve.Promotion) bool {
	return p.exists(w.Role) && !p.cannotWrite(insertInto+"promoted_routine") && !p.reportIfBlocked(p.objectSubject(w.Function), w.Function.String())
}

func (p *datastorePlan) promote(w *resolve.Promotion) []Statement {
	o, path := w.Function, p.db.PinnedPath(w)
	var sql []string
	if !o.Routine.Definer || !slices.Equal(resolve.SplitPath(o.Routine.SearchPath), path) {
		sql = append(sql, fmt.Sprintf("ALTER FUNCTION %s SECURITY DEFINER SET search_path = %s", o, sqltext.Idents(path)))
	}
	if o.Routine.ParallelSafe { // inside a definer function, a parallel worker cannot always tell who the caller is
		sql = append(sql, fmt.Sprintf("ALTER FUNCTION %s PARALLEL RESTRICTED", o))
	}
	if o.Owner != w.Role {
		sql = append(sql, p.changeOwner(o, w.Role)...)
	}
	return p.routineStatements(o, "promote", w.Reasons, sql)
}

func (p *datastorePlan) demote(o *schema.Object) []Statement {
	before := p.db.BeforePromotion(o)
	settings := "RESET search_path"
	if before.SearchPath != "" {
		settings = "SET search_path = " + sqltext.Literals(resolve.SplitPath(before.SearchPath))
	}
	if before.ParallelSafe {
		settings += " PARALLEL SAFE"
	}
	sql := append([]string{fmt.Sprintf("ALTER FUNCTION %s SECURITY INVOKER %s", o, settings)}, p.changeOwner(o, before.Owner)...)
	return p.routineStatements(o, "stop promoting", []string{"no row promotes it any more"}, sql, RemovesAccess)
}

// changeOwner lends the new owner CREATE on the schema, which the server demands unless a superuser asks.
func (p *datastorePlan) changeOwner(o *schema.Object, owner string) []string {
	alter, home := fmt.Sprintf("ALTER FUNCTION %s OWNER TO %s", o, sqltext.Ident(owner)), p.db.Lookup.Schemas[o.Schema]
	if p.cluster.Superuser || (p.db.Outsider(owner).Holds(home)|p.db.StaysOpen(home, home.ACL))&schema.Create != 0 && !p.cluster.IsManaged(owner) {
		return []string{alter}
	}
	return []string{
		fmt.Sprintf("GRANT CREATE ON SCHEMA %s TO %s", home, sqltext.Ident(owner)), alter, fmt.Sprintf("REVOKE CREATE ON SCHEMA %s FROM %s", home, sqltext.Ident(owner)),
	}
}

func (p *datastorePlan) routineStatements(o *schema.Object, verb string, reasons, sql []string, hazards ...Hazard) (statements []Statement) {
	for _, text := range sql {
		statements = append(statements, Statement{
			SQL: text, Section: routineSection, Reasons: reasons, Hazards: hazards, subjects: []subject{p.promotionSubject(o)}, structural: true,
			effect: effect{verb: verb, noun: "function"},
		})
	}
	return statements
}
