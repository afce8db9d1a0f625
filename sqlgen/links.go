package sqlgen

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/permsync/permsync/internal/sqltext"
	"github.com/permsync/permsync/schema"
)

const linkPrefix = "link:"

// link is a view of the caller's rows in a link table. The worker owns it, so users need no access to the table.
type link struct {
	name        string
	table       *schema.Object
	value, user operand
	key         schema.ValueKey
	query       string

	view   *schema.Object
	reason string
}

func isLinkView(o *schema.Object) bool {
	return o.Origin == schema.Permsync && o.Kind == schema.View && strings.HasPrefix(o.Name, linkPrefix)
}

func (s *store) newLink(table, column, user string) (*link, error) {
	name, err := parseObjectName(table)
	if err != nil {
		return nil, err
	}
	l := &link{}
	if l.table, err = s.lookup.relation(name); err != nil {
		return nil, err
	} else if !l.table.Reachable {
		return nil, s.unreachable(l.table)
	} else if l.table.RowSecurity && l.table.ForceRowSecurity || l.table.Invoker {
		return nil, faultf("link through a plain table", "%s forces row security or is an invoker view, so the worker cannot read it for users", l.table)
	}
	if l.value, err = columnOf(l.table, "l.", column); err != nil {
		return nil, err
	}
	if l.user, err = columnOf(l.table, "l.", user); err != nil {
		return nil, err
	}
	l.key = schema.ValueKey{Name: "key", Type: l.user.typ.sql}
	l.query = fmt.Sprintf("SELECT %s::%s AS value FROM %s l\n    WHERE %[1]s IS NOT NULL AND %[4]s %s %s", l.value.sql, l.value.typ.sql, l.table,
		l.user.sql, l.user.typ.operator("="), valueSQL(l.key))
	l.name = hashedName(linkPrefix+l.table.Name, ":", l.query)
	return l, l.user.checkComparable()
}

// useLink returns a link's view, which may be yet to be made.
func (s *store) useLink(l *link, by *rule) *schema.Object {
	if known := s.links[l.name]; known != nil {
		return known.view
	}
	s.links[l.name], l.reason = l, by.row
	if i := slices.IndexFunc(s.lookup.inSchema["permsync"], func(o *schema.Object) bool { return o.Name == l.name }); i >= 0 {
		l.view = s.lookup.inSchema["permsync"][i]
		return l.view
	}
	l.view = &schema.Object{
		Index: len(s.objects), Kind: schema.View, Origin: schema.Permsync, Schema: "permsync", Name: l.name, Owner: s.cluster.Worker, Reachable: true,
	}
	s.objects, s.access = append(s.objects, l.view), append(s.access, access{})
	return l.view
}

func (p *storePlan) createLinks() {
	for _, name := range slices.Sorted(maps.Keys(p.links)) {
		l := p.links[name]
		if l.view.Sealed {
			continue
		}
		if p.isBlocked(p.objectSubject(l.view), l.view.String()) {
			continue
		}
		subjects := []subject{p.objectSubject(l.view)}
		p.packer.add(p.store, 2,
			Statement{
				Section: rowSection, Reasons: []string{l.reason}, subjects: subjects, structural: true,
				SQL: fmt.Sprintf("CREATE OR REPLACE VIEW %s WITH (security_barrier) AS\n    %s", l.view, l.query),
			},
			Statement{
				Section: rowSection, Reasons: []string{l.reason}, subjects: subjects,
				SQL: "CALL permsync.seal_link(" + sqltext.Literal(regclass(l.view)) + ")",
			})
	}
}

func (p *storePlan) dropLinks() {
	for _, o := range p.lookup.inSchema["permsync"] {
		if isLinkView(o) && len(p.of(o).grants) == 0 && p.pinned[o] == nil && !p.isBlocked(p.objectSubject(o), o.String()) {
			p.packer.alone(p.store, Statement{
				Section: rowSection, SQL: "DROP VIEW " + o.String(), Reasons: []string{"no filter uses it any more"},
				subjects: []subject{p.objectSubject(o)}, structural: true,
			})
		}
	}
}
