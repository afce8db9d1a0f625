package sqlgen

import (
	"fmt"
	"maps"
	"slices"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

func (p *datastorePlan) createLinks() {
	for _, name := range slices.Sorted(maps.Keys(p.db.Links)) {
		l := p.db.Links[name]
		if l.View.Sealed {
			continue
		}
		if p.reportIfBlocked(p.objectSubject(l.View), l.View.String()) {
			continue
		}
		subjects := []subject{p.objectSubject(l.View)}
		p.packer.add(p.db, 2,
			Statement{
				Section: rowSection, Reasons: []string{l.Reason}, subjects: subjects, structural: true,
				SQL: fmt.Sprintf("CREATE OR REPLACE VIEW %s WITH (security_barrier) AS\n    %s", l.View, l.Query),
			},
			Statement{
				Section: rowSection, Reasons: []string{l.Reason}, subjects: subjects,
				SQL: "CALL permsync.seal_link(" + sqltext.Literal(regclass(l.View)) + ")",
			})
	}
}

func (p *datastorePlan) dropLinks() {
	for _, o := range p.db.Lookup.InSchema["permsync"] {
		if filter.IsLinkView(o) && len(p.db.AccessTo(o).Grants) == 0 && p.pinned[o] == nil && !p.reportIfBlocked(p.objectSubject(o), o.String()) {
			p.packer.alone(p.db, Statement{
				Section: rowSection, SQL: "DROP VIEW " + o.String(), Reasons: []string{"no filter uses it any more"},
				subjects: []subject{p.objectSubject(o)}, structural: true,
			})
		}
	}
}
