package sqlgen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/permsync/permsync/schema"
)

// membershipUnits writes one statement for all the new or former members of a role, and one for all
// the users of a gateway.
func (p *planner) membershipUnits(changes []membershipChange, revoke bool) []unit {
	type key struct {
		membershipChange
		alone subjectKey
	}
	verb := "grant"
	if revoke {
		verb = "revoke"
	}
	var bulk batches[key, membershipChange]
	for _, change := range changes {
		k := key{membershipChange: change}
		if change.member == p.c.t.names.gateway() {
			k.role = ""
		} else {
			k.member = ""
		}
		if len(p.obstacles.alone) > 0 {
			k.alone = p.bulkKey(p.membershipSubject(verb, change.edge))
		}
		bulk.add(k, change)
	}
	slices.SortStableFunc(bulk.keys, func(a, b key) int { return cmp.Or(cmp.Compare(a.as, b.as), cmp.Compare(a.role, b.role)) })
	var units []unit
	for k, all := range bulk.all {
		size := len(all)
		if k.role == "" {
			size = p.packer.budget // each granted role takes a lock
		}
		for chunk := range slices.Chunk(all, size) {
			units = append(units, p.membershipUnit(verb, chunk))
		}
	}
	return units
}

func (p *planner) membershipUnit(verb string, changes []membershipChange) unit {
	first := changes[0]
	s := Statement{Section: membershipSection, as: first.as, subjects: make([]subject, len(changes))}
	var roles, members []string
	for i, change := range changes {
		roles, members, s.subjects[i] = append(roles, change.role), append(members, change.member), p.membershipSubject(verb, change.edge)
	}
	roles, members = slices.Compact(roles), slices.Compact(members)
	if verb == "revoke" {
		s.SQL = "REVOKE " + wrap(roles, ident) + " FROM " + wrap(members, ident)
		s.Reasons, s.Hazards = []string{cmp.Or(first.reason, p.revokeReason(first.role, members))}, []Hazard{RemovesAccess}
	} else {
		s.SQL = "GRANT " + wrap(roles, ident) + " TO " + wrap(members, ident)
		s.Reasons = p.grantReasons(first.edge, members)
		if p.c.Major >= 16 {
			s.SQL += strings.ToUpper(fmt.Sprintf(" WITH INHERIT %t, SET %t", !first.noInherit, first.set))
		}
	}
	if first.grantor != "" {
		s.SQL += " GRANTED BY " + ident(first.grantor)
	}
	if first.cascade {
		s.SQL += " CASCADE"
	}
	if p.c.Major < 16 {
		return unit{statements: []Statement{s}}
	}
	return unit{[]Statement{s}, len(roles)}
}

func (p *planner) grantReasons(e edge, members []string) (reasons []string) {
	const listed = 3
	g := p.c.groups[e.role]
	switch {
	case e.reason != "":
		return []string{e.reason}
	case g.Kind == schema.ColumnRole:
		return []string{g.reason + ", for those who also have the table permission"}
	case g.profile == nil:
		return []string{"usuario: every enabled user holds it"}
	case len(members) > listed:
		reasons = []string{fmt.Sprintf("usuario_perfiles: %d rows of profile %s", len(members), g.profile.Code)}
	default:
		for _, member := range members {
			reasons = append(reasons, row("usuario_perfiles", member, g.profile.Code))
		}
	}
	if g.profile.closure.hasAny(g.store.supers) {
		reasons[0] += ", a super profile"
	}
	return reasons
}

func (p *planner) revokeReason(role string, members []string) string {
	switch g := p.c.groups[role]; {
	case len(members) == 1 && p.isUser(members[0]) && !p.accounts[members[0]].enabled:
		return p.userReason(members[0])
	case g != nil && g.profile != nil:
		return "no row in force gives them profile " + g.profile.Code
	case !p.c.isManaged(role):
		return "drift: the model gives no membership in outside roles"
	}
	return "the model does not give them this role"
}

// wrap joins the spelled items with commas, on lines of a readable length.
func wrap[T any](items []T, spell func(T) string) string {
	const width = 96
	var b strings.Builder
	lineStart := -24 // what comes before the list
	for i, item := range items {
		text := spell(item)
		switch {
		case i == 0:
		case b.Len()-lineStart+len(text) > width:
			b.WriteString(",\n    ")
			lineStart = b.Len() - 4
		default:
			b.WriteString(", ")
		}
		b.WriteString(text)
	}
	return b.String()
}
