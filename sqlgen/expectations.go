package sqlgen

import (
	"maps"
	"slices"
	"strconv"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/resolve"
)

// expectations follow a transaction's grants, and fail it if DDL has made one of them unsafe since the
// catalog was read. The event trigger could not close that: when the DDL ran, the grant was not yet there.
// The pass then reads the catalog again.
func (p *datastorePlan) expectations(diffs []*aclDiff) (statements []Statement) {
	if p.db.Catalog.Stored.Protections.View == 0 {
		return nil
	}
	var secured, invokers, views []subject
	read := map[string]bool{}
	for _, d := range diffs {
		o := d.object
		if o.Origin != schema.Application || !slices.ContainsFunc(d.changes, func(c aclChange) bool { return c.step >= grantWhole }) {
			continue
		}
		switch {
		case o.RowSecurity && p.db.ProtectionOf(o).Filtered:
			secured = append(secured, p.objectSubject(o))
		case o.Invoker:
			invokers = append(invokers, p.objectSubject(o))
		case o.Kind == schema.View:
			// A view that shows protected rows already is granted knowingly.
			if sources := resolve.SharesRowsWith(o); !slices.ContainsFunc(sources, p.db.IsProtected) {
				views = append(views, p.objectSubject(o))
				for _, source := range sources {
					read[strconv.FormatUint(uint64(source.OID), 10)] = true
				}
			}
		}
	}
	expect := func(call string, subjects []subject) {
		if len(subjects) > 0 {
			names := wrap(subjects, func(sub subject) string { return sqltext.Literal(regclass(sub.object)) })
			statements = append(statements, Statement{
				SQL: "CALL permsync." + call + names + ")", Section: privilegeSection, subjects: subjects, grants: true,
				Reasons: []string{"undoes these grants if DDL has made them unsafe meanwhile"},
			})
		}
	}
	expect("expect_row_security(", secured)
	expect("expect_invokers(", invokers)
	expect("expect_to_read_only("+sqltext.Literal(sqltext.Array(slices.Sorted(maps.Keys(read))))+", ", views)
	return statements
}
