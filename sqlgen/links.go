package sqlgen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
	"github.com/permsync/permsync/sqlgen/internal/filter"
)

func (p *datastorePlan) createLinks() {
	for _, name := range slices.Sorted(maps.Keys(p.db.Links)) {
		l := p.db.Links[name]
		if l.View.Sealed && !p.hasStaleFunction(l) {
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

// linkFunctionPrefix takes the place of "link:" in the name of the function through which a link view
// reads its table. permsync.seal_link makes that function, so that the table's owner can rebuild the table.
const linkFunctionPrefix = "from:"

func (p *datastorePlan) linkFunction(view *schema.Object) *schema.Object {
	own, name := p.db.Lookup.InSchema["permsync"], linkFunctionPrefix+view.Name[len(linkFunctionPrefix):]
	if i := slices.IndexFunc(own, func(o *schema.Object) bool { return o.Routine != nil && o.Name == name }); i >= 0 {
		return own[i]
	}
	return nil
}

// hasStaleFunction is true if the link table has come back as something that its function refuses to read.
func (p *datastorePlan) hasStaleFunction(l *filter.Link) bool {
	function := p.linkFunction(l.View)
	holdsRows := l.Table.Kind == schema.Table || l.Table.Kind == schema.MaterializedView
	return function != nil && (function.Owner != l.Table.Owner || !holdsRows)
}

func (p *datastorePlan) dropLinks() {
	drop := func(o *schema.Object, keyword string) {
		p.packer.alone(p.db, Statement{
			Section: rowSection, SQL: "DROP " + keyword + " " + o.String(), Reasons: []string{"no filter uses it any more"},
			subjects: []subject{p.objectSubject(o)}, structural: true,
		})
	}
	needed := map[*schema.Object]bool{}
	for _, l := range p.db.Links {
		needed[p.linkFunction(l.View)] = true
	}
	for _, o := range p.db.Lookup.InSchema["permsync"] {
		if !filter.IsLinkView(o) {
			continue
		}
		if isUnused := len(p.db.AccessTo(o).Grants) == 0 && p.pinned[o] == nil; isUnused && !p.reportIfBlocked(p.objectSubject(o), o.String()) {
			drop(o, "VIEW")
		} else {
			needed[p.linkFunction(o)] = true
		}
	}
	for _, o := range p.db.Lookup.InSchema["permsync"] {
		isLinkFunction := o.Routine != nil && strings.HasPrefix(o.Name, linkFunctionPrefix)
		if isLinkFunction && !needed[o] && !p.reportIfBlocked(p.objectSubject(o), o.String()) {
			drop(o, "FUNCTION")
		}
	}
}
